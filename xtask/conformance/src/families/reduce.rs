//! The options of `nd-reduce`.

use anyhow::Result;
use ndkit::{Axes, Cumulative, Quantile, QuantileMethod, Reduce, Variance};
use serde_json::Value as Json;

use crate::args::{Args, FromArgs, FromJson, choice};

impl FromJson for QuantileMethod {
    fn from_json(json: &Json) -> Result<Self> {
        let methods = [
            ("linear", Self::Linear),
            ("lower", Self::Lower),
            ("higher", Self::Higher),
            ("nearest", Self::Nearest),
            ("midpoint", Self::Midpoint),
            ("inverted_cdf", Self::InvertedCdf),
            ("averaged_inverted_cdf", Self::AveragedInvertedCdf),
            ("closest_observation", Self::ClosestObservation),
            ("interpolated_inverted_cdf", Self::InterpolatedInvertedCdf),
            ("hazen", Self::Hazen),
            ("weibull", Self::Weibull),
            ("median_unbiased", Self::MedianUnbiased),
            ("normal_unbiased", Self::NormalUnbiased),
        ];
        choice(json, &methods)
    }
}

impl FromArgs for Reduce {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set::<_, Axes>(Self::new(), "axis", Self::axis)?;
        let options = args.set(options, "dtype", Self::dtype)?;
        args.flag(options, "keepdims", Self::keepdims)
    }
}

impl FromArgs for Variance {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set::<_, f64>(
            Reduce::from_args(args)?.into(),
            "correction",
            Self::correction,
        )
    }
}

impl FromArgs for Quantile {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set(Reduce::from_args(args)?.into(), "method", Self::method)
    }
}

impl FromArgs for Cumulative {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "axis", Self::axis)?;
        let options = args.set(options, "dtype", Self::dtype)?;
        args.flag(options, "include_initial", Self::include_initial)
    }
}
