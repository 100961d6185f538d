//! The inner loops that reduce eight streams of vectors, each to a total of its own.

use nd_kernel::number::Inexact;
use nd_kernel::simd::{Select, Simd, SimdBase, opaque};

use super::totals::{indices, splat, step_of, vector_len};
use super::{STREAMS, STRETCH, Total, VectorMonoid};

pub(super) type Mask<M, S, const N: usize> =
    <<M as VectorMonoid<N>>::Items<S> as SimdBase<S>>::Mask;

/// Where the vectors of a stream are, and which steps they stand for.
#[derive(Clone, Copy)]
pub(super) struct Walk<K> {
    /// The elements that a stream spans.
    pub(super) reach: usize,
    /// The vectors, but for the last.
    pub(super) count: usize,
    pub(super) first: usize,
    pub(super) stride: isize,
    /// The steps from one vector to the next.
    pub(super) steps: usize,
    /// The place and the step of the last vector, and the elements of it that count.
    pub(super) last: (usize, usize, K),
}

/// Elements in which a walk is known to fit from any start that has been checked.
#[derive(Clone, Copy)]
pub(super) struct Streams<'a, T, K> {
    elements: &'a [T],
    /// The number of places where a stream may start.
    starts: usize,
    walk: Walk<K>,
}

impl<'a, T, K> Streams<'a, T, K> {
    /// Panics unless the vectors of `walk`, which have `len` elements, stay within its reach.
    #[inline(always)]
    pub(super) fn new(elements: &'a [T], walk: Walk<K>, len: usize) -> Self {
        let (room, span) = (
            walk.reach.strict_sub(len),
            walk.stride
                .strict_mul(walk.count.saturating_sub(1) as isize),
        );
        assert!(
            walk.first <= room && walk.first.strict_add_signed(span) <= room && walk.last.0 <= room
        );
        let starts = (elements.len() + 1).saturating_sub(walk.reach);
        Self {
            elements,
            starts,
            walk,
        }
    }
}

/// The walk along `steps` adjacent elements. Its last vector overlaps the one before it, or
/// reaches past a line that is shorter.
#[inline(always)]
pub(super) fn along<M: VectorMonoid<N>, S: Simd, const N: usize>(
    simd: S,
    steps: usize,
) -> Walk<Mask<M, S, N>> {
    let len = vector_len::<M, S, N>();
    let (count, start) = ((steps - 1) / len, steps.saturating_sub(len));
    let offsets = indices::<S, M::Items<S>>(simd);
    let is_new = offsets.simd_ge(splat::<S, M::Items<S>>(simd, count * len - start));
    let is_inside = offsets.simd_lt(splat::<S, M::Items<S>>(simd, steps - start));
    Walk {
        reach: start + len,
        count,
        first: 0,
        stride: len as isize,
        steps: len,
        last: (start, start, is_new & is_inside),
    }
}

#[inline(always)]
pub(super) fn neutral<M: VectorMonoid<N>, S: Simd, const N: usize>(simd: S) -> M::Items<S> {
    SimdBase::splat(simd, Inexact::of(M::NEUTRAL))
}

/// The total of the stream at each of `starts`, element by element of a vector.
#[inline(always)]
pub(super) fn reduce<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    streams: &Streams<'_, M::Item, Mask<M, S, N>>,
    starts: &[usize; STREAMS],
    centers: &[M::Parts<S>; STREAMS],
) -> [Total<M, S, N>; STREAMS] {
    if const { M::IS_LIGHT } {
        return reduce_some(monoid, simd, streams, starts, centers);
    }
    let mut totals = [monoid.identity(simd); STREAMS];
    // The compiler would otherwise make two copies of the loops.
    for half in 0..opaque(2) {
        let (starts, centers) = (
            &starts.as_chunks::<4>().0[half],
            &centers.as_chunks().0[half],
        );
        totals.as_chunks_mut().0[half] = reduce_some(monoid, simd, streams, starts, centers);
    }
    totals
}

