//! The kernel for lines that are one step of many lanes. Its streams are rows.

use bytemuck::cast_slice;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use nd_kernel::simd::{Select, Simd, SimdBase, SimdMask, opaque};

use super::streams::{Mask, neutral};
use super::totals::{self, DestinationOf, load_vectors, splat, step_of, store_vectors, vector_len};
use super::{Destination, MAX_LEN, Planes, STREAMS, STRETCH, Total, VectorMonoid, lanes};
use crate::monoid::stacking;

/// The rows in a leaf, each of which may be a stack of narrow ones.
pub(crate) const MOST_ROWS: usize = 8 * STRETCH * STREAMS;

/// The bytes of a row, and of a plane of narrower rows, that repay setting up its streams.
const WIDE_ROW_BYTES: usize = 512;
const LARGE_PLANE_BYTES: usize = 16 << 10;

/// The fewest narrow rows that repay merging the lanes of a stack afterwards.
const FEWEST_TO_STACK: usize = 512;

/// Streams of fewer bytes end before the prefetcher has found them, and only confuse it.
const SHORTEST_STREAM_BYTES: usize = 2048;

/// How many rows of `planes` are laid side by side: a power of two.
fn stack_of(planes: &Planes<'_>) -> usize {
    let (rows, width) = (planes.lines, planes.len);
    // Other planes would keep the streams of the other kernel busy.
    let fewest = if planes.has_company {
        FEWEST_TO_STACK
    } else {
        8 * STREAMS
    };
    match rows >= fewest && planes.pitch == width as isize {
        true => stacking(width).min(1 << (rows / STREAMS).ilog2()),
        false => 1,
    }
}

/// Whether this kernel is faster than one that takes a vector of columns at a time.
pub(super) fn suits<T>(planes: &Planes<'_>) -> bool {
    let (stack, row) = (stack_of(planes), planes.len * size_of::<T>());
    planes.len * stack >= MAX_LEN
        && (stack > 1 || row >= WIDE_ROW_BYTES || row * planes.lines >= LARGE_PLANE_BYTES)
}

pub(super) fn reduce<M: VectorMonoid<N>, const N: usize>(
    monoid: M,
    planes: &Planes<'_>,
    centers: &[M::Part],
    scratch: &mut Scratch,
    mut destination: DestinationOf<'_, M, N>,
) -> Result<(), AllocError> {
    let (rows, width, stack) = (planes.lines, planes.len, stack_of(planes));
    let wide = stack * width;
    let running_len =
        (1 + usize::from(rows / stack > STRETCH * STREAMS)) * N * wide.next_multiple_of(MAX_LEN);
    if stack == 1 {
        reduce_planes(
            monoid,
            planes,
            1,
            centers,
            scratch.room(running_len)?,
            &mut destination,
        );
        return Ok(());
    }

    // The rows that are left over make one shorter row.
    let room = scratch.room(running_len + 2 * N * (wide + MAX_LEN) + wide)?;
    let (running, room) = room.split_at_mut(running_len);
    let (wide_centers, states) = room.split_at_mut(wide);
    let stacked = rows - rows % stack;
    let rest = (rows - stacked) * width;
    for plane in 0..planes.count {
        if M::IS_CENTERED {
            for copy in wide_centers.chunks_exact_mut(width) {
                copy.copy_from_slice(&centers[plane * width..][..width]);
            }
        }
        let part = |row: usize, lines, len: usize| Planes {
            first: planes.start(plane, row),
            count: 1,
            lines,
            pitch: len as isize,
            len,
            first_step: planes.first_step + row,
            ..*planes
        };
        let front = &mut Destination::States(&mut *states);
        reduce_planes(
            monoid,
            &part(0, rows / stack, wide),
            stack,
            wide_centers,
            running,
            front,
        );
        let back = &mut Destination::States(&mut states[N * wide..]);
        match rest {
            0 => {}
            1..MAX_LEN => {
                let back = totals::skip::<M, N>(back, 0);
                lanes::reduce_padded(
                    monoid,
                    &part(stacked, 1, rest),
                    wide_centers,
                    &mut Scratch::default(),
                    back,
                )?;
            }
            _ => reduce_planes(
                monoid,
                &part(stacked, 1, rest),
                stack,
                wide_centers,
                running,
                back,
            ),
        }
        dispatch!(UpToAvx2; simd => {
            totals::clear(monoid, simd, &mut states[N * (wide + rest)..]);
            let (mut part, mut half) = ([wide, rest, 0], stack);
            while half > 0 {
                totals::merge_into_front(monoid, simd, states, part);
                half /= 2;
                part = [half * width, half * width, half];
            }
        });
        let destination = totals::skip::<M, N>(&mut destination, plane * width);
        totals::pass_on(monoid, &states[..N * width], false, destination);
    }
    Ok(())
}

