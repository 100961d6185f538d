//! The options of `nd-create`.

use anyhow::Result;
use ndkit::{Create, Eye, GridIndexing, Linspace, Logspace, Meshgrid, Order, Triangle};
use serde_json::Value as Json;

use crate::args::{Args, FromArgs, FromJson, choice};
use crate::call::Call;
use crate::value::Value;

impl FromJson for Order {
    fn from_json(json: &Json) -> Result<Self> {
        choice(json, &[("C", Self::C), ("F", Self::F)])
    }
}

impl FromJson for GridIndexing {
    fn from_json(json: &Json) -> Result<Self> {
        choice(json, &[("xy", Self::Xy), ("ij", Self::Ij)])
    }
}

impl FromArgs for Create {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "dtype", Self::dtype)?;
        args.set(options, "order", Self::order)
    }
}

impl FromArgs for Linspace {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "dtype", Self::dtype)?;
        args.set(options, "endpoint", Self::endpoint)
    }
}

impl FromArgs for Logspace {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "dtype", Self::dtype)?;
        let options = args.set(options, "base", |options, base: f64| options.base(base))?;
        args.set(options, "endpoint", Self::endpoint)
    }
}

impl FromArgs for Eye {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "dtype", Self::dtype)?;
        let options = args.set(options, "columns", Self::n_cols)?;
        args.set(options, "k", Self::k)
    }
}

impl FromArgs for Triangle {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set(Self::new(), "k", Self::k)
    }
}

pub fn meshgrid(call: &Call<'_>) -> Result<Value> {
    let options = call
        .args
        .set(Meshgrid::new(), "indexing", Meshgrid::indexing)?;
    Ok(ndkit::meshgrid(call.tensors()?, options)?.into())
}
