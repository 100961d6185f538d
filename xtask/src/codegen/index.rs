//! The index of functions in the manual.

use super::table::{Family, Form, Op, identifier};

const INTRODUCTION: &str = "# Functions

Every operation, by crate. The facade `ndkit` has them all, and `cargo doc --open -p ndkit` shows
each with an example. *into* marks those with an `_into` form, and *method* those that tensors and
containers have as a method.
";

/// The page `docs/functions.md`.
pub fn page(families: &[Family]) -> String {
    let section = |family: &Family| {
        let rows: String = family.ops().map(row).collect();
        format!(
            "\n## nd-{}\n\n| Function | Forms | Result |\n|---|---|---|\n{rows}",
            family.name
        )
    };
    INTRODUCTION.to_string() + &families.iter().map(section).collect::<String>()
}

fn row(op: &Op) -> String {
    let settings = op
        .params
        .iter()
        .map(|param| param.name.as_str())
        .chain(op.options.as_deref());
    let arrays = op.arrays.iter().map(|name| name.trim_start_matches('*'));
    let arguments = arrays.chain(settings).collect::<Vec<_>>().join(", ");
    let call = if op.form == Form::Manual && op.returns.is_none() {
        format!("`{}`", op.name)
    } else {
        format!("`{}({arguments})`", identifier(&op.name))
    };
    let aliases: String = op
        .aliases
        .iter()
        .map(|alias| format!(", `{alias}`"))
        .collect();
    let forms = [
        (op.form == Form::Compute).then_some("into"),
        op.has_method().then_some("method"),
    ];
    let forms = forms.into_iter().flatten().collect::<Vec<_>>().join(", ");
    format!(
        "| {call}{aliases} | {forms} | {} |\n",
        without_links(&op.summary()).replace('|', "\\|")
    )
}

/// Rustdoc's links, which lead nowhere outside it, as plain code.
fn without_links(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, (label, after))) = text
        .split_once("[`")
        .and_then(|(before, rest)| Some((before, rest.split_once("`]")?)))
    {
        plain += &format!("{before}`{label}`");
        let target = after
            .strip_prefix('(')
            .and_then(|rest| rest.split_once(')'));
        text = target.map_or(after, |(path, rest)| {
            if path.ends_with('(') {
                &rest[1..]
            } else {
                rest
            }
        });
    }
    plain + text
}