#[inline(always)]
fn reduce_some<M: VectorMonoid<N>, S: Simd, const N: usize, const COUNT: usize>(
    monoid: M,
    simd: S,
    streams: &Streams<'_, M::Item, Mask<M, S, N>>,
    starts: &[usize; COUNT],
    centers: &[M::Parts<S>; COUNT],
) -> [Total<M, S, N>; COUNT] {
    let (walk, neutral) = (&streams.walk, neutral::<M, S, N>(simd));
    let mut firsts = [streams.elements.as_ptr(); COUNT];
    for (first, &start) in firsts.iter_mut().zip(starts) {
        assert!(start < streams.starts);
        *first = first.wrapping_add(start).map_addr(opaque);
    }
    let load = {
        #[inline(always)]
        |k: usize, place: usize| {
            // SAFETY: the start of the stream was checked above, and every place is one of the
            // walk's, which `Streams::new` checked.
            let items = unsafe {
                std::slice::from_raw_parts(firsts[k].add(place), vector_len::<M, S, N>())
            };
            monoid.load(simd, items, centers[k])
        }
    };
    let (mut place, mut left) = (walk.first, walk.count);
    let (mut step, steps): (M::Item, M::Item) = (step_of(0), step_of(walk.steps));
    let mut totals = [monoid.identity(simd); COUNT];
    let mut older = None::<[Total<M, S, N>; COUNT]>;
    for group in 0.. {
        let (is_last, pairs) = (left < M::DEPTH, left.min(M::DEPTH) / 2);
        let mut partials = [monoid.lift(neutral, step_of(0)); COUNT];
        // Pairs, or fours in a deeper group, keep the additions in sequence to four, which equal
        // values pass without error.
        let fours = if const { M::DEPTH == 16 } {
            pairs / 2
        } else {
            0
        };
        let mut next_two = {
            #[inline(always)]
            || {
                let next = opaque(place.wrapping_add_signed(walk.stride));
                let two = [(place, step), (next, step + steps)];
                (place, step) = (
                    opaque(next.wrapping_add_signed(walk.stride)),
                    step + (steps + steps),
                );
                two
            }
        };
        let pair = {
            #[inline(always)]
            |k: usize, [first, second]: [(usize, M::Item); 2]| {
                monoid.pair([load(k, first.0), load(k, second.0)], [first.1, second.1])
            }
        };
        if const { M::DEPTH == 16 } {
            for _ in 0..fours {
                let (first, second) = (next_two(), next_two());
                for_each::<COUNT>(
                    #[inline(always)]
                    |k| {
                        partials[k] =
                            monoid.join(partials[k], monoid.join(pair(k, first), pair(k, second)))
                    },
                );
            }
        }
        for _ in 2 * fours..pairs {
            let two = next_two();
            for_each::<COUNT>(
                #[inline(always)]
                |k| partials[k] = monoid.join(partials[k], pair(k, two)),
            );
        }
        left -= 2 * pairs;
        if is_last {
            if left == 1 {
                for_each::<COUNT>(
                    #[inline(always)]
                    |k| partials[k] = monoid.join(partials[k], monoid.lift(load(k, place), step)),
                );
            }
            let (place, step, counts) = (walk.last.0, step_of(walk.last.1), walk.last.2);
            for_each::<COUNT>(
                #[inline(always)]
                |k| {
                    let items = counts.select(load(k, place), neutral);
                    partials[k] = monoid.join(partials[k], monoid.lift(items, step));
                },
            );
            if group == 0 {
                for_each::<COUNT>(
                    #[inline(always)]
                    |k| totals[k] = monoid.start(simd, partials[k]),
                );
                break;
            }
        }
        for_each::<COUNT>(
            #[inline(always)]
            |k| totals[k] = monoid.absorb(totals[k], partials[k]),
        );
        if is_last || group % STRETCH == STRETCH - 1 {
            if let Some(older) = &older {
                for (total, &older) in totals.iter_mut().zip(older) {
                    *total = monoid.merge(older, *total);
                }
            }
            if is_last {
                break;
            }
            older = Some(totals);
            totals = [monoid.identity(simd); COUNT];
        }
    }
    totals
}

/// Calls `body` with each index below `COUNT`, which is four or eight. The compiler might not
/// unroll a loop, and the prefetcher follows a stream only if it has a load of its own.
#[inline(always)]
fn for_each<const COUNT: usize>(mut body: impl FnMut(usize)) {
    body(0);
    body(1);
    body(2);
    body(3);
    if const { COUNT == 8 } {
        body(4);
        body(5);
        body(6);
        body(7);
    }
}
