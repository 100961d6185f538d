//! The stable order of keys of any width, by sorting single words.
//!
//! Each word holds an index in its low bits and as much of a key as fits above. Keys that tie on
//! that much are sorted again by what follows.

use std::ops::Range;

use super::quicksort::sort;

/// Fills `order` with the indices that sort `keys`, which have `width` words each.
pub(crate) fn stable_order(keys: &[u64], width: usize, order: &mut [u64], parallel: bool) {
    for (index, slot) in order.iter_mut().enumerate() {
        *slot = index as u64;
    }
    if order.len() < 2 {
        return;
    }
    let index_bits = (order.len() - 1).ilog2() + 1;
    let mut ties: Vec<(Range<usize>, usize)> = Vec::new();
    let mut next = Some((0..order.len(), 0));
    while let Some((places, first_column)) = next.take().or_else(|| ties.pop()) {
        let group = &mut order[places.clone()];
        let Some((column, least, spread)) = (first_column..width).find_map(|column| {
            let words = group
                .iter()
                .map(|&index| keys[index as usize * width + column]);
            let (least, greatest) = words.fold((u64::MAX, 0), |(least, greatest), word| {
                (word.min(least), word.max(greatest))
            });
            (least < greatest).then_some((column, least, greatest - least))
        }) else {
            continue;
        };
        let dropped_bits = index_bits.saturating_sub(spread.leading_zeros());
        for slot in group.iter_mut() {
            let word = keys[*slot as usize * width + column];
            *slot |= (word - least) >> dropped_bits << index_bits;
        }
        sort(group, parallel);

        let undecided = column + usize::from(dropped_bits == 0);
        if undecided < width {
            let mut start = places.start;
            for run in group.chunk_by(|a, b| (a ^ b) >> index_bits == 0) {
                if run.len() > 1 {
                    ties.push((start..start + run.len(), undecided));
                }
                start += run.len();
            }
        }
        for slot in group {
            *slot &= (1 << index_bits) - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_differ_only_in_their_last_bits_are_told_apart() {
        let words = [0, 1, 2, 1 << 40, (1 << 40) + 1, u64::MAX - 1, u64::MAX];
        for width in 0..4 {
            let keys: Vec<u64> = (0..500 * width).map(|i| words[i * i % 1013 % 7]).collect();
            let mut expected: Vec<u64> = (0..500).collect();
            expected.sort_by_key(|&i| &keys[i as usize * width..][..width]);
            let mut order = vec![0; 500];
            stable_order(&keys, width, &mut order, false);
            assert_eq!(order, expected);
        }
    }
}