/// Each row fills a vector at least, and counts for `stack` steps.
#[inline(never)]
fn reduce_planes<M: VectorMonoid<N>, const N: usize>(
    monoid: M,
    planes: &Planes<'_>,
    stack: usize,
    centers: &[M::Part],
    running: &mut [M::Part],
    destination: &mut DestinationOf<'_, M, N>,
) {
    dispatch!(UpToAvx2; simd => each_plane(monoid, simd, *planes, stack, centers, running, destination));
}

#[inline(always)]
fn each_plane<M: VectorMonoid<N>, S: Simd, const N: usize>(
    monoid: M,
    simd: S,
    planes: Planes<'_>,
    stack: usize,
    centers: &[M::Part],
    running: &mut [M::Part],
    destination: &mut DestinationOf<'_, M, N>,
) {
    let (len, width, groups) = (vector_len::<M, S, N>(), planes.len, planes.lines / STREAMS);
    let data: &[M::Item] = cast_slice(planes.bytes);
    let (recent, older) = running.split_at_mut(N * width.next_multiple_of(len));
    // Each stream goes on where it left off, if the rows of a group are taken from far apart.
    let spreads = groups * width * size_of::<M::Item>() >= SHORTEST_STREAM_BYTES;
    let (advance, apart) = if spreads { (1, groups) } else { (STREAMS, 1) };
    let stride = advance as isize * planes.pitch;
    let span = groups.saturating_sub(1) * stride.unsigned_abs();
    let first = if stride < 0 { span } else { 0 };
    let delay = splat(simd, planes.first_step);
    for plane in 0..planes.count {
        let mut pass = Pass {
            monoid,
            simd,
            width,
            centers: if M::IS_CENTERED {
                &centers[plane * width..][..width]
            } else {
                &[]
            },
            totals: &mut *recent,
            is_fresh: true,
        };
        if groups > 0 {
            let mut streams = [&[][..]; STREAMS];
            for (k, stream) in streams.iter_mut().enumerate() {
                *stream = &data[planes.start(plane, k * apart) - first..][..span + width];
            }
            for group in 0..groups {
                if group % STRETCH == 0 && group > 0 {
                    pass.retire(older, group > STRETCH);
                }
                let place = first.wrapping_add_signed(group as isize * stride);
                pass.absorb(
                    &streams,
                    place,
                    STREAMS,
                    [group * advance * stack, apart * stack],
                );
            }
        }
        let mut row = groups * STREAMS;
        while row < planes.lines {
            // A missing row is read as the last and counts for nothing.
            let (count, steps) = (planes.lines - row, [row * stack, stack]);
            let line = |k: usize| &data[planes.start(plane, row + k.min(count - 1))..][..width];
            match count {
                5.. => pass.absorb(
                    &[line(0), line(1), line(2), line(3), line(4), line(5)],
                    0,
                    count,
                    steps,
                ),
                3.. => pass.absorb(&[line(0), line(1), line(2), line(3)], 0, count, steps),
                _ => pass.absorb(&[line(0), line(1)], 0, count, steps),
            }
            row += 6;
        }
        let totals = match groups > STRETCH {
            true => {
                pass.retire(older, true);
                &older[..pass.totals.len()]
            }
            false => &*pass.totals,
        };
        let lanes = plane * width..(plane + 1) * width;
        totals::store_row(monoid, simd, totals, delay, lanes, destination);
    }
}

