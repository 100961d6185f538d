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

/// Rustdoc's ``[`name`]`` and `[text](target)` as plain text.
pub fn without_links(doc: &str) -> String {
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
