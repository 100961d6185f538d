//! The options of `nd-fft`.

use anyhow::Result;
use ndkit::{Axes, Dft, Fft, FftFreq, Fftn, Integers, Istft, Norm, Stft, StftPad, Tensor, Window};
use serde_json::Value as Json;

use crate::args::{Args, FromArgs, FromJson, choice};

impl FromJson for Norm {
    fn from_json(json: &Json) -> Result<Self> {
        choice(
            json,
            &[
                ("backward", Self::Backward),
                ("ortho", Self::Ortho),
                ("forward", Self::Forward),
            ],
        )
    }
}

impl FromJson for StftPad {
    fn from_json(json: &Json) -> Result<Self> {
        choice(
            json,
            &[
                ("reflect", Self::Reflect),
                ("constant", Self::Zeros),
                ("edge", Self::Edge),
            ],
        )
    }
}

impl FromArgs for Fft {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "axis", Self::axis)?;
        let options = args.set(options, "n", Self::n)?;
        args.set(options, "norm", Self::norm)
    }
}

impl FromArgs for Fftn {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "axes", |options, axes: Axes| {
            options.axes(axes)
        })?;
        let options = args.set(options, "s", |options, s: Integers| options.s(s))?;
        args.set(options, "norm", Self::norm)
    }
}

impl FromArgs for Dft {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "axis", Self::axis)?;
        let options = args.flag(options, "inverse", Self::inverse)?;
        let options = args.flag(options, "onesided", Self::onesided)?;
        let options = args.set(options, "dft_length", Self::dft_length)?;
        args.set(options, "norm", Self::norm)
    }
}

impl FromArgs for FftFreq {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.set(Self::new(), "d", |options, d: f64| options.d(d))?;
        args.set(options, "dtype", Self::dtype)
    }
}

impl FromArgs for Window {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = args.flag(Self::new(), "symmetric", Self::symmetric)?;
        args.set(options, "dtype", Self::dtype)
    }
}

impl FromArgs for Stft {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = Self::new(args.required("n_fft")?);
        let options = args.set(options, "hop_length", Self::hop_length)?;
        let options = args.set(options, "window", |options, window: Tensor| {
            options.window(&window)
        })?;
        let options = args.set(options, "center", Self::center)?;
        let options = args.set(options, "pad_mode", Self::pad_mode)?;
        let options = args.set(options, "onesided", Self::onesided)?;
        args.set(options, "norm", Self::norm)
    }
}

impl FromArgs for Istft {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set(Self::new(Stft::from_args(args)?), "length", Self::length)
    }
}
