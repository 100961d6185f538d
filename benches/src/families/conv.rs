//! ndkit's side of `rows/conv.toml`.

use anyhow::{Context, Result, bail};
use ndkit::{Channels, Conv, ConvTranspose, Padding, Pool};
use serde_json::Value;

use crate::{Call, Case};

/// Applies the parameters that both directions share.
macro_rules! options {
    ($options:ident, $case:ident) => {{
        let options = $options::padded(padding($case)?)
            .stride(per_axis($case, "stride")?)
            .dilation(per_axis($case, "dilation")?)
            .groups($case.param("groups")?.unwrap_or(1))
            .data_format(channels($case, "data_format")?)
            .filter_format(channels($case, "filter_format")?);
        match $case.inputs()?.get(2) {
            Some(bias) => options.bias(bias),
            None => options,
        }
    }};
}

pub fn call(case: &Case) -> Result<Call> {
    if case.op().contains("_pool") {
        pooling(case)
    } else {
        convolution(case)
    }
}

fn pooling(case: &Case) -> Result<Call> {
    let window: usize = case.param("window")?.context("pooling needs a window")?;
    let x = case.input(0)?;
    let pool = Pool::new(window)
        .stride(case.param("stride")?.unwrap_or(window))
        .data_format(channels(case, "data_format")?);
    Ok(match case.op() {
        "max_pool1d" => Call::new(move || ndkit::max_pool1d(&x, &pool)),
        "max_pool2d" => Call::new(move || ndkit::max_pool2d(&x, &pool)),
        "max_pool3d" => Call::new(move || ndkit::max_pool3d(&x, &pool)),
        "avg_pool1d" => Call::new(move || ndkit::avg_pool1d(&x, &pool)),
        "avg_pool2d" => Call::new(move || ndkit::avg_pool2d(&x, &pool)),
        "avg_pool3d" => Call::new(move || ndkit::avg_pool3d(&x, &pool)),
        _ => return Err(case.unknown_op()),
    })
}

fn convolution(case: &Case) -> Result<Call> {
    let (x, w) = (case.input(0)?, case.input(1)?);
    let forward = options!(Conv, case).input_dilation(per_axis(case, "input_dilation")?);
    let back = options!(ConvTranspose, case);
    Ok(match case.op() {
        "conv1d" => Call::new(move || ndkit::conv1d(&x, &w, &forward)),
        "conv2d" => Call::new(move || ndkit::conv2d(&x, &w, &forward)),
        "conv3d" => Call::new(move || ndkit::conv3d(&x, &w, &forward)),
        "depthwise_conv2d" => Call::new(move || ndkit::depthwise_conv2d(&x, &w, &forward)),
        "conv1d_transpose" => Call::new(move || ndkit::conv1d_transpose(&x, &w, &back)),
        "conv2d_transpose" => Call::new(move || ndkit::conv2d_transpose(&x, &w, &back)),
        "conv3d_transpose" => Call::new(move || ndkit::conv3d_transpose(&x, &w, &back)),
        _ => return Err(case.unknown_op()),
    })
}

fn per_axis(case: &Case, name: &str) -> Result<Vec<usize>> {
    Ok(case.param_list(name)?.unwrap_or(vec![1]))
}

fn padding(case: &Case) -> Result<Padding> {
    Ok(match case.param::<Value>("padding")? {
        None => Padding::SAME,
        Some(name) if name == "same" => Padding::SAME,
        Some(name) if name == "valid" => Padding::VALID,
        Some(amount @ Value::Number(_)) => serde_json::from_value::<isize>(amount)?.into(),
        Some(sides) => serde_json::from_value::<Vec<(isize, isize)>>(sides)?.into(),
    })
}

fn channels(case: &Case, name: &str) -> Result<Channels> {
    match case.param::<String>(name)?.as_deref() {
        None | Some("last") => Ok(Channels::Last),
        Some("first") => Ok(Channels::First),
        Some(other) => bail!("{name} is {other:?}, not \"first\" or \"last\""),
    }
}
