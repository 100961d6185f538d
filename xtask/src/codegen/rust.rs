//! The public functions and methods of an operation crate.

use std::collections::BTreeSet;

use super::rust_options;
use super::table::{Family, Form, Group, Op, Param, identifier};

/// The files of `crates/nd-<family>/src/generated`, by name.
pub fn files(family: &Family) -> Vec<(String, String)> {
    let has_functions = |group: &&Group| group.ops.iter().any(|op| op.form != Form::Manual);
    let groups = family.groups.iter().filter(has_functions);
    let mut modules: Vec<_> = groups
        .map(|group| (group.name.clone(), functions(family, group)))
        .collect();
    let is_public = |name: &&str| {
        family
            .options_named(name)
            .is_none_or(|options| !options.private)
    };
    let mut prelude: Vec<_> = family
        .type_names()
        .filter(is_public)
        .map(String::from)
        .collect();
    if !prelude.is_empty() {
        modules.push(("options".into(), rust_options::file(family)));
    }
    if family.ops().any(Op::has_method) {
        prelude.push(family.methods_name());
        modules.push(("methods".into(), methods(family)));
    }
    if modules.is_empty() {
        return modules;
    }
    let declarations: String = modules
        .iter()
        .map(|(name, _)| format!("mod {name};\n"))
        .collect();
    let exports: String = modules
        .iter()
        .map(|(name, _)| format!("pub use {name}::*;\n"))
        .collect();
    let prelude = format!(
        "pub(crate) mod prelude {{ pub use super::{{{}}}; }}",
        prelude.join(", ")
    );
    modules.push((
        "mod".into(),
        format!("{declarations}\n{exports}\n{prelude}"),
    ));
    modules
}

fn functions(family: &Family, group: &Group) -> String {
    let mut text = String::new();
    for op in group.ops.iter().filter(|op| op.form != Form::Manual) {
        for name in op.names() {
            let front = Front { op, name, group };
            text += &front.documentation(family);
            text += allowance(op);
            text += &front.allocating();
            if op.form == Form::Compute {
                text += &doc_comment(&format!("[`{name}`]({name}()) into [`out`](Destination)."));
                text += &front.writing();
            }
        }
    }
    let internal = used(&text, &["arg", "compute", "compute_into", "optional_arg"]);
    format!(
        "use nd_core::internal::{{{internal}}};\n\n{}\n{text}",
        imports(&text, group.ops.iter())
    )
}

fn methods(family: &Family) -> String {
    let name = family.methods_name();
    let mut text = format!(
        "/// This crate's operations as methods of tensors, containers and selections.\n\
         /// This trait is sealed.\npub trait {name}: Receiver {{\n"
    );
    for op in family.ops().filter(|op| op.has_method()) {
        let (generics, operands) = operands(op, 1);
        let mut output = output(op, "Self");
        if let Some(several) = &op.returns {
            output = format!("{several}<{output}>");
        }
        let settings = op.settings();
        let inputs = ["&self".into()]
            .into_iter()
            .chain(operands)
            .chain(settings.iter().map(declaration));
        let inputs = inputs.collect::<Vec<_>>().join(", ");
        let passed: String = op.arrays[1..]
            .iter()
            .chain(settings.iter().map(|param| &param.name))
            .map(|name| format!(", {name}"))
            .collect();
        for name in op.names() {
            let (function, allow) = (identifier(name), allowance(op));
            text += &format!(
                "/// See [`{name}`](crate::{name}()).\n\
                 {allow}fn {function}{generics}({inputs}) -> Result<{output}> {{ crate::{function}(self.by_reference(){passed}) }}\n\n"
            );
        }
    }
    text += &format!("}}\n\nimpl<T: Receiver> {name} for T {{}}\n");
    format!("{}\n{text}", imports(&text, family.ops()))
}

/// One name of one operation.
struct Front<'a> {
    op: &'a Op,
    name: &'a str,
    group: &'a Group,
}

impl Front<'_> {
    fn documentation(&self, family: &Family) -> String {
        let Op {
            name, doc, example, ..
        } = self.op;
        let (mut doc, mut example) = (doc.trim().to_string(), example.trim().to_string());
        if self.name != name {
            doc = format!("Another name for [`{name}`]({name}()).");
            for before in ["::", "."] {
                example = example.replace(
                    &format!("{before}{}(", identifier(name)),
                    &format!("{before}{}(", self.name),
                );
            }
        }
        documentation(family, &doc, &example)
    }

    fn allocating(&self) -> String {
        let (generics, inputs) = self.signature();
        let (function, output) = (identifier(self.name), self.output());
        format!(
            "pub fn {function}{generics}({inputs}) -> Result<{output}> {{ {} }}\n\n",
            self.body("compute", "")
        )
    }

    fn writing(&self) -> String {
        let (generics, inputs) = self.signature();
        let (name, output) = (self.name, self.output());
        let body = self.body("compute_into", "out, ");
        format!(
            "pub fn {name}_into{generics}({inputs}, out: impl Destination<{output}>) -> Result<()> {{ {body} }}\n\n"
        )
    }

    fn signature(&self) -> (String, String) {
        let (generics, mut inputs) = operands(self.op, 0);
        inputs.extend(self.op.settings().iter().map(declaration));
        (generics, inputs.join(", "))
    }

    fn output(&self) -> String {
        match self.op.arrays.first() {
            None => "Tensor".into(),
            Some(first) => output(self.op, &type_parameter(first)),
        }
    }

    fn body(&self, entry: &str, out: &str) -> String {
        let op = self.op;
        let (mut body, mut passed) = (String::new(), Vec::new());
        let args = if let Some(list) = op.list() {
            body += &format!(
                "let {list}: Vec<_> = {list}.into_iter().collect(); let args: Vec<_> = {list}.iter().map(arg).collect();"
            );
            passed.push("views".to_string());
            "args".into()
        } else {
            let mut args = Vec::new();
            for (i, name) in op.arrays.iter().enumerate() {
                if op.optional.contains(name) {
                    body += &format!("let ({name}, has_{name}) = optional_arg(&{name});");
                    passed.push(format!("has_{name}.then_some(views[{i}])"));
                    args.push(name.clone());
                } else {
                    passed.push(format!("views[{i}]"));
                    args.push(format!("arg(&{name})"));
                }
            }
            format!("[{}]", args.join(", "))
        };
        for param in op.settings() {
            let Param { name, type_name } = &param;
            if !param.is_plain() {
                body += &format!("let {name}: {type_name} = {name}.into();");
            }
            passed.push(if param.is_plain() {
                name.clone()
            } else {
                format!("&{name}")
            });
        }
        passed.push("sink".into());
        let views = if op.arrays.is_empty() { "_" } else { "views" };
        let run = op
            .run
            .clone()
            .unwrap_or_else(|| format!("crate::{}::{}", self.group.name, identifier(&op.name)));
        format!(
            "{body} {entry}({:?}, &{args}, {out}&|{views}, sink| {run}({}))",
            self.name,
            passed.join(", ")
        )
    }
}

