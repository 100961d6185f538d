//! The kernel whose streams each have a total of their own: lanes, parts of one, or the columns of
//! small planes.

use bytemuck::cast_slice;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use nd_kernel::machine::CACHE_LINE;
use nd_kernel::simd::{Select, Simd, SimdBase, SimdMask, opaque};

use super::planes::Padded;
use super::streams::{self, Streams, Walk, neutral};
use super::totals::{self, DestinationOf, indices, splat, step_of, vector_len};
use super::{MAX_LEN, Planes, STREAMS, STRETCH, Total, VectorMonoid};
use crate::Order;

/// The longest stream in a leaf: as many stretches as one has partial results.
pub(crate) const LONGEST_LANE_BYTES: usize = STRETCH * STRETCH * 8 * 32;

/// What could be read in the time that it takes to merge the streams of one lane.
const SPLIT_BYTES: usize = 3072;

/// A lane of up to this many steps is not worth cutting into streams.
const SHORT_LANE: usize = 128;

/// Whether `lanes` lanes of `bytes` each, in patches of `tile`, leave so many streams idle that
/// each lane had better be cut into streams.
#[inline]
pub(crate) fn is_worth_splitting(lanes: usize, tile: usize, bytes: usize) -> bool {
    if lanes == 1 {
        return true;
    }
    let idle = |lanes: usize| lanes.wrapping_neg() % STREAMS;
    let idle = lanes / tile * idle(tile) + idle(lanes % tile);
    idle.saturating_mul(bytes) / lanes > SPLIT_BYTES
}

/// [`reduce`] for any planes. A line that is shorter than a vector is read past its end, so a lane
/// or a plane at the very end of its memory is copied first.
#[inline]
pub(super) fn reduce_padded<M: VectorMonoid<N>, const N: usize>(
    monoid: M,
    planes: &Planes<'_>,
    centers: &[M::Part],
    scratch: &mut Scratch,
    mut destination: DestinationOf<'_, M, N>,
) -> Result<(), AllocError> {
    let is_split = planes.order == Order::Lanes && planes.splits_lanes;
    if is_split && (MAX_LEN..=SHORT_LANE).contains(&planes.len) {
        reduce_short_lanes(monoid, planes, centers, &mut destination);
        return Ok(());
    } else if planes.len >= MAX_LEN {
        reduce(monoid, planes, centers, &mut destination);
        return Ok(());
    }
    planes.with_room::<M::Item>(scratch, &mut |part, lane| {
        let centers = centers.get(lane..).unwrap_or_default();
        reduce(
            monoid,
            part,
            centers,
            &mut totals::skip::<M, N>(&mut destination, lane),
        );
    })
}

#[inline(never)]
fn reduce_short_lanes<M: VectorMonoid<N>, const N: usize>(
    monoid: M,
    planes: &Planes<'_>,
    centers: &[M::Part],
    destination: &mut DestinationOf<'_, M, N>,
) {
    let data: &[M::Item] = cast_slice(planes.bytes);
    dispatch!(UpToAvx2; simd => for lane in 0..planes.lines {
        let line = &data[planes.start(0, lane)..][..planes.len];
        let center = SimdBase::splat(simd, if M::IS_CENTERED { centers[lane] } else { step_of(0) });
        let total = merge_across(monoid, simd, last_steps(monoid, simd, line, 0, center));
        let total = monoid.delay(total, splat(simd, planes.first_step));
        totals::store(monoid, total, lane..lane + 1, destination);
    });
}

/// The steps in each of the eight streams of a lane of `steps`.
fn part_len<T>(steps: usize) -> usize {
    // Streams that are whole pages apart would compete for one set of the cache.
    let (part, line) = (steps / STREAMS, CACHE_LINE / size_of::<T>());
    if part % (64 * line) < line && part > line {
        part - line
    } else {
        part
    }
}

/// Rows are taken a vector of columns at a time, which suits small planes.
#[inline(never)]
pub(super) fn reduce<M: VectorMonoid<N>, const N: usize>(
    monoid: M,
    planes: &Planes<'_>,
    centers: &[M::Part],
    destination: &mut DestinationOf<'_, M, N>,
) {
    dispatch!(UpToAvx2; simd => each_round(monoid, simd, *planes, centers, destination));
}

