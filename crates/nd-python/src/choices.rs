//! The arguments that are particular to one family of operations, most of them words.

use ndkit::{
    Channels, Convolve, GridIndexing, Integers, Norm, Order, PadMode, PadWidth, Padding,
    QuantileMethod as Method, SearchSide, Sections, StftPad, Tensordot,
};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::args::{FromPython, choice, from_python, is_list};
use crate::error::{Result, raise};
use crate::job::Job;

from_python! {
    Order => |value, _| choice(value, &[("C", Self::C), ("F", Self::F)]);
    GridIndexing => |value, _| choice(value, &[("xy", Self::Xy), ("ij", Self::Ij)]);
    SearchSide => |value, _| choice(value, &[("left", Self::Left), ("right", Self::Right)]);
    Norm => |value, _| match value.is_none() {
        true => Ok(Self::Backward),
        false => choice(value, &[("backward", Self::Backward), ("ortho", Self::Ortho), ("forward", Self::Forward)]),
    };
    StftPad => |value, _| choice(value, &[("reflect", Self::Reflect), ("constant", Self::Zeros), ("edge", Self::Edge)]);
    Convolve => |value, _| choice(value, &[("full", Self::full()), ("same", Self::same()), ("valid", Self::valid())]);
    PadMode => |value, _| choice(value, &[
        ("constant", Self::Constant),
        ("edge", Self::Edge),
        ("reflect", Self::Reflect),
        ("symmetric", Self::Symmetric),
        ("wrap", Self::Wrap),
    ]);
    Channels => |value, _| choice(value, &[
        ("NWC", Self::Last),
        ("NHWC", Self::Last),
        ("NDHWC", Self::Last),
        ("channel_last", Self::Last),
        ("NCW", Self::First),
        ("NCHW", Self::First),
        ("NCDHW", Self::First),
        ("channel_first", Self::First),
    ]);
    Method => |value, _| choice(value, &[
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
    ]);
    Padding => |value, job| padding(value, job);
    PadWidth => |value, job| pad_width(value, job);
    Sections => |value, job| Ok(match value.len() {
        Ok(_) => Integers::read(value, job)?[..].into(),
        Err(_) => usize::read(value, job)?.into(),
    });
    Tensordot => |value, job| Ok(match is_list(value) {
        true => pair::<Integers>(Vec::read(value, job)?)?.into(),
        false => usize::read(value, job)?.into(),
    });
}

/// Two items, or one that stands for both.
fn pair<T: Clone>(items: Vec<T>) -> Result<(T, T)> {
    match &items[..] {
        [both] => Ok((both.clone(), both.clone())),
        [first, second] => Ok((first.clone(), second.clone())),
        _ => raise!(PyValueError, "a pair has 2 items, not {}", items.len()),
    }
}

fn padding(value: &Bound<'_, PyAny>, job: &Job<'_>) -> Result<Padding> {
    if value.is_instance_of::<PyString>() {
        return choice(value, &[("SAME", Padding::SAME), ("VALID", Padding::VALID)]);
    }
    if !is_list(value) {
        return Ok(isize::read(value, job)?.into());
    }
    let axes = Vec::<Integers>::read(value, job)?;
    let sides = axes.iter().map(|sides| pair(sides.to_vec()));
    Ok(sides.collect::<Result<Vec<_>>>()?.into())
}

/// NumPy's forms: a number, a pair for every axis, or a list of pairs.
fn pad_width(value: &Bound<'_, PyAny>, job: &Job<'_>) -> Result<PadWidth> {
    if !is_list(value) || !is_list(&value.get_item(0).unwrap_or_else(|_| value.clone())) {
        return Ok(pair::<usize>(Vec::read(value, job)?)?.into());
    }
    let axes = Vec::<Vec<usize>>::read(value, job)?;
    Ok(axes
        .into_iter()
        .map(pair)
        .collect::<Result<Vec<_>>>()?
        .into())
}