/// The generic parameters and the declarations of the array arguments after the first `skipped`.
fn operands(op: &Op, skipped: usize) -> (String, Vec<String>) {
    let names = &op.arrays[skipped..];
    let bounds: Vec<_> = names
        .iter()
        .map(|name| {
            let optional = if op.optional.contains(name) {
                "Optional"
            } else {
                ""
            };
            format!("{}: {optional}Operand", type_parameter(name))
        })
        .collect();
    let declare = |name: &String| match name.strip_prefix('*') {
        Some(list) => format!("{list}: impl IntoIterator<Item = {}>", type_parameter(name)),
        None => format!("{name}: {}", type_parameter(name)),
    };
    let generics = if bounds.is_empty() {
        String::new()
    } else {
        format!("<{}>", bounds.join(", "))
    };
    (generics, names.iter().map(declare).collect())
}

/// `x1` gives `X1`, and `filters` gives `FiltersArg`, which no options type is called.
fn type_parameter(array: &str) -> String {
    let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
    match array {
        _ if array.starts_with('*') => "X".into(),
        _ if array.len() <= 2 => capitalised(array),
        _ => array.split('_').map(capitalised).collect::<String>() + "Arg",
    }
}

/// The type that is a container if any array argument is. The first of them has the type `first`.
fn output(op: &Op, first: &str) -> String {
    let (start, rest) = match &op.arrays[1..] {
        [second, rest @ ..] if !op.optional.contains(second) => {
            (format!("Joined<{first}, {}>", type_parameter(second)), rest)
        }
        rest => (format!("{first}::Output"), rest),
    };
    rest.iter().fold(start, |so_far, next| {
        format!("<{so_far} as Nested>::Or<{}::Output>", type_parameter(next))
    })
}

/// What a function needs whose result type has no `Joined` to shorten it.
fn allowance(op: &Op) -> &'static str {
    if op.optional.len() > 1 {
        "#[allow(clippy::type_complexity)]\n"
    } else {
        ""
    }
}

fn declaration(param: &Param) -> String {
    let Param { name, type_name } = param;
    if param.is_plain() {
        format!("{name}: {type_name}")
    } else {
        format!("{name}: impl Into<{type_name}>")
    }
}

/// The doc comment of an item, which ends in `example` as a doc test unless that is empty.
pub fn documentation(family: &Family, doc: &str, example: &str) -> String {
    // The text of a field or a variant is indented in the table.
    let doc = doc.trim_start_matches('\n');
    let margin = &doc[..doc.len() - doc.trim_start().len()];
    let doc = doc.trim().replace(&format!("\n{margin}"), "\n");
    if example.is_empty() {
        return doc_comment(&doc);
    }
    let family = &family.name;
    doc_comment(&format!(
        "{doc}\n\n```\n# use nd_{family}::{{self as nd, prelude::*}};\n{example}\n# Ok::<(), nd::Error>(())\n```"
    ))
}

fn doc_comment(text: &str) -> String {
    text.lines()
        .map(|line| format!("/// {line}").trim_end().to_string() + "\n")
        .collect()
}

/// The `use` of the crate's types that `code` names.
fn imports<'a>(code: &str, ops: impl Iterator<Item = &'a Op>) -> String {
    let ops: Vec<_> = ops.collect();
    let settings: Vec<_> = ops.iter().flat_map(|op| op.settings()).collect();
    let results = ops.iter().filter_map(|op| op.returns.as_deref());
    let types = settings
        .iter()
        .map(|param| param.type_name.as_str())
        .filter(|name| name.starts_with(char::is_uppercase))
        .chain(results.filter(|&name| name != "Vec"));
    let core = [
        "Destination",
        "Joined",
        "Nested",
        "Operand",
        "OptionalOperand",
        "Receiver",
        "Result",
        "Tensor",
    ];
    format!(
        "use crate::{{{}}};\n",
        used(code, &types.chain(core).collect::<Vec<_>>())
    )
}

/// Those of `names` that occur in `code` outside its comments, joined by commas.
pub fn used(code: &str, names: &[&str]) -> String {
    let lines = code.lines().filter(|line| !line.starts_with("//"));
    let words = lines.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
    let found: BTreeSet<_> = words.filter(|word| names.contains(word)).collect();
    found.into_iter().collect::<Vec<_>>().join(", ")
}
