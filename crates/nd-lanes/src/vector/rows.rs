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
    let delay = splat(simd, planes.first_step);
    for plane in 0..planes.count {
        let mut pass = Pass {
            monoid,
            simd,
            data,
            width,
            centers: if M::IS_CENTERED {
                &centers[plane * width..][..width]
            } else {
                &[]
            },
            totals: &mut *recent,
            is_fresh: true,
        };
        for group in 0..groups {
            if group % STRETCH == 0 && group > 0 {
                pass.retire(older, group > STRETCH);
            }
            let (row, pitch) = (group * advance, apart as isize * planes.pitch);
            pass.absorb::<STREAMS>(
                planes.start(plane, row),
                pitch,
                STREAMS,
                [row * stack, apart * stack],
            );
        }
        for row in (groups * STREAMS..planes.lines).step_by(6) {
            let (first, count, steps) = (
                planes.start(plane, row),
                planes.lines - row,
                [row * stack, stack],
            );
            match count {
                5.. => pass.absorb::<6>(first, planes.pitch, count, steps),
                3.. => pass.absorb::<4>(first, planes.pitch, count, steps),
                _ => pass.absorb::<2>(first, planes.pitch, count, steps),
            }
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
    data: &'a [M::Item],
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

    /// Absorbs `ROWS` rows, from place `first` on and `pitch` apart. If `count` is one less, the last
    /// counts for nothing.
    #[inline(always)]
    fn absorb<const ROWS: usize>(
        &mut self,
        first: usize,
        pitch: isize,
        count: usize,
        [first_step, apart]: [usize; 2],
    ) {
        let (monoid, simd, len) = (self.monoid, self.simd, Self::LEN);
        let mut steps = [step_of(0); ROWS];
        for (k, step) in steps.iter_mut().enumerate() {
            *step = step_of(first_step + k * apart);
        }
        let last_counts: Mask<M, S, N> = SimdMask::splat(simd, count >= ROWS);
        let (is_fresh, last_column) = (
            std::mem::take(&mut self.is_fresh),
            self.width.strict_sub(len),
        );
        let last_row = pitch.strict_mul((ROWS - 1 - usize::from(count < ROWS)) as isize);
        assert!(
            first
                .max(first.strict_add_signed(last_row))
                .strict_add(self.width)
                <= self.data.len()
        );
        let start = self.data.as_ptr().wrapping_add(first);
        for (vector, slot) in self.totals.chunks_exact_mut(N * len).enumerate() {
            let column = (vector * len).min(last_column);
            let center = match M::IS_CENTERED {
                true => SimdBase::from_slice(simd, &self.centers[..self.width][column..][..len]),
                false => splat(simd, 0),
            };
            let at = start.wrapping_add(column).map_addr(opaque);
            let load = {
                #[inline(always)]
                |k: usize| {
                    let offset = if k == ROWS - 1 {
                        last_row
                    } else {
                        k as isize * pitch
                    };
                    // SAFETY: the vector lies within a row, between two rows that were checked.
                    let items = unsafe { std::slice::from_raw_parts(at.offset(offset), len) };
                    let items = monoid.load(simd, items, center);
                    match k == ROWS - 1 && ROWS < STREAMS {
                        true => last_counts.select(items, neutral::<M, S, N>(simd)),
                        false => items,
                    }
                }
            };
            let pair = {
                #[inline(always)]
                |k: usize| monoid.pair([load(k), load(k + 1)], [steps[k], steps[k + 1]])
            };
            let (mut partial, mut later) = (pair(0), None);
            if const { ROWS >= 4 } {
                partial = monoid.join(partial, pair(2));
            }
            if const { ROWS >= 6 } {
                let mut rest = pair(4);
                if const { ROWS == 8 } {
                    rest = monoid.join(rest, pair(6));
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
