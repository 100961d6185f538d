//! The arguments and calls of `nd-create`.

use anyhow::Result;
use ndkit::{Meshgrid, Order};
use serde_json::Value as Json;

use crate::args::{FromArgs, FromJson, choice};
use crate::call::Call;
use crate::value::Value;

impl FromJson for Order {
    fn from_json(json: &Json) -> Result<Self> {
        choice(json, &[("C", Self::C), ("F", Self::F)])
    }
}

pub fn meshgrid(call: &Call<'_>) -> Result<Value> {
    Ok(ndkit::meshgrid(call.tensors()?, Meshgrid::from_args(&call.args)?)?.into())
}
