//! Every row of the families whose features are on, as criterion benchmarks.

use std::cell::LazyCell;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use criterion::Criterion;
use nd_benches::{Case, FAMILIES, Variant, Work};
use serde::Deserialize;
use tempfile::TempDir;
use toml::Table;

#[derive(Deserialize)]
struct Family {
    group: Vec<Group>,
}

#[derive(Deserialize)]
struct Group {
    row: Vec<Row>,
}

#[derive(Deserialize)]
struct Row {
    name: String,
    #[serde(flatten)]
    rest: Table,
}

fn rows(family: &str) -> Result<impl Iterator<Item = Row>> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("rows/{family}.toml"));
    let file: Family = toml::from_str(&std::fs::read_to_string(path)?)?;
    Ok(file.group.into_iter().flat_map(|group| group.row))
}

/// ndkit's call, and the folder that its files are in.
fn prepare(family: &str, mut row: Table) -> Result<(Variant, TempDir)> {
    // These two are about the peers.
    row.remove("target");
    row.remove("tolerance");
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let case = Case::draw(Work::deserialize(row)?, folder.path())?;
    let variant = nd_benches::prepare(family, &case)?.into_iter().next();
    Ok((variant.context("the row has no call")?, folder))
}

fn main() -> Result<()> {
    ensure!(
        !FAMILIES.is_empty(),
        "name a family too, as in `--features criterion,conv`, or pass `--all-features`"
    );
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    for (family, _) in FAMILIES {
        let mut group = criterion.benchmark_group(*family);
        for Row { name, rest } in rows(family)? {
            // A row that criterion filters out draws no inputs.
            let mut prepared = LazyCell::new(|| prepare(family, rest).expect("a bad row"));
            group.bench_function(name, |bencher| {
                let (variant, _) = &mut *prepared;
                bencher.iter_custom(|calls| variant.time(calls).expect("the call failed"));
            });
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
