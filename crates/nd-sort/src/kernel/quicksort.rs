//! Quicksort that partitions a vector at a time, after Blacher, Giesen, Sanders and Wassenberg,
//! "Vectorized and performance-portable Quicksort" (2022).

use std::convert::Infallible;

use bytemuck::Pod;
use nd_kernel::simd::{Level, Simd, SimdBase, SimdMask};
use nd_kernel::{dispatch, threads};

use super::network;

/// Vectors that are read from one end at a time. Choosing the end is a branch that often misses.
const STRIDE: usize = 4;

/// The most lanes in a vector.
const MAX_LANES: usize = 16;

/// Slices up to this length are sorted faster by insertion.
const TINY: usize = 6;

/// The shortest slice that is split between threads.
const PARALLEL: usize = 1 << 15;

/// An unsigned integer that vectors can compare.
pub(crate) trait Word: Pod + Ord + Send + Sync + Into<u64> {
    type Vector<S: Simd>: SimdBase<S, Element = Self>;

    const MAX: Self;

    /// The low bits of `bits`.
    fn truncate(bits: u64) -> Self;
}

impl Word for u32 {
    type Vector<S: Simd> = S::u32s;

    const MAX: Self = Self::MAX;

    #[inline(always)]
    fn truncate(bits: u64) -> Self {
        bits as Self
    }
}

impl Word for u64 {
    type Vector<S: Simd> = S::u64s;

    const MAX: Self = Self::MAX;

    #[inline(always)]
    fn truncate(bits: u64) -> Self {
        bits
    }
}

/// About how long sorting `len` words takes on one thread.
pub(crate) fn sort_nanos(len: usize) -> usize {
    len.saturating_mul(2 + (len | 1).ilog2() as usize / 4)
}

/// Sorts `words`, on several threads if `parallel` and they are many.
pub(crate) fn sort<W: Word>(words: &mut [W], parallel: bool) {
    if words.len() <= TINY {
        return words.sort_unstable();
    }
    if words.is_sorted() {
        return;
    }
    let nanos = sort_nanos(words.len());
    if !parallel || words.len() < PARALLEL || threads::workers(nanos) == 1 {
        return sort_serially(words);
    }
    let mut parts = vec![words];
    for _ in 0..threads::workers(nanos).ilog2() + 3 {
        let Ok(halves) = threads::try_map(parts.into_iter(), nanos, |part| {
            Ok::<_, Infallible>(match part.len() {
                PARALLEL.. => split(part),
                _ => [part, &mut []],
            })
        });
        parts = halves.into_iter().flatten().collect();
    }
    threads::for_each(parts.into_iter(), nanos, sort_serially);
}

fn sort_serially<W: Word>(words: &mut [W]) {
    let lanes = Level::current().vector_bytes() / size_of::<W>();
    if lanes < network::MIN_LANES {
        return words.sort_unstable();
    }
    let depth_limit = 2 * (words.len() | 1).ilog2();
    recurse(words, network::MAX_VECTORS * lanes, depth_limit);
}

fn recurse<W: Word>(words: &mut [W], network_len: usize, depth_limit: u32) {
    if words.len() <= network_len {
        network::sort(words);
    } else if depth_limit == 0 {
        // The pivots have been bad, and this sort has a worst case of n log n.
        words.sort_unstable();
    } else {
        for part in split(words) {
            recurse(part, network_len, depth_limit - 1);
        }
    }
}

/// Partitions `words`, and returns the two parts that are still to be sorted.
fn split<W: Word>(words: &mut [W]) -> [&mut [W]; 2] {
    let pivot = pivot(words);
    match partition(words, pivot) {
        0 if pivot == W::MAX => [&mut [], &mut []],
        0 => {
            // The pivot is the least word, so its copies are finished once they are at the front.
            let copies = partition(words, W::truncate(pivot.into() + 1));
            [&mut [], &mut words[copies..]]
        }
        below => words.split_at_mut(below).into(),
    }
}

/// An estimate of the median, from evenly spaced samples.
fn pivot<W: Word>(words: &[W]) -> W {
    if words.len() >= PARALLEL {
        let mut samples: [W; 63] = std::array::from_fn(|i| words[i * (words.len() / 63)]);
        samples.sort_unstable();
        return samples[31];
    }
    let median = |[a, b, c]: [W; 3]| a.max(b).min(a.min(b).max(c));
    let sample = |i: usize| words[i * (words.len() / 9)];
    median([0, 1, 2].map(|i| median([sample(i), sample(i + 3), sample(i + 6)])))
}

