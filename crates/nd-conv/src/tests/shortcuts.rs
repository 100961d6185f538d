//! Large kernels in tiles, and the gaps that NaN and infinity leave in a shortcut's result.

use fastrand::Rng;
use nd_kernel::testing::{for_each_level, with_threads};

use super::algorithms::name;
use super::case::{Arrays, Case, Side};
use super::{assert_close, exact, reference};
use crate::algorithms::overlap_save::OverlapSave;
use crate::planner::{Algorithm, Shortcut};
use crate::{Channels, DType, Tensor};

/// A few channels under a kernel that may be larger than the input.
fn large_kernel(rng: &mut Rng, dtype: DType) -> Case {
    loop {
        let (rank, is_transposed) = (rng.usize(1..=3), rng.u8(..5) == 0);
        let mut rarely = |most| {
            if rng.u8(..4) == 0 {
                rng.usize(1..=most)
            } else {
                1
            }
        };
        let (batch, groups, channels) = (rarely(3), rarely(2), [rarely(3), rarely(2)]);
        let side = |_| {
            let kernel = rng.usize(1..=[200, 14, 6][rank - 1]);
            let stride = if is_transposed {
                1
            } else {
                rng.choice([1, 1, 1, 2, 3]).unwrap()
            };
            let same = Side::same(rng.usize(1..=[5000, 70, 20][rank - 1]), kernel, stride);
            let mut any = || rng.isize(-2..=2 * kernel as isize);
            let paddings = [same.padding, (0, 0), (any(), any())];
            Side {
                padding: rng.choice(paddings).unwrap(),
                dilation: rng.choice([1, 1, 1, 2]).unwrap(),
                ..same
            }
        };
        let sides: Vec<_> = (0..rank).map(side).collect();
        if sides.iter().all(|side| side.output(is_transposed) > 0) {
            return Case {
                is_transposed,
                groups,
                dtype,
                formats: [rng.choice([Channels::First, Channels::Last]).unwrap(); 2],
                ..Case::of(batch, channels, &sides)
            };
        }
    }
}

/// Overwrites a few runs of the input with some of `values`.
fn spoil(rng: &mut Rng, arrays: &mut Arrays, runs: usize, values: &[f64]) {
    let mut x = arrays.x.astype(DType::F64).unwrap().to_vec().unwrap();
    for _ in 0..runs {
        let (first, len) = (rng.usize(..x.len()), rng.choice([1, 1, 3, 70]).unwrap());
        for slot in x[first..].iter_mut().take(len) {
            *slot = *rng.choice(values).unwrap();
        }
    }
    let x = Tensor::from_vec(x, arrays.x.shape()).unwrap();
    arrays.x = x.astype(arrays.x.dtype()).unwrap();
}

fn bits(y: &Tensor) -> Vec<u64> {
    let canonical = |value: f64| if value.is_nan() { f64::NAN } else { value };
    exact(y)
        .iter()
        .map(|value| canonical(value.re).to_bits())
        .collect()
}

#[test]
fn tiles_of_every_length_match_the_reference_with_and_without_gaps() {
    let mut rng = Rng::with_seed(50);
    let mut counts = [[0; 3]; 3];
    for index in 0..150 {
        let case = large_kernel(&mut rng, [DType::F32, DType::F64][index % 2]);
        let mut arrays = case.arrays(&mut rng);
        let spoilers = [
            &[0.0][..],
            &[f64::NAN],
            &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY],
        ];
        spoil(&mut rng, &mut arrays, 2, spoilers[index % 3]);
        let expected = reference::convolve(&case, &arrays);
        for_each_level(|level| {
            for len in (8..15).map(|power| 1 << power) {
                let wanted = Algorithm::Shortcut(Shortcut::OverlapSave(OverlapSave(len)));
                let (y, ran) = case.run(&arrays, Some(rng.fork()), &|other| other == wanted);
                assert_close(&y, &expected, &(level, ran, &case));
                counts[case.sides.len() - 1][index % 3] += usize::from(ran == wanted);
            }
        });
    }
    assert!(
        counts.as_flattened().iter().all(|&count| count > 15),
        "{counts:?}"
    );
}

