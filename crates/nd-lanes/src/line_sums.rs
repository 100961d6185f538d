//! Accurate sums of contiguous real numbers.
//!
//! This commonest of reductions is spelt out in vectors, since the compiler's own leave short lines
//! several times slower.

use nd_kernel::dispatch;
use nd_kernel::machine::CACHE_LINE;
use nd_kernel::number::Real;
use nd_kernel::simd::fearless::f64x8;
use nd_kernel::simd::{Level, Select, Simd, SimdBase};

use super::Block;

/// Vectors that are added in their own precision: [`DEPTH`] each into as many as a tree then takes.
const BATCH: usize = DEPTH * WIDTH;
const WIDTH: usize = 4;

/// Up to four equal values add up without error, as they do pairwise.
const DEPTH: usize = 4;

/// Batches after which a running sum joins the total, which bounds the additions in sequence.
const STRETCH: usize = 16;

/// From this length on, reading a line takes longer than finishing its sum.
const LONG_LINE_BYTES: usize = 2048;

/// Calls `add` with each of `totals` and the sum of its line of `block`.
#[inline(never)]
pub fn line_sums<T: Real, U>(block: Block<'_, T>, totals: &mut [U], add: impl Fn(&mut U, f64)) {
    let bytes = block.line_len() * size_of::<T>();
    if bytes < CACHE_LINE {
        for (index, total) in totals.iter_mut().enumerate() {
            let items = block.line(index).iter();
            add(total, items.fold(0.0, |sum, &item| sum + item.widen()));
        }
        return;
    }
    let level = match bytes {
        ..LONG_LINE_BYTES => Level::current(),
        _ => Level::current().for_streaming(),
    };
    dispatch!(level, simd => each_line(simd, block, totals, &add));
}

/// For lines of a vector or more.
#[inline(always)]
fn each_line<S: Simd, T: Real, U>(
    simd: S,
    block: Block<'_, T>,
    totals: &mut [U],
    add: &impl Fn(&mut U, f64),
) {
    let (len, lanes) = (block.line_len(), T::Line::<S>::LEN);
    let zero = T::Line::<S>::splat(simd, T::zero());
    // The last vector overlaps those before it, and only its new elements count.
    let positions = T::Line::<S>::from_fn(simd, |lane| T::of(lane as f64));
    let is_new = positions.simd_ge(T::Line::<S>::splat(
        simd,
        T::of((lanes - len % lanes) as f64),
    ));
    for (index, total) in totals.iter_mut().enumerate() {
        let line = block.line(index);
        let (rows, vectors) = line.split_at(len - len % (WIDTH * lanes));
        let mut sum = f64x8::splat(simd, 0.0);
        for stretch in rows.chunks(STRETCH * BATCH * lanes) {
            let mut part = f64x8::splat(simd, 0.0);
            for batch in stretch.chunks(BATCH * lanes) {
                part += T::doubles(batch_sum(simd, batch));
            }
            sum += part;
        }
        let last = T::Line::<S>::from_slice(simd, &line[len - lanes..]);
        let mut rest = is_new.select(last, zero);
        for vector in vectors.chunks_exact(lanes) {
            rest += T::Line::<S>::from_slice(simd, vector);
        }
        add(total, (sum + T::doubles(rest)).reduce_sum());
    }
}

/// Memory is read fastest in order, and with a single addition for each load.
#[inline(always)]
fn batch_sum<S: Simd, T: Real>(simd: S, batch: &[T]) -> T::Line<S> {
    let lanes = T::Line::<S>::LEN;
    let mut sums = [T::Line::<S>::splat(simd, T::zero()); WIDTH];
    for row in batch.chunks_exact(WIDTH * lanes) {
        for (sum, vector) in sums.iter_mut().zip(row.chunks_exact(lanes)) {
            *sum += T::Line::<S>::from_slice(simd, vector);
        }
    }
    let [a, b, c, d] = sums;
    (a + b) + (c + d)
}
