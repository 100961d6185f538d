//! `cargo xtask api`: the listing of the public API, read from the pages that rustdoc makes.
//!
//! Those pages hold what macros expand to and need no nightly compiler.

use std::collections::BTreeSet;
use std::fs;

use anyhow::{Context, Result, ensure};

use crate::codegen::table::sorted_entries;
use crate::workspace;

/// Re-exported types, whose members are their own crates' to keep.
const FOREIGN: [&str; 4] = ["Complex", "NewAxis", "bf16", "f16"];
const LISTING: &str = "crates/ndkit/public-api.txt";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Change nothing, and fail if the listing is out of date
    #[arg(long)]
    check: bool,
}

impl Args {
    pub fn run(&self) -> Result<()> {
        let listing = listing()?;
        if !self.check {
            return write(&listing);
        }
        let new = additions(&listing)?;
        ensure!(
            new.is_empty(),
            "these are new; `cargo xtask api` lists them in {LISTING}:{new}"
        );
        Ok(())
    }
}

/// Adds what is new to the listing, and fails if anything is gone.
pub fn extend() -> Result<()> {
    let listing = listing()?;
    additions(&listing)?;
    write(&listing)
}

fn write(listing: &BTreeSet<String>) -> Result<()> {
    let text: String = listing.iter().map(|line| format!("{line}\n")).collect();
    Ok(fs::write(workspace::root().join(LISTING), text)?)
}

/// The lines that the committed listing lacks. It fails if `listing` lacks any of that one's.
fn additions(listing: &BTreeSet<String>) -> Result<String> {
    let committed = fs::read_to_string(workspace::root().join(LISTING))?;
    let committed: BTreeSet<_> = committed.lines().map(String::from).collect();
    let lines = |a: &BTreeSet<String>, b| {
        a.difference(b)
            .map(|line| format!("\n  {line}"))
            .collect::<String>()
    };
    let (gone, new) = (lines(&committed, listing), lines(listing, &committed));
    ensure!(
        gone.is_empty(),
        "these are gone or changed, which breaks users' programs:{gone}\nnew:{new}"
    );
    Ok(new)
}

/// One line for each item, method, variant and trait implementation of the facade.
fn listing() -> Result<BTreeSet<String>> {
    let pages = workspace::target().join("doc/ndkit");
    workspace::run(workspace::cargo().args([
        "doc",
        "--quiet",
        "--no-deps",
        "--all-features",
        "--package",
        "ndkit",
    ]))?;
    let mut lines = BTreeSet::new();
    for (folder, module) in [(pages.clone(), ""), (pages.join("prelude"), "prelude::")] {
        for page in sorted_entries(&folder)? {
            let file = page
                .file_name()
                .context("a page has a name")?
                .display()
                .to_string();
            let [kind, name, "html"] = file.split('.').collect::<Vec<_>>()[..] else {
                continue;
            };
            lines.insert(format!("{module}{name}: {kind}"));
            if module.is_empty() && kind != "macro" && !FOREIGN.contains(&name) {
                let signatures = signatures(&fs::read_to_string(&page)?, kind);
                lines.extend(
                    signatures
                        .iter()
                        .map(|signature| format!("{name}: {signature}")),
                );
            }
        }
    }
    ensure!(
        lines.contains("Tensor: struct"),
        "rustdoc's pages in {} are not as expected",
        pages.display()
    );
    Ok(lines)
}

fn signatures(page: &str, kind: &str) -> Vec<String> {
    let page = page
        .split("id=\"blanket-implementations\"")
        .next()
        .unwrap_or(page);
    let (own, automatic) = page
        .split_once("id=\"synthetic-implementations\"")
        .unwrap_or((page, ""));
    let (inherent, of_traits) = [
        "id=\"trait-implementations\"",
        "id=\"foreign-impls\"",
        "id=\"implementors\"",
    ]
    .iter()
    .find_map(|start| own.split_once(start))
    .unwrap_or((own, ""));
    // What `Deref` lends is its target's to keep, and a slice's methods change with the compiler.
    let inherent = inherent
        .split("id=\"deref-methods")
        .next()
        .unwrap_or(inherent);
    let mut declarations = texts(inherent, "<pre class=\"rust item-decl\">", "</pre>");
    if matches!(kind, "trait" | "enum") {
        // Their members have lines of their own, so that adding one changes no line.
        declarations
            .iter_mut()
            .for_each(|text| text.truncate(text.find(" {").unwrap_or(text.len())));
    }
    let headers = |part, level: u8| {
        texts(
            part,
            &format!("<h{level} class=\"code-header\">"),
            &format!("</h{level}>"),
        )
    };
    let promised = |header: &String| header.contains(" Send for ") || header.contains(" Sync for ");
    let automatic = headers(automatic, 3).into_iter().filter(promised).collect();
    let mut implementations = headers(of_traits, 3);
    implementations.retain(|header| !header.contains(" StructuralPartialEq for "));
    [
        declarations,
        headers(inherent, 3),
        headers(inherent, 4),
        implementations,
        automatic,
    ]
    .concat()
}

/// The plain text between each `open` and the `close` after it.
fn texts(html: &str, open: &str, close: &str) -> Vec<String> {
    let plain = |part: &str| {
        let inner = part
            .split(close)
            .next()
            .unwrap_or(part)
            .replace("<div class=\"where\">", " ");
        let text: String = format!(">{inner}")
            .split('<')
            .filter_map(|tag| Some(tag.split_once('>')?.1))
            .collect();
        let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
        let replacements = [
            ("&lt;", "<"),
            ("&gt;", ">"),
            ("&#39;", "'"),
            ("&amp;", "&"),
            ("( ", "("),
            (", )", ")"),
            (" ⓘ", ""),
        ];
        replacements
            .iter()
            .fold(text, |text, (from, to)| text.replace(from, to))
    };
    html.split(open).skip(1).map(plain).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_public_api_is_the_listed_one() {
        super::Args { check: true }.run().unwrap();
    }
}
