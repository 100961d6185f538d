//! Reading and assigning by subscript, and taking along an axis.

mod lookups;
mod picked;
mod plan;
mod subscript;
mod transfer;

use nd_core::internal::elementwise::copy;
use nd_core::internal::{
    Context, Dims, Outcome, Output, Sink, Strides, View, arg, broadcast_shapes, check_assignable,
    ensure, error, view_mut_of,
};
use nd_core::{ArrayLike, Result, Tensor};

use self::picked::{Pick, Picked};
use self::plan::Plan;
pub use self::subscript::{SliceRange, Subscript, SubscriptItem};
use self::transfer::{Numbered, gather, gather_lanes};
use crate::views::along_or_flat;
use crate::{Take, TakeAlongAxis};

pub(crate) fn index(x: &View<'_>, subscript: &Subscript, sink: Sink<'_>) -> Result<Outcome> {
    let plan = Plan::new(subscript, x.shape())?;
    if plan.is_basic() {
        return sink.give(x.with_layout(x.slice(&plan.basic)?));
    }
    write_picked(x, &plan.picked(x)?, sink)
}

pub(crate) fn take(
    x: &View<'_>,
    indices: &View<'_>,
    options: &Take,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (x, axis) = along_or_flat(x, options.axis)?;
    take_at(&x, indices, axis, sink)
}

pub(crate) fn take_at(
    x: &View<'_>,
    indices: &View<'_>,
    axis: usize,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (mut shape, mut strides): (Dims, Strides) = x.axes().unzip();
    let pick = Pick::along(
        indices.borrowed(),
        axis,
        shape.remove(axis),
        strides.remove(axis),
    )?;
    shape.insert_from_slice(axis, indices.shape());
    strides.insert_many(axis, indices.shape().iter().map(|_| 0));
    let picked = Picked::new(shape, strides, x.origin(), vec![pick], x.ndim() - 1 - axis)?;
    write_picked(x, &picked, sink)
}

pub(crate) fn take_along_axis(
    x: &View<'_>,
    indices: &View<'_>,
    options: &TakeAlongAxis,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (x, axis) = along_or_flat(x, options.axis)?;
    ensure!(
        indices.ndim() == x.ndim(),
        Shape,
        "the indices have shape {:?}, but need as many axes as shape {:?}",
        indices.shape(),
        x.shape()
    );
    let (mut lanes, mut strides): (Dims, Strides) = x.axes().unzip();
    let pick = Pick::along(indices.borrowed(), axis, lanes[axis], strides[axis])?;
    lanes[axis] = 1;
    for (stride, _) in strides.iter_mut().zip(&lanes).filter(|&(_, &len)| len == 1) {
        *stride = 0;
    }
    let shape = broadcast_shapes(&[&lanes, indices.shape()])
        .about(format_args!("apart from axis {axis}"))?;
    write_picked(
        &x,
        &Picked::new(shape, strides, x.origin(), vec![pick], 0)?,
        sink,
    )
}

fn write_picked(x: &View<'_>, picked: &Picked<'_>, sink: Sink<'_>) -> Result<Outcome> {
    let lanes = picked.lanes(x.dtype());
    // Lookups notice a bad index by themselves, which is early enough if the result is a new tensor.
    if lanes.is_none() || !sink.allocates() {
        picked.check()?;
    }
    sink.write(
        Output::new(picked.shape(), x.dtype())?,
        |out| match &lanes {
            Some(lanes) => match gather_lanes(x, lanes, out)? {
                true => Ok(()),
                false => picked.check(),
            },
            None => gather(x, picked, out),
        },
    )
}

/// Python's `x[subscript] = values`: overwrites what [`index`](crate::index()) would select.
///
/// The values are broadcast and keep the dtype of `x`, as in [`Tensor::assign`]. Where index arrays
/// name an element twice, the later value stays. On an error, nothing is written.
///
/// ```
/// # use nd_shape::{self as nd, prelude::*};
/// let mut x = tensor![[1, 2, 3], [4, 5, 6]];
/// nd::index_put(&mut x, idx![.., [2, 0]], [-3, -1])?;
/// x.index_put(tensor![[false, true, false], [false, false, false]], 0)?;
/// assert_eq!(x, tensor![[-1, 0, -3], [-1, 5, -3]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn index_put(
    x: &mut Tensor,
    subscript: impl Into<Subscript>,
    values: impl ArrayLike,
) -> Result<()> {
    arg(&values)
        .view()
        .and_then(|values| put(x, &subscript.into(), values))
        .during("index_put")
}

fn put(x: &mut Tensor, subscript: &Subscript, values: &View<'_>) -> Result<()> {
    check_assignable(values, x.dtype())?;
    let plan = Plan::new(subscript, x.shape())?;
    let out = view_mut_of(x)?;
    if plan.is_basic() {
        let out = out.slice(&plan.basic)?;
        return copy(&fitted(values, out.shape())?, out);
    }
    let out = Numbered::new(out)?;
    let picked = plan.picked(&out.layout)?;
    picked.check()?;
    out.scatter(&picked, &fitted(values, picked.shape())?)
}

/// Broadcasts `values` to `shape`. As in NumPy, they may have surplus leading axes of length 1.
fn fitted<'a>(values: &View<'a>, shape: &[usize]) -> Result<View<'a>> {
    let mut trimmed = values.clone();
    while trimmed.ndim() > shape.len() && trimmed.shape()[0] == 1 {
        trimmed = trimmed.index_axis(0, 0);
    }
    trimmed.broadcast_to(shape).map_err(|_| {
        let own = values.shape();
        error!(
            Shape,
            "values of shape {own:?} do not broadcast to the selected shape {shape:?}"
        )
    })
}

/// [`index_put`] as a method of [`Tensor`]. This trait is sealed.
pub trait IndexMethods: sealed::Sealed {
    /// See [`index_put`].
    fn index_put(&mut self, subscript: impl Into<Subscript>, values: impl ArrayLike) -> Result<()>;
}

impl IndexMethods for Tensor {
    fn index_put(&mut self, subscript: impl Into<Subscript>, values: impl ArrayLike) -> Result<()> {
        index_put(self, subscript, values)
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for nd_core::Tensor {}
}
