//! Rows drawn from a seed, for `--draw`. `benches/README.md` gives the ranges.
//!
//! A row's index fixes its kind, so that every seed has the same mix. Only sizes are ever drawn
//! again for being out of bounds, so that the bounds do not favour a kind.

mod axes;
mod dice;
#[cfg(test)]
mod tests;
mod windows;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use self::dice::Dice;
use super::library::Peer::{self, Ducc0, Fftw, Jax, Numpy, Onnxruntime, Opencv, Scipy, Torch};
use super::rows::{Family, Group, Row, Target};

/// How one family is drawn.
struct Recipe {
    name: &'static str,
    title: &'static str,
    /// The family of fixed rows whose workers run it.
    runs_as: &'static str,
    peers: &'static [Peer],
    /// The least geometric mean.
    mean: f64,
    /// Rows for each seed.
    count: usize,
    draw: fn(&mut Dice, usize) -> Case,
}

const RECIPES: [Recipe; 4] = [
    Recipe {
        name: "conv",
        title: "Drawn convolutions",
        runs_as: "conv",
        peers: &[Torch, Onnxruntime, Jax],
        mean: 1.35,
        count: 60,
        draw: windows::convolution,
    },
    Recipe {
        name: "filter",
        title: "Drawn filters and pooling",
        runs_as: "conv",
        peers: &[Scipy, Torch, Onnxruntime, Jax, Opencv],
        mean: 1.35,
        count: 20,
        draw: windows::filter_or_pooling,
    },
    Recipe {
        name: "fft",
        title: "Drawn Fourier transforms",
        runs_as: "fft",
        peers: &[Scipy, Ducc0, Fftw, Torch, Numpy],
        mean: 1.15,
        count: 40,
        draw: axes::transform,
    },
    Recipe {
        name: "reduce",
        title: "Drawn reductions",
        runs_as: "reduce",
        peers: &[Torch, Numpy, Jax],
        mean: 1.3,
        count: 60,
        draw: axes::reduction,
    },
];

/// The least ratio of any drawn row, on one thread.
const LOWEST: f64 = 0.7;

/// A drawn call, in the terms of a rows file.
struct Case {
    op: String,
    /// What follows `op` in the row's name.
    details: String,
    inputs: Value,
    params: Value,
}

/// Every family, each as one group that pools the rows of all `seeds`.
pub fn families(seeds: &[u64]) -> Vec<Family> {
    let seeds = BTreeSet::from_iter(seeds);
    let family = |recipe: &Recipe| {
        let rows: Vec<_> = (seeds.iter())
            .flat_map(|&&seed| (0..recipe.count).map(move |index| recipe.row(seed, index)))
            .collect();
        let group = Group {
            title: recipe.title.into(),
            peers: recipe.peers.into(),
            mean: Target::Always(recipe.mean),
            lowest: Target::ByThreads {
                one: Some(LOWEST),
                all: None,
            },
            limit_ns: None,
            family: recipe.runs_as,
            size: rows.len(),
            rows,
        };
        Family {
            name: recipe.name,
            groups: vec![group],
        }
    };
    RECIPES.iter().map(family).collect()
}

/// The seed of a drawn row, and the label that picks it alone, as in `fft/7/03`.
pub fn origin(row: &Row) -> Option<(&str, &str)> {
    let (label, _) = row.name.split_once(' ')?;
    Some((label.split('/').nth(1)?, label))
}

impl Recipe {
    fn row(&self, seed: u64, index: usize) -> Row {
        let Case {
            op,
            details,
            inputs,
            params,
        } = (self.draw)(&mut Dice::new(seed, self.name, index), index);
        let name = format!("{}/{seed}/{index:02} {op} {details}", self.name);
        let row = json!({ "name": name, "op": op, "inputs": inputs, "params": params });
        serde_json::from_value(row).expect("a row needs only a name")
    }
}

/// As in `3x224x224`.
fn shape_text(shape: &[u64]) -> String {
    let sides: Vec<_> = shape.iter().map(u64::to_string).collect();
    sides.join("x")
}
