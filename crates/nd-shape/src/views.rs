//! Changes of shape that share storage, and `astype`.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{
    self, Context, Dims, Outcome, Output, Sink, View, arg, compute_several, ensure, error,
    infer_shape, require_conversion, resolve_axes, resolve_axis, views,
};
use nd_core::{Axes, DType, Integers, Operand, Result, Shape};

use crate::{Reshape, Slices};

pub(crate) fn reshape(x: &View<'_>, shape: &Integers, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(views::reshape(x, shape)?)
}

pub(crate) fn reshape_with(
    x: &View<'_>,
    shape: &Integers,
    options: &Reshape,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let Some(copies) = options.copy else {
        return reshape(x, shape, sink);
    };
    let shape = infer_shape(x.shape(), shape)?;
    if copies {
        let copied = Output::new(x.shape(), x.dtype())?.allocate(|out| copy(x, out))?;
        return sink.give(internal::view_of(&copied).reshape(&shape)?);
    }
    let layout = internal::Layout::reshape(x, &shape).ok_or_else(|| {
        let (own, strides) = (x.shape(), x.strides());
        error!(
            Value,
            "shape {own:?} with strides {strides:?} cannot become {shape:?} without a copy"
        )
    })?;
    sink.give(x.with_layout(layout))
}

pub(crate) fn ravel(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(x.reshape(&[x.size()])?)
}

pub(crate) fn transpose(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(x.permute(&(0..x.ndim()).rev().collect::<Dims>()))
}

pub(crate) fn permute_dims(x: &View<'_>, axes: &Integers, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(views::permute_dims(x, axes)?)
}

pub(crate) fn swap_axes(
    x: &View<'_>,
    first: isize,
    second: isize,
    sink: Sink<'_>,
) -> Result<Outcome> {
    sink.give(views::swap_axes(x, first, second)?)
}

pub(crate) fn moveaxis(
    x: &View<'_>,
    source: &Integers,
    destination: &Integers,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (source, destination) = (&source[..], &destination[..]);
    ensure!(
        source.len() == destination.len(),
        Axis,
        "the axes {source:?} need as many destinations, not {destination:?}"
    );
    let moved = resolve_axes(&source.into(), x.ndim())?;
    let places = resolve_axes(&destination.into(), x.ndim())?;
    let mut others = (0..x.ndim()).filter(|axis| !moved.contains(axis));
    let axis_at = |place| match places.iter().position(|&own| own == place) {
        Some(i) => Some(moved[i]),
        None => others.next(),
    };
    sink.give(x.permute(&(0..x.ndim()).filter_map(axis_at).collect::<Dims>()))
}

pub(crate) fn flip(x: &View<'_>, axes: &Axes, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(views::flip(x, axes)?)
}

pub(crate) fn expand_dims(x: &View<'_>, axes: &Integers, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(views::expand_dims(x, axes)?)
}

pub(crate) fn squeeze(x: &View<'_>, axes: &Axes, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(views::squeeze(x, axes)?)
}

pub(crate) fn broadcast_to(x: &View<'_>, shape: &Shape, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(x.broadcast_to(shape)?)
}

pub(crate) fn slice(x: &View<'_>, parts: &Slices, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(x.with_layout(x.slice(&parts.0)?))
}

pub(crate) fn astype(x: &View<'_>, dtype: DType, sink: Sink<'_>) -> Result<Outcome> {
    if dtype == x.dtype() {
        return sink.give(x.clone());
    }
    require_conversion(x.dtype(), dtype)?;
    sink.write(Output::like(x, dtype), |out| copy(x, out))
}

/// The arrays, each broadcast to the shape that all of them broadcast to. Each keeps its dtype
/// and shares its storage.
///
/// ```
/// # use nd_shape::{self as nd, prelude::*};
/// let both = nd::broadcast_arrays([tensor![[1], [2]], tensor![0.5, 1.5]])?;
/// assert_eq!(both, [tensor![[1, 1], [2, 2]], tensor![[0.5, 1.5], [0.5, 1.5]]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn broadcast_arrays<X: Operand>(arrays: impl IntoIterator<Item = X>) -> Result<Vec<X::Output>> {
    let arrays: Vec<_> = arrays.into_iter().collect();
    let args: Vec<_> = arrays.iter().map(arg).collect();
    compute_several("broadcast_arrays", &args, args.len(), &broadcast_all)
}

fn broadcast_all(arrays: &[&View<'_>]) -> Result<Vec<nd_core::Tensor>> {
    let shape = internal::broadcast_shapes(&arrays.iter().map(|x| x.shape()).collect::<Vec<_>>())?;
    let broadcast = |x: &&View<'_>| View::clone(x).into_tensor()?.broadcast_to(&shape[..]);
    arrays.iter().map(broadcast).collect()
}

/// The shape that all of `shapes` broadcast to.
///
/// ```
/// assert_eq!(nd_shape::broadcast_shapes([vec![4, 1], vec![3]])?, [4, 3]);
/// # Ok::<(), nd_shape::Error>(())
/// ```
pub fn broadcast_shapes(shapes: impl IntoIterator<Item = impl Into<Shape>>) -> Result<Vec<usize>> {
    let shapes: Vec<Shape> = shapes.into_iter().map(Into::into).collect();
    let common =
        internal::broadcast_shapes(&shapes.iter().map(|shape| &shape[..]).collect::<Vec<_>>());
    Ok(common.during("broadcast_shapes")?.into_vec())
}

/// `x` and the position of `axis`, or without an axis, `x` flattened and 0.
pub(crate) fn along_or_flat<'a>(x: &View<'a>, axis: Option<isize>) -> Result<(View<'a>, usize)> {
    match axis {
        Some(axis) => Ok((x.clone(), resolve_axis(axis, x.ndim())?)),
        None => Ok((x.reshape(&[x.size()])?, 0)),
    }
}

/// A length that must fit an address, from arithmetic that may have overflowed.
pub(crate) fn checked_len(len: Option<usize>, axis: usize) -> Result<usize> {
    len.ok_or_else(|| {
        error!(
            Overflow,
            "axis {axis} of the result is longer than an address can count"
        )
    })
}
