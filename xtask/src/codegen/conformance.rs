//! The list through which the conformance runner calls a family's public functions.

use super::table::{Family, Form, identifier};

/// The file `xtask/conformance/src/generated/<family>.rs`.
pub fn calls(family: &Family) -> String {
    let mut rows = String::new();
    for op in family.ops() {
        for name in op.names() {
            let (function, cases) = (identifier(name), &op.name);
            let into = if op.form == Form::Compute {
                format!(" / {name}_into")
            } else {
                String::new()
            };
            let params: Vec<_> = op
                .params
                .iter()
                .map(|param| format!("{}: {}", param.name, param.type_name))
                .collect();
            let options = op.options.as_deref().unwrap_or_default();
            rows += &match op.form {
                Form::Manual => format!(
                    "    manual! {{ {cases:?}, {}::{function} }},\n",
                    family.name
                ),
                _ => format!(
                    "    op! {{ {cases:?}, {function}{into}, [{}], [{}], [{options}] }},\n",
                    op.arrays.join(", "),
                    params.join(", ")
                ),
            };
        }
    }
    format!("pub const OPS: &[crate::call::Op] = &[\n{rows}];\n")
}
