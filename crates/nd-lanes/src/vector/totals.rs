//! Moving totals between vectors and memory, where the parts of each lane's state lie together.

use std::ops::Range;

use bytemuck::Zeroable;
use nd_kernel::dispatch;
use nd_kernel::number::Inexact;
use nd_kernel::simd::{Simd, SimdBase};

use super::planes::Padded;
use super::{MAX_LEN, Total, VectorMonoid};

/// What a kernel leaves for each lane.
#[derive(Debug)]
pub enum Destination<S, R> {
    /// A state, to be merged with those of other steps.
    States(S),
    /// The result.
    Results(R),
}

pub(super) type DestinationOf<'a, M, const N: usize> =
    Destination<&'a mut [<M as VectorMonoid<N>>::Part], &'a mut [<M as VectorMonoid<N>>::Result]>;

/// `destination` without its first `lanes` lanes.
#[inline]
pub(super) fn skip<'a, M: VectorMonoid<N>, const N: usize>(
    destination: &'a mut DestinationOf<'_, M, N>,
    lanes: usize,
) -> DestinationOf<'a, M, N> {
    match destination {
        Destination::States(out) => Destination::States(&mut out[N * lanes..]),
        Destination::Results(out) => Destination::Results(&mut out[lanes..]),
    }
}

/// The number of lanes in a vector.
pub(super) const fn vector_len<M: VectorMonoid<N>, S: Simd, const N: usize>() -> usize {
    <M::Parts<S>>::LEN
}

/// A vector of `value`, which is a count.
#[inline(always)]
pub(super) fn splat<S: Simd, V: SimdBase<S, Element: Inexact>>(simd: S, value: usize) -> V {
    V::splat(simd, step_of(value))
}

/// The number of a step, as a float.
#[inline(always)]
pub(super) fn step_of<T: Inexact>(step: usize) -> T {
    // A signed integer converts in one instruction.
    T::of(step as isize as f64)
}

/// 0, 1, 2 and so on.
#[inline(always)]
pub(super) fn indices<S: Simd, V: SimdBase<S, Element: Inexact>>(simd: S) -> V {
    V::from_fn(simd, |index| Inexact::of(index as f64))
}

/// `N` vectors, one after the other.
#[inline(always)]
pub(super) fn load_vectors<S: Simd, V: SimdBase<S>, const N: usize>(
    simd: S,
    parts: &[V::Element],
) -> [V; N] {
    let mut vectors = [V::from_slice(simd, &parts[..V::LEN]); N];
    if const { N == 2 } {
        vectors[N - 1] = V::from_slice(simd, &parts[V::LEN..2 * V::LEN]);
    }
    vectors
}

#[inline(always)]
pub(super) fn store_vectors<S: Simd, V: SimdBase<S>, const N: usize>(
    vectors: [V; N],
    parts: &mut [V::Element],
) {
    for (index, vector) in vectors.iter().enumerate() {
        vector.store_slice(&mut parts[index * V::LEN..][..V::LEN]);
    }
}

#[inline(always)]
fn load_states<S: Simd, V: SimdBase<S>, const N: usize>(simd: S, parts: &[V::Element]) -> [V; N] {
    let mut total = load_vectors::<S, V, N>(simd, parts);
    if const { N == 2 } {
        (total[0], total[N - 1]) = total[0].deinterleave(total[N - 1]);
    }
    total
}

#[inline(always)]
fn store_states<S: Simd, V: SimdBase<S>, const N: usize>(
    mut total: [V; N],
    parts: &mut [V::Element],
) {
    if const { N == 2 } {
        (total[0], total[N - 1]) = total[0].interleave(total[N - 1]);
    }
    store_vectors(total, parts);
}

/// Copies as many of `values` as there is room for.
#[inline(always)]
fn store_some<T: Copy>(values: &[T], out: &mut [T]) {
    match out.get_mut(..values.len()) {
        Some(out) => out.copy_from_slice(values),
        None => {
            // A call of `memcpy` would cost the loop around it its registers.
            for (index, &value) in values.iter().enumerate() {
                if let Some(slot) = out.get_mut(index) {
                    *slot = value;
                }
            }
        }
    }
}

