//! Sorting and searching against the standard library, at sizes that reach vectors and threads.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use fastrand::Rng;
use nd_kernel::testing::{for_each_level, with_threads};
use nd_sort::{self as nd, ErrorKind, prelude::*};

const SPECIALS: [f64; 6] = [
    f64::NAN,
    -f64::NAN,
    0.0,
    -0.0,
    f64::INFINITY,
    f64::NEG_INFINITY,
];

fn numbers(rng: &mut Rng, len: usize, dtype: DType) -> Tensor {
    let scale = [3.0, 1e3, 1e12][rng.usize(..3)];
    let number = |_| match rng.usize(..40) {
        special @ ..6 => SPECIALS[special],
        _ => (rng.f64() - 0.5) * scale,
    };
    (0..len)
        .map(number)
        .collect::<Tensor>()
        .astype(dtype)
        .unwrap()
}

/// These numbers lose no order as f64.
fn floats(x: &Tensor) -> Vec<f64> {
    x.astype(DType::F64).unwrap().to_vec().unwrap()
}

fn compare(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or(a.is_nan().cmp(&b.is_nan()))
}

fn check_sort(x: &Tensor, axis: isize, descending: bool) {
    let options = Sort::new().axis(axis);
    let options = if descending {
        options.descending()
    } else {
        options
    };
    let lanes = |x: &Tensor| floats(&x.swap_axes(axis, -1).unwrap());
    let (sorted, order) = (
        lanes(&x.sort(options.clone()).unwrap()),
        lanes(&x.argsort(options).unwrap()),
    );
    let len = x.shape()[axis as usize];
    for ((values, sorted), order) in lanes(x)
        .chunks(len)
        .zip(sorted.chunks(len))
        .zip(order.chunks(len))
    {
        let mut expected: Vec<usize> = (0..len).collect();
        expected.sort_by(|&i, &j| match descending {
            true => compare(values[j], values[i]),
            false => compare(values[i], values[j]),
        });
        let agrees = |(place, &i): (usize, &usize)| {
            order[place] == i as f64 && sorted[place].to_bits() == values[i].to_bits()
        };
        assert!(
            expected.iter().enumerate().all(agrees),
            "{} {:?} axis {axis}",
            x.dtype(),
            x.shape()
        );
    }
}

#[test]
fn sorts_are_stable_in_every_real_dtype_and_at_every_level() {
    let mut rng = Rng::with_seed(1);
    for_each_level(|_| {
        for dtype in DType::numeric().filter(|dtype| !dtype.is_complex()) {
            for shape in [[3, 700], [130, 9], [rng.usize(1..70), rng.usize(1..70)]] {
                let x = numbers(&mut rng, shape[0] * shape[1], dtype)
                    .reshape(shape)
                    .unwrap();
                check_sort(&x, 0, rng.bool());
                check_sort(&x, 1, rng.bool());
            }
        }
    });
}

#[test]
fn threads_share_one_long_lane_or_many_short_ones() {
    let mut rng = Rng::with_seed(2);
    for (dtype, shape) in [
        (DType::F32, [1, 90_000]),
        (DType::I64, [2, 40_000]),
        (DType::F64, [300, 300]),
    ] {
        let x = numbers(&mut rng, shape[0] * shape[1], dtype)
            .reshape(shape)
            .unwrap();
        with_threads(3, || {
            (0..2).for_each(|axis| check_sort(&x, axis, axis == 0))
        });
    }
}

#[test]
fn searching_counts_the_lesser_elements_for_few_needles_and_for_many() {
    let mut rng = Rng::with_seed(3);
    for (len, count) in [(0, 5), (1, 5), (5000, 3), (777, 3000)] {
        let (x, needles) = (
            numbers(&mut rng, len, DType::F32),
            numbers(&mut rng, count, DType::F64),
        );
        let (sorted, sorter, values) = (x.sort(()).unwrap(), x.argsort(()).unwrap(), floats(&x));
        for (side, limit) in [
            (SearchSide::Left, Ordering::Less),
            (SearchSide::Right, Ordering::Equal),
        ] {
            let below = |needle| {
                values
                    .iter()
                    .filter(|&&value| compare(value, needle) <= limit)
                    .count() as i64
            };
            let expected: Tensor = floats(&needles).into_iter().map(below).collect();
            assert_eq!(sorted.searchsorted(&needles, side).unwrap(), expected);
            let options = SearchSorted::new().side(side).sorter(&sorter);
            assert_eq!(x.searchsorted(&needles, options).unwrap(), expected);
        }
    }
}

