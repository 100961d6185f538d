//! A case as it is stored: one line of JSON.

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use crate::compare::Tolerance;
use crate::value::Value;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    pub op: String,
    pub name: String,
    #[serde(default)]
    pub arrays: Vec<Value>,
    #[serde(default)]
    pub args: Map<String, Json>,
    /// The `out` that the case itself asks for.
    pub out: Option<Value>,
    pub expected: Value,
    #[serde(default)]
    pub tolerance: Tolerance,
}

/// The cases of one file. A file that is missing has none.
pub fn read(path: &Path) -> Result<Vec<Case>> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    let parse = |(n, line)| {
        serde_json::from_str(line).with_context(|| format!("{}, line {}", path.display(), n + 1))
    };
    std::fs::read_to_string(path)?
        .lines()
        .enumerate()
        .map(parse)
        .collect()
}

/// The inputs, for the report of a failure.
impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.arrays
            .iter()
            .try_for_each(|array| writeln!(f, "input:\n{array}"))?;
        writeln!(
            f,
            "arguments: {:.600}",
            Json::Object(self.args.clone()).to_string()
        )
    }
}
