//! The latest figures of every row, kept as JSON under `target/bench/`.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::library::{Peer, Simd, Threads};
use super::rows::Row;

/// Below this many seconds, a Python peer's time is largely the cost of calling it.
pub const SHORT_CALL: f64 = 20e-6;

/// The median seconds of one call, for one row and thread count.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Figures {
    /// Absent if the call failed or its result was wrong.
    pub ndkit: Option<f64>,
    pub peers: BTreeMap<Peer, f64>,
    /// Shown for information, outside the ratio.
    pub asides: BTreeMap<String, f64>,
}

impl Figures {
    pub fn fastest_peer(&self) -> Option<f64> {
        self.peers.values().copied().reduce(f64::min)
    }

    pub fn ratio(&self) -> Option<f64> {
        Some(self.fastest_peer()? / self.ndkit?)
    }

    /// The ratio, unless the call is too short to enter a mean over Python peers. ndkit's time
    /// decides, so that a slow call cannot hide behind a quick peer.
    pub fn counted_ratio(&self) -> Option<f64> {
        let counts = self.ndkit? >= SHORT_CALL || self.peers.contains_key(&Peer::Baseline);
        self.ratio().filter(|_| counts)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct SavedRow {
    /// What was timed, so that figures do not outlive a change to their row.
    work: Map<String, Value>,
    figures: BTreeMap<Threads, Figures>,
}

/// All that was measured at one instruction set. A run replaces only the rows that it times.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Results {
    #[serde(skip)]
    path: PathBuf,
    pub machine: String,
    pub versions: BTreeMap<String, String>,
    rows: BTreeMap<String, SavedRow>,
}

impl Results {
    pub fn load(simd: Option<Simd>) -> Result<Self> {
        let path = super::folder().join(match simd {
            None => "results.json",
            Some(Simd::Avx2) => "results-avx2.json",
        });
        let context = || format!("cannot read {}; delete it to start anew", path.display());
        let results = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Self::default(),
            text => serde_json::from_str(&text.with_context(context)?).with_context(context)?,
        };
        Ok(Self { path, ..results })
    }

    pub fn save(&self) -> Result<()> {
        let draft = self.path.with_extension("tmp");
        fs::write(&draft, serde_json::to_string_pretty(self)?)
            .and_then(|()| fs::rename(&draft, &self.path))
            .with_context(|| format!("cannot write {}", self.path.display()))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn get(&self, row: &Row, threads: Threads) -> Option<&Figures> {
        let saved = self.rows.get(&row.name)?;
        (saved.figures.get(&threads)).filter(|_| saved.work == row.work)
    }

    pub fn record(
        &mut self,
        row: &Row,
        threads: Threads,
        figures: &Figures,
        versions: impl Iterator<Item = (String, String)>,
    ) {
        self.machine = describe_machine();
        self.versions.extend(versions);
        let saved = self.rows.entry(row.name.clone()).or_default();
        if saved.work != row.work {
            saved.work.clone_from(&row.work);
            saved.figures.clear();
        }
        saved.figures.insert(threads, figures.clone());
    }
}

fn describe_machine() -> String {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name| {
        let mut fields = cpuinfo.lines().filter_map(|line| line.split_once(':'));
        fields.find_map(|(key, value)| (key.trim() == name).then(|| value.trim()))
    };
    let mut parts = vec![field("model name").unwrap_or("unknown CPU").to_owned()];
    if let (Some(family), Some(model)) = (field("cpu family"), field("model")) {
        parts[0] += &format!(" (family {family}, model {model})");
    }
    parts.push(format!("{} threads", Threads::All.count()));
    for (flag, text) in [("avx512f", "AVX-512"), ("hypervisor", "virtual machine")] {
        if field("flags").is_some_and(|flags| flags.split(' ').any(|word| word == flag)) {
            parts.push(text.into());
        }
    }
    let (os, arch) = (std::env::consts::OS, std::env::consts::ARCH);
    format!("{}, {arch} {os}", parts.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_forgotten_when_their_row_changes() -> Result<()> {
        let row = |op| toml::from_str::<Row>(&format!("name = 'row'\nop = '{op}'"));
        let (sum, max) = (row("sum")?, row("max")?);
        let mut results = Results::default();
        results.record(&sum, Threads::One, &Figures::default(), [].into_iter());

        let mut results: Results = serde_json::from_str(&serde_json::to_string(&results)?)?;
        assert!(results.get(&sum, Threads::One).is_some());
        assert!(results.get(&sum, Threads::All).is_none());
        assert!(results.get(&max, Threads::One).is_none());
        results.record(&max, Threads::All, &Figures::default(), [].into_iter());
        assert!(results.get(&max, Threads::One).is_none());
        Ok(())
    }
}