/// Writes the lanes of `total` from the start of `lanes` on, as far as those go.
#[inline(always)]
pub(super) fn store<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    total: Total<M, S, N>,
    lanes: Range<usize>,
    destination: &mut DestinationOf<'_, M, N>,
) {
    let len = vector_len::<M, S, N>();
    match destination {
        Destination::States(out) => {
            let mut parts = [Zeroable::zeroed(); 2 * MAX_LEN];
            store_states(total, &mut parts);
            store_some(&parts[..N * len], &mut out[N * lanes.start..N * lanes.end]);
        }
        Destination::Results(out) => {
            let mut results = [Zeroable::zeroed(); MAX_LEN];
            monoid.finish(total, &mut results[..len]);
            store_some(&results[..len], &mut out[lanes]);
        }
    }
}

/// Writes the `totals` of a row of `lanes`, whose last vector overlaps the one before it.
#[inline(always)]
pub(super) fn store_row<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    totals: &[M::Part],
    delay: M::Parts<S>,
    lanes: Range<usize>,
    destination: &mut DestinationOf<'_, M, N>,
) {
    let len = vector_len::<M, S, N>();
    let (last, totals) = (
        lanes.len().strict_sub(len),
        totals.chunks_exact(N * len).enumerate(),
    );
    match destination {
        Destination::States(out) => {
            let out = &mut out[N * lanes.start..][..N * (last + len)];
            for (vector, total) in totals {
                let total = monoid.delay(load_vectors(simd, total), delay);
                store_states(total, &mut out[N * (vector * len).min(last)..][..N * len]);
            }
        }
        Destination::Results(out) => {
            let out = &mut out[lanes.start..][..last + len];
            for (vector, total) in totals {
                let total = monoid.delay(load_vectors(simd, total), delay);
                monoid.finish(total, &mut out[(vector * len).min(last)..][..len]);
            }
        }
    }
}

/// Writes the lanes of `total` to these `places`.
#[inline(always)]
pub(super) fn scatter<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    total: Total<M, S, N>,
    places: &[usize],
    destination: &mut DestinationOf<'_, M, N>,
) {
    let len = vector_len::<M, S, N>();
    match destination {
        Destination::States(out) => {
            let out = out.as_chunks_mut::<N>().0;
            for lane in 0..len {
                for part in 0..N {
                    out[places[lane]][part] = total[part][lane];
                }
            }
        }
        Destination::Results(out) => {
            let mut results = [Zeroable::zeroed(); MAX_LEN];
            monoid.finish(total, &mut results[..len]);
            for lane in 0..len {
                out[places[lane]] = results[lane];
            }
        }
    }
}

/// Writes `states` to `destination`. If it `merges`, they join the states that are there.
#[inline(never)]
pub(super) fn pass_on<M: VectorMonoid<N>, const N: usize>(
    monoid: M,
    states: &[M::Part],
    merges: bool,
    mut destination: DestinationOf<'_, M, N>,
) {
    dispatch!(UpToAvx2; simd => pass_on_with(monoid, simd, states, merges, &mut destination));
}

#[inline(always)]
fn pass_on_with<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    states: &[M::Part],
    merges: bool,
    destination: &mut DestinationOf<'_, M, N>,
) {
    let (len, lanes) = (vector_len::<M, S, N>(), states.len() / N);
    let states = Padded::new(states, true);
    for first in (0..lanes).step_by(len) {
        let mut total = load_states(simd, states.get(N * first, N * len));
        if let (true, Destination::States(old)) = (merges, &destination) {
            let old = Padded::new(old, first + len > lanes);
            total = monoid.merge(load_states(simd, old.get(N * first, N * len)), total);
        }
        store(monoid, total, first..lanes, destination);
    }
}

/// Merges the states of `lanes` lanes from `from` on into the first ones. Their elements came
/// `delay` steps later. Up to a vector of states beyond the first `lanes` is spoilt.
#[inline(always)]
pub(super) fn merge_into_front<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    states: &mut [M::Part],
    [from, lanes, delay]: [usize; 3],
) {
    for first in (0..lanes).step_by(vector_len::<M, S, N>()) {
        let later = load_states(simd, &states[N * (from + first)..]);
        let front = &mut states[N * first..];
        let later = monoid.delay(later, splat(simd, delay));
        store_states(monoid.merge(load_states(simd, front), later), front);
    }
}

/// Sets a vector of `states` to those of nothing.
#[inline(always)]
pub(super) fn clear<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    states: &mut [M::Part],
) {
    store_states(monoid.identity(simd), states);
}
