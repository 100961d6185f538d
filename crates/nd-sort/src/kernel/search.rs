//! Binary search for many keys.

/// Searches that advance in step, so that their cache misses overlap.
const TOGETHER: usize = 16;

/// For each of the `needles`, counts the keys of `sorted` below it, with the equal ones if
/// `inclusive`. Keys have `width` words.
pub(crate) fn count_below(
    sorted: &[u64],
    needles: &[u64],
    width: usize,
    inclusive: bool,
    counts: &mut [u64],
) {
    let len = sorted.len() / width;
    if width == 1 && inclusive {
        bisect(len, counts, |key, needle| sorted[key] <= needles[needle]);
    } else if width == 1 {
        bisect(len, counts, |key, needle| sorted[key] < needles[needle]);
    } else {
        bisect(len, counts, |key, needle| {
            let order = sorted[key * width..][..width].cmp(&needles[needle * width..][..width]);
            order.is_lt() || (inclusive && order.is_eq())
        });
    }
}

/// Sets each count `i` to the number of positions in `0..len` for which `below(position, i)`.
pub(crate) fn bisect(len: usize, counts: &mut [u64], mut below: impl FnMut(usize, usize) -> bool) {
    counts.fill(0);
    for (batch, counts) in counts.chunks_mut(TOGETHER).enumerate() {
        let mut remaining = len;
        while remaining > 0 {
            let step = remaining.div_ceil(2);
            for (i, count) in counts.iter_mut().enumerate() {
                let passed = below(*count as usize + step - 1, batch * TOGETHER + i);
                *count += std::hint::select_unpredictable(passed, step as u64, 0);
            }
            remaining -= step;
        }
    }
}
