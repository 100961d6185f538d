//! ndkit's worker. `xtask/src/bench/worker.rs` describes the requests that it answers.

use std::io::stdin;
use std::path::PathBuf;

use anyhow::{Context, Result};
use nd_benches::{Case, Variant, Work};
use ndkit::Tensor;
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
#[serde(tag = "request", rename_all = "snake_case")]
enum Request {
    Version,
    Draw {
        work: Work,
        folder: PathBuf,
        share: bool,
    },
    Prepare {
        family: String,
    },
    Time {
        variant: String,
        calls: u32,
        samples: u32,
    },
    Export,
}

/// The state of the current row.
#[derive(Default)]
struct Worker {
    case: Option<Case>,
    variants: Vec<Variant>,
    first_result: Option<Tensor>,
}

impl Worker {
    fn answer(&mut self, line: &str) -> Result<Value> {
        match serde_json::from_str(line)? {
            Request::Version => Ok(json!(env!("CARGO_PKG_VERSION"))),
            Request::Draw {
                work,
                folder,
                share,
            } => {
                *self = Self::default();
                let case = self.case.insert(Case::draw(work, &folder)?);
                if share { case.share() } else { Ok(Value::Null) }
            }
            Request::Prepare { family } => {
                self.variants = nd_benches::prepare(&family, self.case()?)?;
                // The first call plans and starts threads, so it must not be timed.
                self.first_result = self.variant("ndkit")?.run()?;
                Ok(self.variants.iter().map(|variant| variant.name).collect())
            }
            Request::Time {
                variant,
                calls,
                samples,
            } => {
                let variant = self.variant(&variant)?;
                let mut sample = || variant.time(calls.into());
                (0..samples)
                    .map(|_| Ok(sample()?.as_secs_f64() / f64::from(calls)))
                    .collect()
            }
            Request::Export => match self.first_result.take() {
                Some(tensor) => {
                    let path = self.case()?.path("ndkit.bin");
                    Ok(json!({ "array": nd_benches::export(&tensor, path)? }))
                }
                None => Ok(json!({ "file": self.variant("ndkit")?.file })),
            },
        }
    }

    fn case(&self) -> Result<&Case> {
        self.case.as_ref().context("no inputs have been drawn")
    }

    fn variant(&mut self, name: &str) -> Result<&mut Variant> {
        (self.variants.iter_mut())
            .find(|variant| variant.name == name)
            .with_context(|| format!("{name} has not been prepared"))
    }
}

fn main() -> Result<()> {
    let mut worker = Worker::default();
    for line in stdin().lines() {
        let answer = worker.answer(&line?).map_err(|error| format!("{error:#}"));
        println!("{}", serde_json::to_string(&answer)?);
    }
    Ok(())
}