/// What a stream is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stream {
    Lane,
    /// An eighth of a lane.
    Part,
    /// A vector of lanes in the rows of one plane.
    Columns,
}

/// Streams are as far apart as they can be, and those that are left over repeat the last.
#[inline(always)]
fn each_round<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    planes: Planes<'_>,
    centers: &[M::Part],
    destination: &mut DestinationOf<'_, M, N>,
) {
    let (len, width) = (vector_len::<M, S, N>(), planes.len);
    let stream = match planes.order {
        Order::Rows => Stream::Columns,
        Order::Lanes if planes.splits_lanes && width >= STREAMS * len => Stream::Part,
        Order::Lanes => Stream::Lane,
    };
    let (walk, count, rounds) = match stream {
        Stream::Lane => (
            streams::along::<M, S, N>(simd, width),
            planes.lines,
            planes.lines.div_ceil(STREAMS),
        ),
        Stream::Part => (
            streams::along::<M, S, N>(simd, part_len::<M::Item>(width)),
            planes.lines,
            planes.lines,
        ),
        Stream::Columns => {
            let count = planes.count * width.div_ceil(len);
            (
                down_rows::<M, S, N>(simd, &planes),
                count,
                count.div_ceil(STREAMS),
            )
        }
    };
    let data: &[M::Item] = cast_slice(planes.bytes);
    let streams = Streams::new(data, walk, len);
    let padded_centers = Padded::new(centers, M::IS_CENTERED && stream == Stream::Columns);
    let delay = splat::<S, M::Parts<S>>(simd, planes.first_step);
    // The plane and the first lane in it, for each stream of columns.
    let mut columns = [(0, 0); STREAMS];
    if stream == Stream::Columns {
        let vectors = width.div_ceil(len);
        for (k, column) in columns.iter_mut().enumerate() {
            let index = (k * rounds).min(count - 1) as u32;
            *column = (
                (index / vectors as u32) as usize,
                (index % vectors as u32) as usize * len,
            );
        }
    }
    for round in 0..rounds {
        let (mut lanes, mut starts) = ([round; STREAMS], [0; STREAMS]);
        let mut stream_centers = [splat(simd, 0); STREAMS];
        if stream == Stream::Columns {
            for (k, (plane, next)) in columns.iter_mut().enumerate() {
                let column = width.saturating_sub(len).min(*next);
                lanes[k] = *plane * width + column;
                starts[k] = planes.start(*plane, 0) + column - walk.first;
                if M::IS_CENTERED {
                    stream_centers[k] =
                        SimdBase::from_slice(simd, padded_centers.get(lanes[k], len));
                }
                if *next + len < width {
                    *next += len;
                } else if *plane + 1 < planes.count {
                    (*plane, *next) = (*plane + 1, 0);
                }
            }
        } else {
            let (lanes_apart, steps_apart) = if stream == Stream::Lane {
                (rounds, 0)
            } else {
                (0, walk.reach)
            };
            let (mut lane, mut first) = (round, planes.first);
            for k in 0..STREAMS {
                lanes[k] = lane.min(count - 1);
                starts[k] = first.wrapping_add_signed(lanes[k] as isize * planes.pitch);
                (lane, first) = (opaque(lane + lanes_apart), first + steps_apart);
                if M::IS_CENTERED {
                    stream_centers[k] = SimdBase::splat(simd, centers[lanes[k]]);
                }
            }
        }
        let streams = streams::reduce(monoid, simd, &streams, &starts, &stream_centers);
        if stream == Stream::Columns {
            for (&total, first) in streams.iter().zip(lanes) {
                totals::store(
                    monoid,
                    monoid.delay(total, delay),
                    first..first + width.min(len),
                    destination,
                );
            }
            continue;
        }
        let mut whole = monoid.identity(simd);
        for first in (0..STREAMS).step_by(len) {
            let total = merge_each_across(monoid, simd, &streams[first..first + len]);
            if stream == Stream::Part {
                let parts = indices::<S, M::Parts<S>>(simd) + splat::<S, M::Parts<S>>(simd, first);
                let starts = parts * splat::<S, M::Parts<S>>(simd, walk.reach);
                whole = monoid.merge(whole, monoid.delay(total, starts));
            } else {
                totals::scatter(
                    monoid,
                    monoid.delay(total, delay),
                    &lanes[first..first + len],
                    destination,
                );
            }
        }
        if stream == Stream::Part {
            let line = &data[planes.start(0, round)..][..width];
            let rest = last_steps(monoid, simd, line, STREAMS * walk.reach, stream_centers[0]);
            let total = merge_across(monoid, simd, monoid.merge(whole, rest));
            totals::store(
                monoid,
                monoid.delay(total, delay),
                round..round + 1,
                destination,
            );
        }
    }
}

