//! The options of `nd-math`.

use anyhow::Result;
use ndkit::{Diff, IsClose, IsInf, NanToNum, Scalar, Softmax, Tensor};
use serde_json::Value as Json;

use crate::args::{Args, FromArgs, FromJson};

impl FromArgs for IsInf {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "detect_positive", Self::detect_positive)?;
        args.set(options, "detect_negative", Self::detect_negative)
    }
}

impl FromArgs for IsClose {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "rtol", |options, rtol: f64| options.rtol(rtol))?;
        let options = args.set(options, "atol", |options, atol: f64| options.atol(atol))?;
        args.flag(options, "equal_nan", Self::equal_nan)
    }
}

impl FromArgs for NanToNum {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "nan", |options, nan: f64| options.nan(nan))?;
        let options = args.set(options, "posinf", |options, posinf: f64| {
            options.posinf(posinf)
        })?;
        args.set(options, "neginf", |options, neginf: f64| {
            options.neginf(neginf)
        })
    }
}

impl FromArgs for Softmax {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set(Self::new(), "axis", Self::axis)
    }
}

/// What `diff` joins to its input.
enum End {
    Tensor(Tensor),
    Scalar(Scalar),
}

impl FromJson for End {
    fn from_json(json: &Json) -> Result<Self> {
        match json.get("dtype") {
            Some(_) => Tensor::from_json(json).map(Self::Tensor),
            None => Scalar::from_json(json).map(Self::Scalar),
        }
    }
}

impl FromArgs for Diff {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "axis", Self::axis)?;
        let options = args.set(options, "n", Self::n)?;
        let options = args.set(options, "prepend", |options, end| match end {
            End::Tensor(values) => options.prepend(values),
            End::Scalar(value) => options.prepend(value),
        })?;
        args.set(options, "append", |options, end| match end {
            End::Tensor(values) => options.append(values),
            End::Scalar(value) => options.append(value),
        })
    }
}
