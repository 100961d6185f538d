//! Order statistics.

/// Moves to each of `ranks`, which rise, the key that sorting would put there.
pub(crate) fn select_ranks<W: Ord + Copy>(keys: &mut [W], ranks: &[usize]) {
    select_from(keys, 0, ranks);
}

/// `keys` are those of rank `first` and up.
fn select_from<W: Ord + Copy>(keys: &mut [W], first: usize, ranks: &[usize]) {
    if ranks.is_empty() {
        return;
    }
    let (below, rest) = ranks.split_at((ranks.len() - 1) / 2);
    let (rank, above) = (rest[0], &rest[1..]);
    let (smaller, _, larger) = keys.select_nth_unstable(rank - first);
    select_from(smaller, first, below);
    select_from(larger, rank + 1, above);
}
