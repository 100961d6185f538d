//! The distinct elements of a tensor.

use nd_core::internal::{Outcome, Output, Sink, View, arg, compute_several, view_of};
use nd_core::{DType, Operand, Result, Tensor};
use nd_kernel::alloc::{Scratch, try_with_capacity};

use crate::Sort;
use crate::kernel::stable_order;
use crate::keys::Encoding;
use crate::sorting::{elements_at, sort};

/// The result of [`unique_all`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct UniqueAll<T = Tensor> {
    /// The distinct elements, as [`unique_values`](crate::unique_values()) gives them.
    pub values: T,
    /// The row-major position at which each first occurs.
    pub indices: T,
    /// For each element of the input, its place among the values.
    pub inverse_indices: T,
    /// How often each value occurs.
    pub counts: T,
}

/// The result of [`unique_counts`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct UniqueCounts<T = Tensor> {
    /// The distinct elements, as [`unique_values`](crate::unique_values()) gives them.
    pub values: T,
    /// How often each occurs.
    pub counts: T,
}

/// The result of [`unique_inverse`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct UniqueInverse<T = Tensor> {
    /// The distinct elements, as [`unique_values`](crate::unique_values()) gives them.
    pub values: T,
    /// For each element of the input, its place among the values.
    pub inverse_indices: T,
}

/// The distinct elements, where each first occurs, where each element is among them, and how often
/// each occurs.
///
/// ```
/// # use nd_sort::{self as nd, prelude::*};
/// let unique = tensor![[7, 5], [7, 7]].unique_all()?;
/// assert_eq!((unique.values, unique.indices), (tensor![5, 7], tensor![1_i64, 0]));
/// assert_eq!(unique.inverse_indices, tensor![[1_i64, 0], [1, 1]]);
/// assert_eq!(unique.counts, tensor![1_i64, 3]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn unique_all<X: Operand>(x: X) -> Result<UniqueAll<X::Output>> {
    let [values, indices, inverse_indices, counts] = fields("unique_all", x, all)?;
    Ok(UniqueAll {
        values,
        indices,
        inverse_indices,
        counts,
    })
}

/// The distinct elements, and how often each occurs.
///
/// ```
/// # use nd_sort::{self as nd, prelude::*};
/// let unique = tensor![7, 5, 7].unique_counts()?;
/// assert_eq!((unique.values, unique.counts), (tensor![5, 7], tensor![1_i64, 2]));
/// # Ok::<(), nd::Error>(())
/// ```
pub fn unique_counts<X: Operand>(x: X) -> Result<UniqueCounts<X::Output>> {
    let [values, counts] = fields("unique_counts", x, values_and_counts)?;
    Ok(UniqueCounts { values, counts })
}

/// The distinct elements, and where each element is among them.
///
/// ```
/// # use nd_sort::{self as nd, prelude::*};
/// let unique = tensor![7, 5, 7].unique_inverse()?;
/// assert_eq!((unique.values, unique.inverse_indices), (tensor![5, 7], tensor![1_i64, 0, 1]));
/// # Ok::<(), nd::Error>(())
/// ```
pub fn unique_inverse<X: Operand>(x: X) -> Result<UniqueInverse<X::Output>> {
    let [values, _, inverse_indices, _] = fields("unique_inverse", x, all)?;
    Ok(UniqueInverse {
        values,
        inverse_indices,
    })
}

fn fields<X: Operand, const N: usize>(
    name: &'static str,
    x: X,
    compute: fn(&View<'_>) -> Result<[Tensor; N]>,
) -> Result<[X::Output; N]> {
    let mut fields =
        compute_several(name, &[arg(&x)], N, &|x| compute(x[0]).map(Vec::from))?.into_iter();
    Ok(std::array::from_fn(|_| {
        fields.next().expect("a result for each field")
    }))
}

pub(crate) fn unique_values(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    sink.give(view_of(&sorted_groups(x)?.0).clone())
}

fn values_and_counts(x: &View<'_>) -> Result<[Tensor; 2]> {
    let (values, starts) = sorted_groups(x)?;
    Ok([values, counts(&starts, x.size())?])
}

/// The distinct elements, and where each begins when all are sorted.
fn sorted_groups(x: &View<'_>) -> Result<(Tensor, Vec<u64>)> {
    let sorted = sort(x, &Sort::new().flatten(), Sink::Allocate)?.into_tensor();
    let encoding = Encoding::of(x.dtype());
    let starts = group_starts(encoding, &encoding.encode_all(view_of(&sorted))?, |place| {
        place
    })?;
    Ok((elements_at(view_of(&sorted), &starts)?, starts))
}

fn all(x: &View<'_>) -> Result<[Tensor; 4]> {
    let encoding = Encoding::of(x.dtype());
    let (keys, mut order) = (encoding.encode_all(x)?, Scratch::new(x.size())?);
    stable_order(&keys, encoding.width(), &mut order, true);
    let starts = group_starts(encoding, &keys, |place| order[place] as usize)?;
    let firsts = indices(starts.iter().map(|&start| order[start as usize]))?;
    let inverse = Output::new(x.shape(), DType::I64)?.allocate(|mut out| {
        let inverse = out.as_slice::<i64>().expect("a new tensor is contiguous");
        for (group, (start, end)) in (0..).zip(bounds(&starts, x.size())) {
            for &position in &order[start as usize..end as usize] {
                inverse[position as usize] = group;
            }
        }
        Ok(())
    })?;
    let values = elements_at(x, bytemuck::cast_slice(firsts.as_slice::<i64>()?))?;
    Ok([values, firsts, inverse, counts(&starts, x.size())?])
}

/// The places in sorted order at which a new value begins. `position` gives the key at a place.
fn group_starts(
    encoding: Encoding,
    keys: &[u64],
    position: impl Fn(usize) -> usize,
) -> Result<Vec<u64>> {
    let (width, mut previous) = (encoding.width(), None::<&[u64]>);
    let len = keys.len() / width;
    let mut starts = try_with_capacity(len)?;
    for place in 0..len {
        let key = &keys[position(place) * width..][..width];
        // Calling `memcmp` for the usual single word would take most of the time.
        let repeats =
            previous.is_some_and(|previous| previous.iter().zip(key).all(|(a, b)| a == b));
        if !repeats || encoding.is_unordered(key) {
            starts.push(place as u64);
        }
        previous = Some(key);
    }
    Ok(starts)
}

fn bounds(starts: &[u64], size: usize) -> impl ExactSizeIterator<Item = (u64, u64)> {
    let end = move |group: usize| starts.get(group + 1).copied().unwrap_or(size as u64);
    starts
        .iter()
        .enumerate()
        .map(move |(group, &start)| (start, end(group)))
}

fn counts(starts: &[u64], size: usize) -> Result<Tensor> {
    indices(bounds(starts, size).map(|(start, end)| end - start))
}

fn indices(numbers: impl ExactSizeIterator<Item = u64>) -> Result<Tensor> {
    let mut indices = try_with_capacity(numbers.len())?;
    indices.extend(numbers.map(|number| number as i64));
    Ok(indices.into())
}
