//! `convolve` and `correlate` against their definition.

use fastrand::Rng;

use super::{Exact, assert_close, exact, random, scrambled};
use crate::ndarray::{IxDyn, s};
use crate::prelude::*;

fn full_convolution(a: &Exact, v: &Exact) -> Exact {
    let mut full = Exact::zeros(IxDyn(&[a.len() + v.len() - 1]));
    for (i, a) in a.iter().enumerate() {
        v.iter().enumerate().for_each(|(j, v)| full[i + j] += a * v);
    }
    full
}

#[test]
fn every_mode_is_a_part_of_the_full_convolution() {
    let mut rng = Rng::with_seed(50);
    let mut lens: Vec<_> = (0..90)
        .map(|_| (rng.usize(1..70), rng.usize(1..70)))
        .collect();
    lens.extend([(1200, 400), (400, 1201)]);
    for ((m, n), dtype) in lens.into_iter().rev().zip(
        [DType::F32, DType::F64]
            .into_iter()
            .chain(DType::numeric())
            .cycle(),
    ) {
        let [a, v] = [m, n].map(|len| {
            let values = random(&mut rng, &[len], dtype);
            scrambled(&mut rng, values)
        });
        let mirrored = exact(&v.flip(0).unwrap()).mapv(|value| value.conj());
        let (convolved, correlated) = (
            full_convolution(&exact(&a), &exact(&v)),
            full_convolution(&exact(&a), &mirrored),
        );
        let (short, long) = (m.min(n), m.max(n));
        let middle = (short - 1) / 2;
        for (options, first, first_correlated, len) in [
            (Convolve::full(), 0, 0, m + n - 1),
            (
                Convolve::same(),
                middle,
                if m < n { short / 2 } else { middle },
                long,
            ),
            (Convolve::valid(), short - 1, short - 1, long - short + 1),
        ] {
            let part = |full: &Exact, first: usize| {
                full.slice(s![first..first + len]).to_owned().into_dyn()
            };
            assert_close(
                &a.convolve(&v, &options).unwrap(),
                &part(&convolved, first),
                &(m, n, &options),
            );
            assert_close(
                &a.correlate(&v, &options).unwrap(),
                &part(&correlated, first_correlated),
                &(m, n, &options),
            );
        }
    }
}

#[test]
fn a_nan_in_either_sequence_stays_local() {
    let mut rng = Rng::with_seed(51);
    let clean = random(&mut rng, &[300], DType::F64);
    for len in [2, 100, 2000] {
        let mut values = vec![1.0; len];
        values[len / 2] = f64::NAN;
        let spoilt = Tensor::from_vec(values, [len]).unwrap();
        let expected = full_convolution(&exact(&clean), &exact(&spoilt));
        assert_close(&clean.convolve(&spoilt, ()).unwrap(), &expected, &len);
    }
}
