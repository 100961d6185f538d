//! The arguments of hand-written types that are particular to one family of operations.

use ndkit::{Convolve, Integers, Order, PadWidth, Padding, Sections, Tensordot};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::args::{FromPython, choice, from_python, is_list};
use crate::error::{Result, raise};
use crate::execution::Execution;

from_python! {
    Order => |value, _| choice(value, &[("C", Self::C), ("F", Self::F)]);
    Convolve => |value, _| choice(value, &[("full", Self::full()), ("same", Self::same()), ("valid", Self::valid())]);
    Padding => |value, execution| padding(value, execution);
    PadWidth => |value, execution| pad_width(value, execution);
    Sections => |value, execution| Ok(match value.len() {
        Ok(_) => Integers::read(value, execution)?[..].into(),
        Err(_) => usize::read(value, execution)?.into(),
    });
    Tensordot => |value, execution| Ok(match is_list(value) {
        true => pair::<Integers>(Vec::read(value, execution)?)?.into(),
        false => usize::read(value, execution)?.into(),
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

fn padding(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<Padding> {
    if value.is_instance_of::<PyString>() {
        return choice(value, &[("SAME", Padding::SAME), ("VALID", Padding::VALID)]);
    }
    if !is_list(value) {
        return Ok(isize::read(value, execution)?.into());
    }
    let axes = Vec::<Integers>::read(value, execution)?;
    let sides = axes.iter().map(|sides| pair(sides.to_vec()));
    Ok(sides.collect::<Result<Vec<_>>>()?.into())
}

/// NumPy's forms: a number, a pair for every axis, or a list of pairs.
fn pad_width(value: &Bound<'_, PyAny>, execution: &Execution<'_>) -> Result<PadWidth> {
    let first = match is_list(value) {
        true => crate::args::items(value)?.next().transpose()?,
        false => None,
    };
    if !first.is_some_and(|first| is_list(&first)) {
        return Ok(pair::<usize>(Vec::read(value, execution)?)?.into());
    }
    let axes = Vec::<Vec<usize>>::read(value, execution)?;
    Ok(axes
        .into_iter()
        .map(pair)
        .collect::<Result<Vec<_>>>()?
        .into())
}
