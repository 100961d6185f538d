//! The wrappers of the Python package. For each family a Python module declares signatures, types
//! and documentation, and a Rust module has the entries that do the work.

use std::collections::BTreeSet;

use super::index::without_links;
use super::options::{Enum, Options, argument_type, split_default};
use super::rust::used;
use super::signatures::{Function, ignored};
use super::table::{Family, Form, PythonForm, identifier, snake_case};

/// The file `crates/nd-python/src/generated/<family>.rs`.
pub fn entries(family: &Family, functions: &[Function<'_>]) -> String {
    let rows: String = functions.iter().map(entry).collect();
    let is_read = |options: &&Options| {
        let mut taken = functions.iter().filter_map(|function| function.options);
        taken.any(|taken| {
            taken.name == options.name
                || taken
                    .required()
                    .is_some_and(|field| field.value_type() == options.name)
        })
    };
    let readers = family
        .options()
        .filter(is_read)
        .map(|options| reader(family, options));
    let readers: String = readers.chain(family.enums().map(words)).collect();
    let code = format!("pub(crate) const ENTRIES: &[Entry] = &[\n{rows}];\n\n{readers}");
    let imports = [
        ("args", &["Device", "FromPython", "choice"][..]),
        ("call", &["Call", "Entry", "entry"]),
        ("error", &["Result"]),
        ("execution", &["Execution"]),
    ];
    let imports = imports
        .map(|(module, names)| format!("use crate::{module}::{{{}}};\n", used(&code, names)));
    format!("use ndkit as nd;\n\n{}\n{code}", imports.concat())
}

fn entry(function: &Function<'_>) -> String {
    let Function {
        op,
        name,
        rust_name,
        ..
    } = function;
    let path = format!("nd::{}", identifier(rust_name));
    let work = match (op.python.form == PythonForm::View, op.form) {
        (true, Form::Compute) => format!("view[{path}, nd::{rust_name}_into]"),
        (true, _) => format!("view[{path}]"),
        (false, Form::Compute) => format!("compute[{path}, nd::{rust_name}_into]"),
        (false, _) => format!("compute[{path}]"),
    };
    let params = function
        .params
        .iter()
        .map(|param| format!("{}: {}", param.name, rust_type(&param.type_name)));
    format!(
        "    entry! {{ {name:?}, {work}, [{}], [{}], [{}] }},\n",
        op.arrays.join(", "),
        params.collect::<Vec<_>>().join(", "),
        function
            .options
            .map(|options| snake_case(&options.name))
            .unwrap_or_default()
    )
}

fn rust_type(name: &str) -> String {
    argument_type(name, "nd", "nd::Tensor")
}

/// The function that builds `options` from the keywords of a call.
fn reader(family: &Family, options: &Options) -> String {
    let name = &options.name;
    let required =
        |key: &str, type_name| format!("call.required::<{}>({key:?})?", rust_type(type_name));
    let first = match (&options.whole, options.required()) {
        (Some(whole), _) => required(split_default(whole).0, name),
        (_, Some(field)) if family.options_named(field.value_type()).is_some() => {
            format!("nd::{name}::new({}(call)?)", snake_case(field.value_type()))
        }
        (_, Some(field)) => {
            let (key, _) = field.keywords().next().unwrap_or_default();
            format!("nd::{name}::new({})", required(key, field.value_type()))
        }
        _ => format!("nd::{name}::new()"),
    };
    let mut steps = String::new();
    for field in options.setters(family) {
        let (kind, call) = (rust_type(field.value_type()), field.call("value"));
        // Options are large, so they are moved only for a keyword that is given.
        for (key, _) in field.keywords() {
            steps += &match field.value_type() {
                "Flag" => format!("if call.is_true({key:?})? {{ {call} }}"),
                _ => format!("if let Some(value) = call.keyword::<{kind}>({key:?})? {{ {call} }}"),
            };
        }
    }
    let checks: String = ignored(options)
        .map(|(key, kind, _)| format!("call.keyword::<{kind}>({key:?})?;"))
        .collect();
    format!(
        "fn {}(call: &Call<'_, '_>) -> Result<nd::{name}> {{ {checks} let {} options = {first}; {steps} Ok(options) }}\n\n",
        snake_case(name),
        if steps.is_empty() { "" } else { "mut" }
    )
}

/// The conversion of a string to an enum.
fn words(row: &Enum) -> String {
    let mut choices = String::new();
    for variant in &row.variants {
        choices.extend(
            variant
                .words()
                .iter()
                .map(|word| format!("({word:?}, Self::{}),", variant.name)),
        );
    }
    let none = "if pyo3::types::PyAnyMethods::is_none(value) { return Ok(Self::default()); }";
    format!(
        "impl FromPython for nd::{} {{ fn read(value: &pyo3::Bound<'_, pyo3::PyAny>, _: &Execution<'_>) -> Result<Self> {{ {} choice(value, &[{choices}]) }} }}\n\n",
        row.name,
        if row.takes_none { none } else { "" }
    )
}

/// The file `crates/nd-python/python/ndkit/fft.py`.
pub fn fft_submodule(functions: &[Function<'_>]) -> String {
    let members = functions
        .iter()
        .filter(|function| function.op.python.in_submodule);
    let names: BTreeSet<_> = members.map(|function| function.name).collect();
    let imports: String = names.iter().map(|name| format!("    {name},\n")).collect();
    let all = names
        .iter()
        .chain(&["next_fast_len"])
        .map(|name| format!("    {name:?},\n"));
    format!(
        "\"\"\"Fourier transforms: the `fft` extension of the Array API standard, and NumPy's additions.\"\"\"\n\n\
         from ._generated.fft import (\n{imports})\nfrom ._handwritten import next_fast_len\n\n__all__ = [\n{}]\n",
        String::from_iter(all.collect::<BTreeSet<_>>())
    )
}

/// The file `crates/nd-python/python/ndkit/_generated/<family>.py`.
pub fn stubs(family: &Family, functions: &[Function<'_>]) -> String {
    let (mut definitions, mut methods) = (String::new(), String::new());
    for function in functions {
        let name = function.name;
        definitions += &format!("\n\n{}", stub(function, &function.signature, ""));
        match &function.method {
            Some(own) if *own != function.signature => methods += &stub(function, own, "    "),
            Some(_) => methods += &format!("    {name} = {name}\n"),
            None => {}
        }
    }
    if !methods.is_empty() {
        definitions += &format!("\n\nclass {}:\n{methods}", family.methods_name());
    }
    let exported = functions
        .iter()
        .filter(|function| !function.op.python.in_submodule);
    let exported: Vec<_> = exported
        .map(|function| format!("{:?}", function.name))
        .collect();
    let exported: String = exported
        .chunks(6)
        .map(|line| format!("    {},\n", line.join(", ")))
        .collect();
    let signatures = functions
        .iter()
        .flat_map(|function| function.method.iter().chain([&function.signature]));
    let code = signatures.flat_map(|signature| signature.split('"').step_by(2));
    let types: BTreeSet<_> = code
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric()))
        .filter(|word| {
            word.starts_with(char::is_uppercase) && !["None", "True", "False"].contains(word)
        })
        .chain(["Array"])
        .collect();
    let types: String = types
        .iter()
        .map(|name| format!("        {name},\n"))
        .collect();
    format!(
        "# fmt: off\n# ruff: noqa: E501, RUF002, RUF022, RUF100\n# mypy: disable-error-code=\"empty-body\"\n\n\
         from __future__ import annotations\n\nfrom typing import TYPE_CHECKING\n\n\
         from .._function import native\n\nif TYPE_CHECKING:\n    from .._typing import (\n{types}    )\n\n\
         __all__ = [\n{exported}]\n{definitions}"
    )
}

fn stub(function: &Function<'_>, signature: &str, margin: &str) -> String {
    let doc = without_links(function.op.doc.trim()).replace('\\', "\\\\");
    let close = if doc.contains('\n') || doc.ends_with('"') {
        "\n"
    } else {
        ""
    };
    let body = format!("\"\"\"{doc}{close}\"\"\"");
    let indented = |line: &str| format!("{margin}    {line}").trim_end().to_string() + "\n";
    let (name, body) = (
        function.name,
        body.lines().map(indented).collect::<String>(),
    );
    format!("{margin}@native\n{margin}def {name}({signature}) -> Array:\n{body}")
}
