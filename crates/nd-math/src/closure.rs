//! A user's closure as an element-wise operation.

use std::ops::Range;
use std::time::Instant;

use nd_core::internal::elementwise::{self, Input, Kernel};
use nd_core::internal::{
    Outcome, Output, Sink, View, ViewMut, arg, compute, compute_into, ensure, kernels, promote,
    view_of,
};
use nd_core::{ArrayLike, DType, Destination, Element, Joined, Operand, Result, Tensor};

/// The share of the elements that is timed, to learn whether the closure is worth threads.
const TIMED_SHARE: usize = 32;
/// From this many elements on, any closure is.
const ALWAYS_PARALLEL: usize = 1 << 20;

/// `f` of every element, on several threads if that takes long enough.
///
/// The closure is called once for each element, in no particular order, and its result type sets
/// the dtype. The dtype of `x` must be that of its argument, or one that promotes to it.
///
/// ```
/// # use nd_math::{self as nd, prelude::*};
/// let leaky = nd::map(&tensor![-2.0_f32, 3.0], |x: f32| x.max(0.25 * x))?;
/// assert_eq!(leaky, tensor![-0.5_f32, 3.0]);
/// assert_eq!(tensor![3, 4].map(|n: i64| n % 2 == 0)?, tensor![false, true]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn map<X: Operand, A: Element, R: Element>(
    x: X,
    f: impl Fn(A) -> R + Sync,
) -> Result<X::Output> {
    compute("map", &[arg(&x)], &|x, sink| {
        run(x, &[A::DTYPE], R::DTYPE, sink, &|x, out| {
            kernels::map(x, out, &f)
        })
    })
}

/// [`map`] into [`out`](Destination).
pub fn map_into<X: Operand, A: Element, R: Element>(
    x: X,
    f: impl Fn(A) -> R + Sync,
    out: impl Destination<X::Output>,
) -> Result<()> {
    compute_into("map", &[arg(&x)], out, &|x, sink| {
        run(x, &[A::DTYPE], R::DTYPE, sink, &|x, out| {
            kernels::map(x, out, &f)
        })
    })
}

/// [`map`] over the pairs of elements of two operands, which broadcast.
///
/// ```
/// # use nd_math::{self as nd, prelude::*};
/// let gaps = nd::zip_map(&tensor![[1], [9]], &tensor![2, 5], i32::abs_diff)?;
/// assert_eq!(gaps, tensor![[1_u32, 4], [7, 4]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn zip_map<X1: Operand, X2: Operand, A: Element, B: Element, R: Element>(
    x1: X1,
    x2: X2,
    f: impl Fn(A, B) -> R + Sync,
) -> Result<Joined<X1, X2>> {
    compute("zip_map", &[arg(&x1), arg(&x2)], &|x, sink| {
        run(x, &[A::DTYPE, B::DTYPE], R::DTYPE, sink, &|x, out| {
            kernels::zip(x, out, &f)
        })
    })
}

/// [`zip_map`] into [`out`](Destination).
pub fn zip_map_into<X1: Operand, X2: Operand, A: Element, B: Element, R: Element>(
    x1: X1,
    x2: X2,
    f: impl Fn(A, B) -> R + Sync,
    out: impl Destination<Joined<X1, X2>>,
) -> Result<()> {
    compute_into("zip_map", &[arg(&x1), arg(&x2)], out, &|x, sink| {
        run(x, &[A::DTYPE, B::DTYPE], R::DTYPE, sink, &|x, out| {
            kernels::zip(x, out, &f)
        })
    })
}

/// [`map`] and [`zip_map`] as methods of a tensor. This trait is sealed.
///
/// A container's methods of these names hand whole leaves to the closure; for its elements, call
/// the functions.
pub trait MapMethods: ArrayLike {
    /// See [`map`].
    fn map<A: Element, R: Element>(&self, f: impl Fn(A) -> R + Sync) -> Result<Tensor>;

    /// See [`zip_map`].
    fn zip_map<X2: Operand, A: Element, B: Element, R: Element>(
        &self,
        x2: X2,
        f: impl Fn(A, B) -> R + Sync,
    ) -> Result<X2::Output>;
}

impl MapMethods for Tensor {
    fn map<A: Element, R: Element>(&self, f: impl Fn(A) -> R + Sync) -> Result<Tensor> {
        map(self, f)
    }

    fn zip_map<X2: Operand, A: Element, B: Element, R: Element>(
        &self,
        x2: X2,
        f: impl Fn(A, B) -> R + Sync,
    ) -> Result<X2::Output> {
        zip_map(self, x2, f)
    }
}

fn run(
    operands: &[&View<'_>],
    dtypes: &[DType],
    result: DType,
    sink: Sink<'_>,
    kernel: &Kernel<'_>,
) -> Result<Outcome> {
    for (x, &wanted) in operands.iter().zip(dtypes) {
        ensure!(
            takes(wanted, x)?,
            DType,
            "the closure takes {wanted}, which cannot hold {}; change its argument, or convert with `astype`",
            x.dtype()
        );
    }
    sink.write(Output::elementwise(operands, result)?, |out| {
        fill(operands, dtypes, out, kernel)
    })
}

/// Whether the elements of `x` promote to `dtype`.
fn takes(dtype: DType, x: &View<'_>) -> Result<bool> {
    if x.dtype() == dtype {
        return Ok(true);
    }
    let nothing = Output::new(&[0], dtype)?.zeros()?;
    Ok(x.dtype().is_numeric() && promote(&[view_of(&nothing), x])? == dtype)
}

fn fill(
    operands: &[&View<'_>],
    dtypes: &[DType],
    out: ViewMut<'_>,
    kernel: &Kernel<'_>,
) -> Result<()> {
    let fill_part = |operands: &[&View<'_>], out, nanos_each| {
        let input = |k: usize| Input::View(operands[k], dtypes[k]);
        elementwise::run(
            &[input(0), input(operands.len() - 1)][..operands.len()],
            out,
            nanos_each,
            kernel,
        )
    };
    let size = out.size();
    if !(TIMED_SHARE..ALWAYS_PARALLEL).contains(&size) {
        return fill_part(operands, out, 1.0);
    }
    // The first of the axes that can be cut finely enough, or else the longest.
    let finest = (0..out.ndim())
        .rev()
        .max_by_key(|&axis| out.shape()[axis].min(TIMED_SHARE));
    let axis = finest.unwrap_or_default();
    let len = out.shape()[axis];
    let whole = operands
        .iter()
        .map(|x| x.broadcast_to(out.shape()))
        .collect::<Result<Vec<_>>>()?;
    let fill_range = |range: Range<usize>, out, nanos_each| {
        let parts: Vec<_> = whole
            .iter()
            .map(|x| x.narrow(axis, range.clone()))
            .collect();
        fill_part(&parts.iter().collect::<Vec<_>>(), out, nanos_each)
    };
    let cut = len.div_ceil(TIMED_SHARE);
    let (head, rest) = out.split_at(axis, cut);
    let (timed, started) = (head.size(), Instant::now());
    fill_range(0..cut, head, 0.0)?;
    let nanos_each = started.elapsed().as_nanos() as f32 / timed as f32;
    fill_range(cut..len, rest, nanos_each)
}