#[test]
fn sets_of_close_and_of_scattered_integers_match_a_map() {
    let mut rng = Rng::with_seed(4);
    for step in [1, 1 << 50] {
        let mut draw = |len| {
            (0..len)
                .map(|_| rng.i64(-900..900) * step)
                .collect::<Vec<_>>()
        };
        let (values, needles) = (draw(1500), draw(3000));
        let mut seen = BTreeMap::new();
        for (position, &value) in (0_i64..).zip(&values) {
            seen.entry(value).or_insert((position, 0_i64)).1 += 1;
        }
        let found: Tensor = needles
            .iter()
            .map(|needle| seen.contains_key(needle))
            .collect();
        assert_eq!(nd::isin(&needles, &values, ()).unwrap(), found);

        let all = nd::unique_all(&values).unwrap();
        assert_eq!(all.values, seen.keys().copied().collect());
        assert_eq!(
            all.indices,
            seen.values().map(|&(first, _)| first).collect()
        );
        assert_eq!(all.counts, seen.values().map(|&(_, count)| count).collect());
        let place = |value: &i64| seen.range(..value).count() as i64;
        assert_eq!(all.inverse_indices, values.iter().map(place).collect());
        assert_eq!(nd::unique_counts(&values).unwrap().counts, all.counts);
    }
}

#[test]
fn long_strings_that_share_a_prefix_are_ordered_by_what_follows() {
    let mut rng = Rng::with_seed(5);
    let ending = |_| {
        (0..rng.usize(..5))
            .map(|_| ['a', 'é', '😀'][rng.usize(..3)])
            .collect::<String>()
    };
    let mut words: Vec<_> = (0..600)
        .map(ending)
        .map(|ending| "prefix ".repeat(9) + &ending)
        .collect();
    let x = Tensor::from_strings(&words).unwrap();
    words.sort();
    assert_eq!(x.sort(()).unwrap().to_strings().unwrap(), words);
}

#[test]
fn nonzero_spans_blocks_and_broadcast_axes() {
    let row: Tensor = (0..1500).map(|i| i % 7 == 3).collect();
    let columns = (0..1500_i64).filter(|i| i % 7 == 3);
    let rows = [0_i64, 1]
        .into_iter()
        .flat_map(|row| columns.clone().map(move |_| row));
    let expected: [Tensor; 2] = [
        rows.collect(),
        columns.clone().chain(columns.clone()).collect(),
    ];
    assert_eq!(
        row.broadcast_to([2, 1500]).unwrap().nonzero().unwrap(),
        expected
    );
}

#[test]
fn several_results_nest_over_containers() {
    let c = container! { "a" => tensor![2, 0, 2], "b/c" => tensor![[0.5]] };
    let unique = c.unique_counts().unwrap();
    assert_eq!(
        unique.values,
        container! { "a" => tensor![0, 2], "b/c" => tensor![0.5] }
    );
    assert_eq!(unique.counts["a"], tensor![1_i64, 2]);
    assert_eq!(c.select(["a"]).nonzero().unwrap()[0]["b/c"], c["b/c"]);
    assert_eq!(
        c.nonzero().unwrap_err().to_string(),
        "nonzero: leaf \"a\" gives 1 results but \"b/c\" gives 2"
    );
}

#[test]
fn huge_broadcast_views_are_answered_or_refused_at_once() {
    let zeros = tensor![0.0].broadcast_to([1 << 55]).unwrap();
    assert_eq!(zeros.nonzero().unwrap()[0].shape(), [0]);
    assert_eq!(
        zeros.searchsorted(1, ()).unwrap(),
        Tensor::from(1_i64 << 55)
    );
    assert_eq!(nd::isin([0, 1], &zeros, ()).unwrap(), tensor![true, false]);
    for error in [
        zeros.sort(()).err(),
        zeros.argsort(()).err(),
        zeros.unique_all().err(),
    ] {
        assert_eq!(error.unwrap().kind(), ErrorKind::Allocation);
    }
}
