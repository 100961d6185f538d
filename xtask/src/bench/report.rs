//! Writes the saved results into `docs/performance.md`.

use std::fs;

use anyhow::{Context, Result, ensure};

use super::library::{Simd, Threads};
use super::results::Results;
use super::rows::{Family, Group};
use super::table::Table;
use super::{chart, score};
use crate::workspace;

const BEGIN: &str = "<!-- begin: written by `cargo xtask bench --report` -->";
const END: &str = "<!-- end: written by `cargo xtask bench --report` -->";

/// Rewrites the marked section of the page, which is added if absent, and draws the chart.
pub fn write(families: &[Family]) -> Result<()> {
    let groups: Vec<_> = families.iter().flat_map(|family| &family.groups).collect();
    let results = Results::load(None)?;
    ensure!(
        results.path().exists(),
        "there are no saved results; run `cargo xtask bench` first"
    );
    let docs = workspace::root().join("docs");
    let (page, picture) = (docs.join("performance.md"), docs.join("performance.svg"));
    let old = if page.exists() {
        fs::read_to_string(&page)?
    } else {
        "# Performance\n".into()
    };
    let section = section(&groups, &results, &Results::load(Some(Simd::Avx2))?);
    let new = splice(&old, &section).with_context(|| page.display().to_string())?;

    fs::create_dir_all(docs)?;
    fs::write(&page, new)?;
    fs::write(&picture, chart::draw(&groups, &results))?;
    println!("Wrote {} and {}", page.display(), picture.display());
    Ok(())
}

fn section(groups: &[&Group], results: &Results, avx2: &Results) -> String {
    let versions: Vec<_> = (results.versions.iter())
        .map(|(name, version)| format!("{name} {version}"))
        .collect();
    let mut blocks = vec![
        "## Results".into(),
        "Times are medians. A ratio is the fastest peer's time divided by ndkit's: \
         above 1, ndkit is ahead."
            .into(),
        format!(
            "- Machine: {}.\n- Libraries: {}.",
            results.machine,
            versions.join(", ")
        ),
        "![The ratio of every row, on one thread and on all](performance.svg)".into(),
    ];
    blocks.extend(tables(groups, results));

    let capped = tables(groups, avx2);
    if !capped.is_empty() {
        blocks.push("## Results with AVX2 only".into());
        blocks.push(
            "From `cargo xtask bench --simd avx2`. ONNX Runtime and FFTW have no switch for \
             this, and use all that the CPU has."
                .into(),
        );
        blocks.extend(capped);
    }
    blocks.join("\n\n")
}

/// A heading, a summary and a table for each group and thread count that has been timed.
fn tables(groups: &[&Group], results: &Results) -> Vec<String> {
    let mut blocks = Vec::new();
    for group in groups {
        for threads in Threads::BOTH {
            let table = Table::new(group, threads);
            let (lines, timed): (Vec<_>, Vec<_>) = (group.rows.iter())
                .filter_map(|row| Some((row, results.get(row, threads)?)))
                .map(|(row, figures)| (table.cells(row, figures), figures.clone()))
                .unzip();
            if !lines.is_empty() {
                blocks.push(format!("### {}, {threads}", group.title));
                blocks.push(score::summary(group, threads, &timed));
                blocks.push(markdown(table.header(), lines));
            }
        }
    }
    blocks
}

fn markdown(header: Vec<String>, lines: Vec<Vec<String>>) -> String {
    let notes = header.len() - 1;
    let has_notes = lines.iter().any(|cells| !cells[notes].is_empty());
    let rule = (0..=notes).map(|at| if at == 0 || at == notes { "---" } else { "--:" });
    let all = [header, rule.map(String::from).collect()].into_iter();
    let shown = notes + usize::from(has_notes);
    let all = all
        .chain(lines)
        .map(|cells| format!("| {} |", cells[..shown].join(" | ")));
    all.collect::<Vec<_>>().join("\n")
}

fn splice(page: &str, section: &str) -> Result<String> {
    let marked = format!("{BEGIN}\n\n{section}\n\n{END}");
    let Some((before, rest)) = page.split_once(BEGIN) else {
        ensure!(!page.contains(END), "the line {BEGIN} is missing");
        return Ok(format!("{page}\n{marked}\n"));
    };
    let (_, after) =
        (rest.split_once(END)).with_context(|| format!("the line {END} is missing"))?;
    Ok(format!("{before}{marked}{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_marked_section_is_rewritten() -> Result<()> {
        let page = splice("# Title\n", "old")? + "Method\n";
        let expected = format!("# Title\n\n{BEGIN}\n\nnew\n\n{END}\nMethod\n");
        assert_eq!(splice(&page, "new")?, expected);
        assert!(splice(&page.replace(END, ""), "new").is_err());
        assert!(splice(&page.replace(BEGIN, ""), "new").is_err());
        Ok(())
    }
}
