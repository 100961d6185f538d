//! The calls of `nd-sort`.

use anyhow::{Result, bail};
use ndkit::Tensor;

use crate::call::Call;
use crate::value::Value;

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