/// Moves the words below `pivot` to the front and returns their number. There must be at least
/// `2 * STRIDE` vectors of words.
fn partition<W: Word>(words: &mut [W], pivot: W) -> usize {
    dispatch!(simd => partition_with(simd, words, pivot))
}

#[inline(always)]
fn partition_with<S: Simd, W: Word>(simd: S, words: &mut [W], pivot: W) -> usize {
    let lanes = W::Vector::<S>::LEN;
    let block = STRIDE * lanes;
    let pivots = W::Vector::<S>::splat(simd, pivot);

    // Setting a block from each end aside leaves room for whole vectors to be stored there.
    let mut aside = [pivot; 2 * STRIDE * MAX_LANES];
    let aside = &mut aside[..2 * block];
    let mut unread = block..words.len() - block;
    aside[..block].copy_from_slice(&words[..block]);
    aside[block..].copy_from_slice(&words[unread.end..]);
    let mut gap = 0..words.len();

    for _ in 0..unread.len() % lanes {
        let word = words[unread.start];
        unread.start += 1;
        (words[gap.start], words[gap.end - 1]) = (word, word);
        gap.start += usize::from(word < pivot);
        gap.end -= usize::from(word >= pivot);
    }
    while !unread.len().is_multiple_of(block) {
        let start = take(&mut unread, &gap, lanes);
        let vector = W::Vector::<S>::from_slice(simd, &words[start..][..lanes]);
        place::<S, W>(vector, pivots, words, &mut gap);
    }
    while !unread.is_empty() {
        let start = take(&mut unread, &gap, block);
        let mut vectors = [pivots; STRIDE];
        for (vector, values) in vectors
            .iter_mut()
            .zip(words[start..][..block].chunks_exact(lanes))
        {
            *vector = W::Vector::<S>::from_slice(simd, values);
        }
        for vector in vectors {
            place::<S, W>(vector, pivots, words, &mut gap);
        }
    }
    for values in aside.chunks_exact(lanes) {
        place::<S, W>(
            W::Vector::<S>::from_slice(simd, values),
            pivots,
            words,
            &mut gap,
        );
    }
    gap.start
}

/// Takes `len` unread words from the end that has less room, and returns where they start.
#[inline(always)]
fn take(unread: &mut std::ops::Range<usize>, gap: &std::ops::Range<usize>, len: usize) -> usize {
    if unread.start - gap.start <= gap.end - unread.end {
        unread.start += len;
        unread.start - len
    } else {
        unread.end -= len;
        unread.end
    }
}

/// Stores the low lanes of `vector` at the start of the gap and the others at its end.
#[inline(always)]
fn place<S: Simd, W: Word>(
    vector: W::Vector<S>,
    pivots: W::Vector<S>,
    words: &mut [W],
    gap: &mut std::ops::Range<usize>,
) {
    let lanes = W::Vector::<S>::LEN;
    let low = vector.simd_lt(pivots);
    let count = low.to_bitmask().count_ones() as usize;
    let arranged = vector.compress_merge(low, vector.compress(!low).reverse());
    arranged.store_slice(&mut words[gap.start..gap.start + lanes]);
    arranged.store_slice(&mut words[gap.end - lanes..gap.end]);
    gap.start += count;
    gap.end -= lanes - count;
}

#[cfg(test)]
mod tests {
    use nd_kernel::testing::{for_each_level, with_threads};

    use super::*;

    fn check<W: Word + std::fmt::Debug>(len: usize) {
        let noise = |i: u64| {
            (i + 1)
                .pow(2)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
                .rotate_left(29)
        };
        let patterns: [&dyn Fn(u64) -> u64; 6] = [
            &noise,
            &|i| noise(i) % 3,
            &|i| u64::MAX - noise(i) % 2,
            &|i| !i,
            &|i| i.min(len as u64 - i),
            &|i| u64::from(i == 1),
        ];
        for pattern in patterns {
            let mut words: Vec<W> = (0..len as u64).map(|i| W::truncate(pattern(i))).collect();
            let mut expected = words.clone();
            expected.sort_unstable();
            sort(&mut words, true);
            assert!(words == expected, "{len} words");
        }
    }

    #[test]
    fn words_are_sorted_at_every_level_and_length() {
        for_each_level(|_| {
            with_threads(3, || {
                for len in (0..300).chain([1000, 4097, 3 * PARALLEL]) {
                    check::<u32>(len);
                    check::<u64>(len);
                }
            });
        });
    }
}