/// Passes over the totals of a plane. The last vector of a row overlaps the one before it.
struct Pass<'a, M: VectorMonoid<N>, S, const N: usize> {
    monoid: M,
    simd: S,
    width: usize,
    centers: &'a [M::Part],
    totals: &'a mut [M::Part],
    /// Whether the totals are yet to be written.
    is_fresh: bool,
}

impl<M: VectorMonoid<N>, S: Simd, const N: usize> Pass<'_, M, S, N> {
    const LEN: usize = vector_len::<M, S, N>();

    /// Moves the totals to the `older` ones, which they join if there are any.
    #[inline(always)]
    fn retire(&mut self, older: &mut [M::Part], has_older: bool) {
        let (monoid, simd, len) = (self.monoid, self.simd, N * Self::LEN);
        for (recent, older) in self
            .totals
            .chunks_exact(len)
            .zip(older.chunks_exact_mut(len))
        {
            let mut total: Total<M, S, N> = load_vectors(simd, recent);
            if has_older {
                total = monoid.merge(load_vectors(simd, older), total);
            }
            store_vectors(total, older);
        }
        self.is_fresh = true;
    }

    /// Absorbs the row at `place` in the first `count` of `lines`. Their steps are `apart`.
    #[inline(always)]
    fn absorb<const ROWS: usize>(
        &mut self,
        lines: &[&[M::Item]; ROWS],
        place: usize,
        count: usize,
        [first_step, apart]: [usize; 2],
    ) {
        let (monoid, simd, len, reach) = (self.monoid, self.simd, Self::LEN, lines[0].len());
        let mut steps = [step_of(0); ROWS];
        for (k, step) in steps.iter_mut().enumerate() {
            *step = step_of(first_step + k * apart);
        }
        let last_counts: Mask<M, S, N> = SimdMask::splat(simd, count >= ROWS);
        let (is_fresh, last) = (
            std::mem::take(&mut self.is_fresh),
            self.width.strict_sub(len),
        );
        assert!(
            place.strict_add(self.width) <= reach && lines.iter().all(|line| line.len() == reach)
        );
        let mut firsts = [lines[0].as_ptr(); ROWS];
        for (first, line) in firsts.iter_mut().zip(lines) {
            *first = line.as_ptr().wrapping_add(place).map_addr(opaque);
        }
        for (vector, slot) in self.totals.chunks_exact_mut(N * len).enumerate() {
            let column = (vector * len).min(last);
            let center = match M::IS_CENTERED {
                true => {
                    SimdBase::from_slice(simd, &self.centers[..self.width][column..column + len])
                }
                false => splat(simd, 0),
            };
            let lift = {
                #[inline(always)]
                |k: usize| {
                    // SAFETY: the vector ends within the row, which was checked.
                    let items = unsafe { std::slice::from_raw_parts(firsts[k].add(column), len) };
                    let mut items = monoid.load(simd, items, center);
                    if k == ROWS - 1 && ROWS < STREAMS {
                        items = last_counts.select(items, neutral::<M, S, N>(simd));
                    }
                    monoid.lift(items, steps[k])
                }
            };
            let (mut partial, mut later) = (monoid.pair(lift(0), lift(1)), None);
            if const { ROWS >= 4 } {
                partial = monoid.join(partial, monoid.pair(lift(2), lift(3)));
            }
            if const { ROWS >= 6 } {
                let mut rest = monoid.pair(lift(4), lift(5));
                if const { ROWS == 8 } {
                    rest = monoid.join(rest, monoid.pair(lift(6), lift(7)));
                }
                if const { ROWS <= M::DEPTH } {
                    partial = monoid.join(partial, rest);
                } else {
                    later = Some(rest);
                }
            }
            let mut total = match is_fresh {
                true => monoid.start(simd, partial),
                false => monoid.absorb(load_vectors(simd, slot), partial),
            };
            if let Some(later) = later {
                total = monoid.absorb(total, later);
            }
            store_vectors(total, slot);
        }
    }
}
