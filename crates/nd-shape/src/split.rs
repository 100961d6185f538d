//! Cutting a tensor into parts that share its storage.

use nd_core::internal::{View, arg, compute_several, ensure, resolve_axis};
use nd_core::{Operand, Result, Tensor};
use nd_kernel::alloc::try_with_capacity;

use crate::arguments::Cuts;
use crate::{Sections, SliceRange, Split};

/// The slices of `x` at each index of an axis, by default the first. It undoes
/// [`stack`](crate::stack).
///
/// ```
/// # use nd_shape::{self as nd, prelude::*};
/// assert_eq!(tensor![[1, 2], [3, 4]].unstack(1)?, [tensor![1, 3], tensor![2, 4]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn unstack<X: Operand>(x: X, options: impl Into<Split>) -> Result<Vec<X::Output>> {
    let options = options.into();
    compute_several("unstack", &[arg(&x)], 0, &|x| slices(x[0], &options))
}

/// Cuts `x` along an axis, by default the first: into a number of equal parts, or before each of a
/// list of indices.
///
/// ```
/// # use nd_shape::{self as nd, prelude::*};
/// let x = tensor![1, 2, 3, 4];
/// assert_eq!(x.split(2, ())?, [tensor![1, 2], tensor![3, 4]]);
/// assert_eq!(x.split([1, -1], ())?, [tensor![1], tensor![2, 3], tensor![4]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn split<X: Operand>(
    x: X,
    sections: impl Into<Sections>,
    options: impl Into<Split>,
) -> Result<Vec<X::Output>> {
    let (Sections(cuts), options) = (sections.into(), options.into());
    compute_several("split", &[arg(&x)], 0, &|x| {
        parts(x[0], &cuts, &options, true)
    })
}

/// Like [`split`], but a number of parts need not divide the axis: the first ones are one longer.
///
/// ```
/// # use nd_shape::{self as nd, prelude::*};
/// assert_eq!(tensor![1, 2, 3].array_split(2, ())?, [tensor![1, 2], tensor![3]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn array_split<X: Operand>(
    x: X,
    sections: impl Into<Sections>,
    options: impl Into<Split>,
) -> Result<Vec<X::Output>> {
    let (Sections(cuts), options) = (sections.into(), options.into());
    compute_several("array_split", &[arg(&x)], 0, &|x| {
        parts(x[0], &cuts, &options, false)
    })
}

fn slices(x: &View<'_>, options: &Split) -> Result<Vec<Tensor>> {
    let axis = resolve_axis(options.axis, x.ndim())?;
    tensors(x.shape()[axis], |i| x.index_axis(axis, i))
}

fn parts(x: &View<'_>, cuts: &Cuts, options: &Split, equal: bool) -> Result<Vec<Tensor>> {
    let axis = resolve_axis(options.axis, x.ndim())?;
    let len = x.shape()[axis];
    match *cuts {
        Cuts::Count(count) => {
            ensure!(count > 0, Value, "the number of parts is 0");
            ensure!(
                !equal || len.is_multiple_of(count),
                Shape,
                "axis {axis} of length {len} has no {count} equal parts; `array_split` allows unequal ones"
            );
            let start = |i: usize| i * (len / count) + i.min(len % count);
            tensors(count, |i| x.narrow(axis, start(i)..start(i + 1)))
        }
        Cuts::Before(ref indices) => tensors(indices.len() + 1, |i| {
            let start = i.checked_sub(1).map(|before| indices[before]);
            x.narrow(
                axis,
                SliceRange::new(start, indices.get(i).copied()).span(len),
            )
        }),
    }
}

fn tensors<'a>(count: usize, part: impl Fn(usize) -> View<'a>) -> Result<Vec<Tensor>> {
    let mut tensors = try_with_capacity(count)?;
    for i in 0..count {
        tensors.push(part(i).into_tensor()?);
    }
    Ok(tensors)
}
