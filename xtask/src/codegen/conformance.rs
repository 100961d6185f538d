//! What the conformance runner needs to call a family's public functions: their list, and the
//! readers of their options.

use std::collections::BTreeSet;

use super::options::{Enum, Field, Options, argument_type, split_default};
use super::rust::used;
use super::table::{Family, Form, identifier, snake_case};

/// The file `xtask/conformance/src/generated/mod.rs`.
pub fn index(families: &[Family]) -> String {
    let (mut modules, mut rows) = (String::new(), String::new());
    for Family { name, .. } in families {
        modules += &format!("#[cfg(feature = {name:?})] mod {name};");
        rows += &format!("#[cfg(feature = {name:?})] ({name:?}, {name}::OPS),");
    }
    format!(
        "{modules}\n\n/// Every family that is compiled in.\npub const FAMILIES: &[(&str, &[crate::call::Op])] = &[{rows}];"
    )
}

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
    let public = family.options().filter(|options| !options.private);
    let readers = public.map(|options| reader(family, options));
    let readers: String = readers.chain(family.enums().map(words)).collect();
    let imports = used(&readers, &["Args", "FromArgs", "FromJson", "choice"]);
    format!(
        "use crate::args::{{{imports}}};\n\npub const OPS: &[crate::call::Op] = &[\n{rows}];\n\n{readers}"
    )
}

/// The type that the argument for `field` is read as.
fn rust_type(field: &Field) -> String {
    argument_type(field.value_type(), "ndkit", "crate::value::Value")
}

/// The conversion of the arguments of a case to `options`.
fn reader(family: &Family, options: &Options) -> String {
    let first = match (&options.whole, options.required()) {
        (Some(whole), _) => format!(
            "args.get::<Self>({:?})?.unwrap_or_default()",
            split_default(whole).0
        ),
        (_, Some(field)) if family.options_named(field.value_type()).is_some() => {
            format!("Self::new({}::from_args(args)?)", rust_type(field))
        }
        (_, Some(field)) => format!(
            "Self::new(args.required::<{}>({:?})?)",
            rust_type(field),
            field.name()
        ),
        _ => "Self::new()".into(),
    };
    let mut steps = String::new();
    for field in options.setters(family) {
        let (pattern, call) = match field.value_type() {
            "Flag" => ("true", field.call("")),
            "Held" => ("value", field.call("value.operand()?")),
            _ => ("value", field.call("value")),
        };
        let kind = rust_type(&field);
        let mut keys = BTreeSet::from([field.setter(), field.name()]);
        keys.extend(field.keywords().map(|(key, _)| key));
        for key in keys {
            steps += &format!("if let Some({pattern}) = args.get::<{kind}>({key:?})? {{ {call} }}");
        }
    }
    format!(
        "impl FromArgs for ndkit::{} {{ fn from_args(args: &Args<'_>) -> anyhow::Result<Self> {{ let {} options = {first}; {steps} Ok(options) }} }}\n\n",
        options.name,
        if steps.is_empty() { "" } else { "mut" }
    )
}

/// The conversion of a string to an enum: a variant's name, or one of its words in Python.
fn words(row: &Enum) -> String {
    let mut choices = String::new();
    for variant in &row.variants {
        let mut words = BTreeSet::from([snake_case(&variant.name)]);
        words.extend(variant.words());
        choices.extend(
            words
                .iter()
                .map(|word| format!("({word:?}, Self::{}),", variant.name)),
        );
    }
    format!(
        "impl FromJson for ndkit::{} {{ fn from_json(json: &serde_json::Value) -> anyhow::Result<Self> {{ choice(json, &[{choices}]) }} }}\n\n",
        row.name
    )
}
