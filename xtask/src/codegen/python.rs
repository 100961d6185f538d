//! The wrappers of the Python package. For each family a Python module declares signatures, types
//! and documentation, and a Rust module has the entries that do the work.

use std::collections::{BTreeMap, BTreeSet};

use super::python_table::{Function, Options};
use super::table::{Form, identifier};

/// The file `crates/nd-python/src/generated/<family>.rs`.
pub fn entries(functions: &[Function<'_>]) -> String {
    let rows: String = functions.iter().map(entry).collect();
    let options: BTreeMap<_, _> = functions
        .iter()
        .filter_map(|function| function.op.options.as_ref().zip(function.options))
        .collect();
    let readers: String = options
        .iter()
        .map(|(name, options)| reader(name, options))
        .collect();
    let mut imports = String::from("use ndkit as nd;\n\n");
    imports += match readers.is_empty() {
        true => "use crate::call::{Entry, entry};\n",
        false => "use crate::call::{Call, Entry, entry};\nuse crate::error::Result;\n",
    };
    format!("{imports}\npub(crate) const ENTRIES: &[Entry] = &[\n{rows}];\n\n{readers}")
}

fn entry(function: &Function<'_>) -> String {
    let Function {
        op,
        name,
        rust_name,
        ..
    } = function;
    let path = format!("nd::{}", identifier(rust_name));
    let work = match (function.is_view, op.form) {
        (true, Form::Compute) => format!("view[{path}, nd::{rust_name}_into]"),
        (true, _) => format!("view[{path}]"),
        (false, Form::Compute) => format!("compute[{path}, nd::{rust_name}_into]"),
        (false, _) => format!("compute[{path}]"),
    };
    let params = op
        .params
        .iter()
        .map(|param| format!("{}: {}", param.name, rust_type(&param.type_name)));
    format!(
        "    entry! {{ {name:?}, {work}, [{}], [{}], [{}] }},\n",
        op.arrays.join(", "),
        params.collect::<Vec<_>>().join(", "),
        op.options.as_deref().map(reader_name).unwrap_or_default()
    )
}

fn rust_type(name: &str) -> String {
    match name.split_once('<') {
        Some((outer, inner)) => format!("{outer}<{}", rust_type(inner)),
        None if name.starts_with(char::is_lowercase) => name.into(),
        None => format!("nd::{name}"),
    }
}

/// `ConvTranspose` gives `conv_transpose`.
fn reader_name(options: &str) -> String {
    let letters = options.char_indices().flat_map(|(i, letter)| {
        let gap = (i > 0 && letter.is_uppercase()).then_some('_');
        gap.into_iter().chain(letter.to_lowercase())
    });
    letters.collect()
}

/// The function that builds options of the type `name` from the keywords of a call.
fn reader(name: &str, options: &Options) -> String {
    let new = options.new.clone().unwrap_or(format!("nd::{name}::new()"));
    let mut steps = String::new();
    let mut checks = String::new();
    for keyword in options
        .keywords
        .iter()
        .filter(|keyword| keyword.setter != "new")
    {
        let (key, setter) = (&keyword.name, &keyword.setter);
        let is_method = setter.chars().all(|c| c.is_alphanumeric() || c == '_');
        let kind = keyword.type_name.as_str();
        // Options are large, so they are moved only for a keyword that is given.
        match (kind, is_method) {
            ("Device", _) => checks += &format!("call.optional::<crate::args::Device>({key:?})?;"),
            ("Flag", true) => {
                steps += &format!("if call.is_true({key:?})? {{ options = options.{setter}(); }}");
            }
            ("Flag", false) => {
                steps += &format!("options = call.flag(options, {key:?}, {setter})?;")
            }
            (_, true) => {
                steps += &format!(
                    "if let Some(value) = call.keyword::<{}>({key:?})? {{ options = options.{setter}(value); }}",
                    rust_type(kind)
                );
            }
            (_, false) => {
                let kind = rust_type(kind);
                steps += &format!("options = call.set::<_, {kind}>(options, {key:?}, {setter})?;");
            }
        }
    }
    let body = match steps.is_empty() {
        true => new,
        false => format!("let mut options = {new}; {steps} Ok(options)"),
    };
    format!(
        "fn {}(call: &Call<'_, '_>) -> Result<nd::{name}> {{ {checks} {body} }}\n\n",
        reader_name(name)
    )
}

/// The file `crates/nd-python/python/ndkit/_generated/<family>.py`.
pub fn stubs(family: &str, functions: &[Function<'_>]) -> String {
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
        let class = format!("{}{}Methods", family[..1].to_uppercase(), &family[1..]);
        definitions += &format!("\n\nclass {class}:\n{methods}");
    }
    let exported = functions.iter().filter(|function| !function.in_submodule);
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

/// Rustdoc's ``[`name`]`` and `[text](target)` as plain text.
fn without_links(doc: &str) -> String {
    let (mut plain, mut in_code) = (String::new(), false);
    let mut letters = doc.chars().peekable();
    while let Some(letter) = letters.next() {
        in_code ^= letter == '`';
        match letter {
            '[' if !in_code => {}
            ']' if !in_code => {
                let mut depth = usize::from(letters.next_if_eq(&'(').is_some());
                while depth > 0
                    && let Some(skipped) = letters.next()
                {
                    depth = depth + usize::from(skipped == '(') - usize::from(skipped == ')');
                }
            }
            _ => plain.push(letter),
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    #[test]
    fn links_become_their_text_and_code_stays() {
        let doc = "See [`a`], [b](crate::b()) and `x[0]`.";
        assert_eq!(super::without_links(doc), "See `a`, b and `x[0]`.");
    }
}
