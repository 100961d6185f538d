//! The little number theory that planning needs.

/// The prime factors of `n` in ascending order, with repeats.
pub(super) fn prime_factors(mut n: usize) -> impl Iterator<Item = usize> {
    let mut candidate = 2;
    std::iter::from_fn(move || {
        if n <= 1 {
            return None;
        }
        while !n.is_multiple_of(candidate) {
            candidate = if candidate > n / candidate {
                n
            } else {
                (candidate + 1) | 1
            };
        }
        n /= candidate;
        Some(candidate)
    })
}

/// The smallest power of two times a product of `odd_primes` that is at least `target`, if any
/// fits in a `usize`.
pub(crate) fn next_smooth(target: usize, odd_primes: &[usize]) -> Option<usize> {
    let Some((&prime, others)) = odd_primes.split_last() else {
        return target.checked_next_power_of_two();
    };
    std::iter::successors(Some(1_usize), |&power| {
        power.checked_mul(prime).filter(|_| power < target)
    })
    .filter_map(|power| next_smooth(target.div_ceil(power), others)?.checked_mul(power))
    .min()
}

/// `g⁰, g¹, ..` modulo `prime` for a generator `g`: an ordering of `1..prime`.
pub(super) fn generator_powers(prime: usize) -> Vec<usize> {
    let cycle = |base: usize| -> Vec<usize> {
        let next = |&power: &usize| {
            let next = (power as u64 * base as u64 % prime as u64) as usize;
            (next != 1).then_some(next)
        };
        std::iter::successors(Some(1), next).collect()
    };
    (1..prime)
        .map(cycle)
        .find(|powers| powers.len() == prime - 1)
        .expect("every prime has a generator")
}