/// The walk down the rows of a plane, from the lowest place that it visits.
#[inline(always)]
fn down_rows<M: VectorMonoid<N>, S: Simd, const N: usize>(
    simd: S,
    planes: &Planes<'_>,
) -> Walk<streams::Mask<M, S, N>> {
    let count = planes.lines - 1;
    let span = count * planes.pitch.unsigned_abs();
    let first = if planes.pitch < 0 { span } else { 0 };
    Walk {
        reach: span + vector_len::<M, S, N>(),
        count,
        first,
        stride: planes.pitch,
        steps: 1,
        last: (span - first, count, SimdMask::splat(simd, true)),
    }
}

/// The total of the steps of `line` from the `first` on. It fills a vector at least.
#[inline(always)]
fn last_steps<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    line: &[M::Item],
    first: usize,
    center: M::Parts<S>,
) -> Total<M, S, N> {
    let (len, mut total) = (vector_len::<M, S, N>(), monoid.identity(simd));
    for step in (first..line.len()).step_by(len) {
        let start = step.min(line.len() - len);
        let is_new =
            indices::<S, M::Items<S>>(simd).simd_ge(splat::<S, M::Items<S>>(simd, step - start));
        let items = monoid.load(simd, &line[start..start + len], center);
        let items = is_new.select(items, neutral::<M, S, N>(simd));
        total = monoid.absorb(total, monoid.lift(items, step_of(start)));
    }
    monoid.delay(total, indices(simd))
}

/// The total of all elements of each of a vector's worth of `totals`.
#[inline(always)]
fn merge_each_across<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    totals: &[Total<M, S, N>],
) -> Total<M, S, N> {
    let quarter = {
        #[inline(always)]
        |k: usize| {
            let total = monoid.delay(totals[k], indices(simd));
            if const { vector_len::<M, S, N>() == 4 } {
                return total;
            }
            let other = monoid.delay(totals[k + 4], indices(simd));
            merge_halves::<M, S, N, 4>(monoid, simd, total, other)
        }
    };
    let even = merge_halves::<M, S, N, 2>(monoid, simd, quarter(0), quarter(2));
    let odd = merge_halves::<M, S, N, 2>(monoid, simd, quarter(1), quarter(3));
    merge_halves::<M, S, N, 1>(monoid, simd, even, odd)
}

/// The total of all elements of `total`, in each.
#[inline(always)]
fn merge_across<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    mut total: Total<M, S, N>,
) -> Total<M, S, N> {
    if const { vector_len::<M, S, N>() == 8 } {
        total = merge_halves::<M, S, N, 4>(monoid, simd, total, total);
    }
    total = merge_halves::<M, S, N, 2>(monoid, simd, total, total);
    merge_halves::<M, S, N, 1>(monoid, simd, total, total)
}

/// Merges the elements that are `APART`: those of `a` into the lower of each pair, and those of
/// `b` into the higher.
#[inline(always)]
fn merge_halves<M: VectorMonoid<N>, S: Simd, const N: usize, const APART: usize>(
    monoid: M,
    simd: S,
    a: Total<M, S, N>,
    b: Total<M, S, N>,
) -> Total<M, S, N> {
    let (mut kept, mut crossed) = (a, b);
    for part in 0..N {
        let (a, b) = (a[part], b[part]);
        // The indices are constants, so each of these is a shuffle.
        kept[part] = SimdBase::from_fn(
            simd,
            #[inline(always)]
            |i| if i & APART == 0 { a[i] } else { b[i] },
        );
        crossed[part] = SimdBase::from_fn(
            simd,
            #[inline(always)]
            |i| {
                if i & APART == 0 {
                    a[i ^ APART]
                } else {
                    b[i ^ APART]
                }
            },
        );
    }
    monoid.merge(kept, crossed)
}
