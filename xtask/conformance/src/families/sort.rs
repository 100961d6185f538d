//! The options of `nd-sort`.

use anyhow::{Result, bail};
use ndkit::{IsIn, SearchSide, SearchSorted, Sort, Tensor};
use serde_json::Value as Json;

use crate::args::{Args, FromArgs, FromJson, choice};
use crate::call::Call;
use crate::value::Value;

/// The axis `"flat"` is NumPy's `None`.
impl FromArgs for Sort {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.flag(Self::new(), "descending", Self::descending)?;
        Ok(match args.get::<Json>("axis")? {
            None => options,
            Some(axis) if axis == "flat" => options.flatten(),
            Some(axis) => options.axis(isize::from_json(&axis)?),
        })
    }
}

impl FromJson for SearchSide {
    fn from_json(json: &Json) -> Result<Self> {
        choice(json, &[("left", Self::Left), ("right", Self::Right)])
    }
}

impl FromArgs for SearchSorted {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "side", Self::side)?;
        args.set(options, "sorter", |options, sorter: Tensor| {
            options.sorter(&sorter)
        })
    }
}

impl FromArgs for IsIn {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.flag(Self::new(), "invert", Self::invert)
    }
}

fn only<'a>(call: &'a Call<'_>) -> Result<&'a Tensor> {
    let [x] = call.arrays else {
        bail!("it takes one array")
    };
    x.tensor()
}

pub fn nonzero(call: &Call<'_>) -> Result<Value> {
    Ok(ndkit::nonzero(only(call)?)?.into())
}

pub fn unique_all(call: &Call<'_>) -> Result<Value> {
    let all = ndkit::unique_all(only(call)?)?;
    Ok(vec![all.values, all.indices, all.inverse_indices, all.counts].into())
}

pub fn unique_counts(call: &Call<'_>) -> Result<Value> {
    let unique = ndkit::unique_counts(only(call)?)?;
    Ok(vec![unique.values, unique.counts].into())
}

pub fn unique_inverse(call: &Call<'_>) -> Result<Value> {
    let unique = ndkit::unique_inverse(only(call)?)?;
    Ok(vec![unique.values, unique.inverse_indices].into())
}
