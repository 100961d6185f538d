//! The files under `benches/rows/`, and the filter that picks from them.

use std::collections::HashSet;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::library::{Peer, Threads};
use crate::workspace;

/// Each name is a rows file, a cargo feature, a Rust module and a Python module.
const FAMILIES: [&str; 6] = ["conv", "fft", "reduce", "map", "io", "resnet"];

/// The rows of one file, or those drawn in one way.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Family {
    #[serde(skip)]
    pub name: &'static str,
    #[serde(rename = "group")]
    pub groups: Vec<Group>,
}

/// Rows that are reported together and share their targets.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    pub title: String,
    /// The first that can run a row gives the result that everyone else must match.
    pub peers: Vec<Peer>,
    /// The least geometric mean of the ratios.
    #[serde(default)]
    pub mean: Target,
    /// The least ratio of any row.
    #[serde(default)]
    pub lowest: Target,
    /// The longest that one call may take.
    pub limit_ns: Option<f64>,
    #[serde(rename = "row")]
    pub rows: Vec<Row>,
    /// The cargo feature, Rust module and Python module that run the rows.
    #[serde(skip)]
    pub family: &'static str,
    /// How many rows the group has before filtering.
    #[serde(skip)]
    pub size: usize,
}

impl Group {
    /// Makes the baseline the only peer. The targets go, since they are about other libraries.
    pub fn set_against_baseline(&mut self) {
        self.peers = vec![Peer::Baseline];
        (self.mean, self.lowest, self.limit_ns) = Default::default();
        for row in &mut self.rows {
            row.target = Target::None;
        }
    }
}

/// One call to time.
#[derive(Debug, Deserialize)]
pub struct Row {
    pub name: String,
    /// The least ratio of this row, if it has one of its own.
    #[serde(default)]
    pub target: Target,
    /// The error allowed, as a share of the largest value, in place of the dtype's default.
    pub tolerance: Option<f64>,
    /// The operation, its inputs and its parameters, which only the workers interpret.
    #[serde(flatten)]
    pub work: Map<String, Value>,
}

/// A ratio to reach: `1.5`, or by thread count as in `{ all = 1.5 }`.
#[derive(Debug, Default, Deserialize)]
#[serde(untagged, deny_unknown_fields)]
pub enum Target {
    #[default]
    None,
    Always(f64),
    ByThreads {
        one: Option<f64>,
        all: Option<f64>,
    },
}

impl Target {
    pub fn on(&self, threads: Threads) -> Option<f64> {
        match (self, threads) {
            (Self::None, _) => None,
            (Self::Always(ratio), _) => Some(*ratio),
            (Self::ByThreads { one, .. }, Threads::One) => *one,
            (Self::ByThreads { all, .. }, Threads::All) => *all,
        }
    }
}

/// Reads every family.
pub fn load() -> Result<Vec<Family>> {
    let read = |name| {
        let path = workspace::root().join(format!("benches/rows/{name}.toml"));
        let context = || format!("cannot read {}", path.display());
        parse(name, &std::fs::read_to_string(&path).with_context(context)?).with_context(context)
    };
    let families = FAMILIES.into_iter().map(read).collect::<Result<Vec<_>>>()?;
    let mut seen = HashSet::new();
    for name in row_names(&families) {
        ensure!(seen.insert(name), "two rows are named {name:?}");
    }
    Ok(families)
}

pub(super) fn parse(name: &'static str, text: &str) -> Result<Family> {
    let mut family: Family = toml::from_str(text)?;
    family.name = name;
    for group in &mut family.groups {
        group.family = name;
        group.size = group.rows.len();
    }
    Ok(family)
}

fn row_names(families: &[Family]) -> impl Iterator<Item = &str> {
    families
        .iter()
        .flat_map(|family| &family.groups)
        .flat_map(|group| &group.rows)
        .map(|row| row.name.as_str())
}

/// Keeps the rows that any of `filters` matches, or all rows if there is no filter.
pub fn select(mut families: Vec<Family>, filters: &[String]) -> Result<Vec<Family>> {
    if filters.is_empty() {
        return Ok(families);
    }
    let names: Vec<_> = families.iter().map(|family| family.name).collect();
    let mut chosen = HashSet::new();
    for filter in filters {
        // A family's name means that family alone, or `io` would also match "Convolution".
        let wanted = filter.to_lowercase();
        let is_family = FAMILIES.contains(&&*wanted) || names.contains(&&*wanted);
        let is_in = |name: &str| !is_family && name.to_lowercase().contains(&wanted);
        let mut is_used = false;
        for family in &families {
            for group in &family.groups {
                let is_whole = family.name == wanted || is_in(&group.title);
                for row in (group.rows.iter()).filter(|row| is_whole || is_in(&row.name)) {
                    chosen.insert(row.name.clone());
                    is_used = true;
                }
            }
        }
        ensure!(
            is_used,
            "{filter:?} is neither a family ({}) nor part of the name of a row or a group",
            names.join(", ")
        );
    }
    for family in &mut families {
        for group in &mut family.groups {
            group.rows.retain(|row| chosen.contains(&row.name));
        }
        family.groups.retain(|group| !group.rows.is_empty());
    }
    families.retain(|family| !family.groups.is_empty());
    Ok(families)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selected(filters: &[&str]) -> Result<Vec<String>> {
        let conv = r#"group = [
            { title = "Convolution", peers = [], row = [{ name = "conv2d 56" }, { name = "depthwise" }] },
            { title = "Awkward", peers = [], row = [{ name = "conv2d 37" }] },
        ]"#;
        let io = r#"group = [{ title = "Files", peers = [], row = [{ name = "save 256" }] }]"#;
        let filters: Vec<_> = filters.iter().map(ToString::to_string).collect();
        let families = select(vec![parse("conv", conv)?, parse("io", io)?], &filters)?;
        assert!(families.iter().all(|family| !family.groups.is_empty()));
        Ok(row_names(&families).map(String::from).collect())
    }

    #[test]
    fn filters_pick_families_groups_and_rows() -> Result<()> {
        assert_eq!(selected(&[])?.len(), 4);
        assert_eq!(selected(&["io"])?, ["save 256"]);
        assert_eq!(
            selected(&["conv"])?,
            ["conv2d 56", "depthwise", "conv2d 37"]
        );
        assert_eq!(selected(&["56"])?, ["conv2d 56", "save 256"]);
        assert_eq!(selected(&["awkward"])?, ["conv2d 37"]);
        assert_eq!(selected(&["save", "DEPTH"])?, ["depthwise", "save 256"]);
        Ok(())
    }

    #[test]
    fn a_filter_that_matches_nothing_is_an_error() {
        let error = selected(&["save", "sace"]).unwrap_err();
        assert!(error.to_string().contains("\"sace\""), "{error}");
    }

    #[test]
    fn a_misspelt_target_is_an_error() {
        let group = |target| format!("[[group]]\ntitle = ''\npeers = []\nrow = []\n{target}");
        assert!(parse("io", &group("mean = { all = 2 }")).is_ok());
        assert!(parse("io", &group("mean = { two = 2 }")).is_err());
        assert!(parse("io", &group("meen = 2")).is_err());
    }

    #[test]
    fn the_committed_rows_load() -> Result<()> {
        assert!(load()?.iter().all(|family| !family.groups.is_empty()));
        Ok(())
    }
}