#[test]
fn a_shortcut_is_kept_around_gaps_on_any_number_of_threads() {
    let mut rng = Rng::with_seed(51);
    let side = Side::same;
    let layer = Case::of(2, [33, 24], &[side(43, 3, 1), side(47, 3, 1)]);
    let cases = [
        ("OverlapSave", Case::of(1, [1, 1], &[side(60_000, 301, 1)])),
        (
            "OverlapSave",
            Case::of(1, [1, 1], &[side(190, 21, 1), side(230, 19, 1)]),
        ),
        ("OverlapSave", Case::of(1, [1, 1], &[side(33, 9, 1); 3])),
        ("Winograd", Case::of(1, [16, 16], &[side(19, 3, 1); 3])),
        (
            "Winograd",
            Case {
                formats: [Channels::First; 2],
                ..layer.clone()
            },
        ),
        (
            "Winograd",
            Case {
                dtype: DType::F16,
                ..layer.clone()
            },
        ),
        (
            "Winograd",
            Case {
                is_transposed: true,
                ..Case::of(1, [24, 24], &[side(41, 4, 2); 2])
            },
        ),
        ("Winograd", layer),
    ];
    for (kind, case) in cases {
        for spoiler in [f64::NAN, f64::NEG_INFINITY] {
            let mut arrays = case.arrays(&mut rng);
            spoil(&mut rng, &mut arrays, 2, &[spoiler]);
            let (expected, layouts) = (
                reference::convolve(&case, &arrays),
                rng.bool().then(|| rng.fork()),
            );
            let wanted = |algorithm| name(algorithm).starts_with(kind);
            let run =
                |threads| with_threads(threads, || case.run(&arrays, layouts.clone(), &wanted));
            let ((y, ran), (many, _)) = (run(1), run(5));
            assert!(wanted(ran), "{ran:?} with {spoiler} for {case:?}");
            assert_close(&y, &expected, &(ran, &case));
            let (found, wanted) = (
                exact(&y).mapv(|y| y.re.is_nan()),
                expected.mapv(|y| y.re.is_nan()),
            );
            // The reference is complex, and so has NaN where a real product is infinite.
            assert!(if spoiler.is_nan() {
                found == wanted
            } else {
                exact(&y).iter().any(|y| y.re.is_infinite())
            });
            assert!(bits(&y) == bits(&many), "{ran:?}, {case:?}");
        }
    }
}

#[test]
fn a_gap_does_not_hide_that_the_other_outputs_are_small_differences() {
    let mut rng = Rng::with_seed(52);
    let valid = |input, kernel| Side {
        padding: (0, 0),
        ..Side::same(input, kernel, 1)
    };
    for case in [
        Case::of(1, [32, 32], &[valid(40, 3); 2]),
        Case::of(1, [1, 1], &[valid(120, 24); 2]),
    ] {
        let Arrays { x, filters, bias } = case.arrays(&mut rng);
        let whole = |x: &Tensor, scale: f64| {
            (x * scale)
                .astype(DType::I32)
                .unwrap()
                .astype(DType::F32)
                .unwrap()
        };
        let halves = whole(&filters, 1.2);
        let mut arrays = Arrays {
            x: &whole(&x, 100.0) + 60_000.0,
            filters: &halves - &halves.flip(0).unwrap(),
            bias,
        };
        spoil(&mut rng, &mut arrays, 1, &[f64::NAN]);
        let (y, ran) = case.run(&arrays, None, &|_| true);
        assert!(!matches!(ran, Algorithm::Shortcut(_)), "{ran:?}");
        assert_close(&y, &reference::convolve(&case, &arrays), &ran);
    }
}
