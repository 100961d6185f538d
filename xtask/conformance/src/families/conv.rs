//! The options of `nd-conv`.

use anyhow::Result;
use ndkit::{Channels, Conv, ConvTranspose, Convolve, Integers, Padding, Pool};
use serde_json::Value as Json;

use crate::args::{Args, FromArgs, FromJson, choice};
use crate::value::Value;

impl FromJson for Channels {
    fn from_json(json: &Json) -> Result<Self> {
        choice(json, &[("first", Self::First), ("last", Self::Last)])
    }
}

impl FromJson for Padding {
    fn from_json(json: &Json) -> Result<Self> {
        match json {
            Json::String(_) => choice(json, &[("SAME", Self::SAME), ("VALID", Self::VALID)]),
            Json::Number(_) => isize::from_json(json).map(Self::from),
            _ => Vec::<(isize, isize)>::from_json(json).map(Self::from),
        }
    }
}

/// Reads the arguments that both directions share.
macro_rules! shared_options {
    ($args:ident) => {{
        let mut options = Self::padded($args.get::<Padding>("padding")?.unwrap_or_default());
        if let Some(bias) = $args.get::<Value>("bias")? {
            options = options.bias(bias.tensor()?);
        }
        let options = $args.set::<_, Integers>(options, "stride", Self::stride)?;
        let options = $args.set::<_, Integers>(options, "dilation", Self::dilation)?;
        let options = $args.set(options, "groups", Self::groups)?;
        let options = $args.set(options, "data_format", Self::data_format)?;
        let options = $args.set(options, "filter_format", Self::filter_format)?;
        $args.flag(options, "direct", Self::direct)?
    }};
}

impl FromArgs for Conv {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set::<_, Integers>(
            shared_options!(args),
            "input_dilation",
            Self::input_dilation,
        )
    }
}

impl FromArgs for ConvTranspose {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set::<_, Integers>(shared_options!(args), "output_shape", Self::output_shape)
    }
}

impl FromArgs for Pool {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let options = Self::new(args.required::<Integers>("window")?);
        let options = args.set::<_, Integers>(options, "stride", Self::stride)?;
        let options = args.set::<_, Integers>(options, "dilation", Self::dilation)?;
        let options = args.set::<_, Padding>(options, "padding", Self::padding)?;
        let options = args.set(options, "data_format", Self::data_format)?;
        let options = args.flag(options, "ceil_mode", Self::ceil_mode)?;
        args.flag(options, "count_include_pad", Self::count_include_pad)
    }
}

impl FromArgs for Convolve {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        let modes = [
            ("full", Self::full()),
            ("same", Self::same()),
            ("valid", Self::valid()),
        ];
        let mode = args.get::<Json>("mode")?;
        args.flag(
            mode.map_or(Ok(Self::new()), |mode| choice(&mode, &modes))?,
            "direct",
            Self::direct,
        )
    }
}
