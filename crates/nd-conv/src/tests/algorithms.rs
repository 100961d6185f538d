//! Every algorithm against the reference, and the planner's choice among them.

use std::collections::BTreeMap;

use fastrand::Rng;
use nd_kernel::testing::{for_each_level, with_threads};

use super::case::{Case, Side};
use super::{assert_close, exact, reference};
use crate::algorithms::direct::Direct;
use crate::algorithms::plain::Margin;
use crate::algorithms::winograd::Winograd;
use crate::planner::{Algorithm, Shortcut};
use crate::{Channels, DType};

/// The algorithm without the length of its transforms.
pub fn name(algorithm: Algorithm) -> String {
    match algorithm {
        Algorithm::Plain(margin) => format!("Plain {margin:?}"),
        Algorithm::Depthwise => "Depthwise".into(),
        Algorithm::Planar => "Planar".into(),
        Algorithm::Direct(kernel) => format!("{kernel:?}"),
        Algorithm::Shortcut(Shortcut::Winograd(form)) => format!("Winograd {:?}", form.0),
        Algorithm::Shortcut(Shortcut::OverlapSave(_)) => "OverlapSave".into(),
    }
}

pub fn names(dtype: DType) -> Vec<String> {
    let mut names = vec![
        name(Algorithm::Plain(Margin::Zeros)),
        name(Algorithm::Depthwise),
    ];
    names.extend(Direct::ALL.map(Algorithm::Direct).map(name));
    if dtype.is_float() {
        names.extend(Winograd::ALL.map(|form| name(Algorithm::Shortcut(Shortcut::Winograd(form)))));
        names.push("OverlapSave".into());
    }
    names
}

/// Runs random cases by every algorithm, and demands that each really did some of them.
fn check_all(seed: u64, dtype: DType, cases: usize, products: usize) {
    let mut rng = Rng::with_seed(seed);
    let draw = |_| {
        let case = Case::draw(&mut rng, dtype, products);
        let arrays = case.arrays(&mut rng);
        (reference::convolve(&case, &arrays), case, arrays)
    };
    let cases: Vec<_> = (0..cases).map(draw).collect();
    for_each_level(|level| {
        let mut counts: BTreeMap<_, _> = names(dtype).into_iter().map(|name| (name, 0)).collect();
        for (expected, case, arrays) in &cases {
            for (wanted, count) in &mut counts {
                let (y, ran) = case.run(arrays, Some(rng.fork()), &|algorithm| {
                    name(algorithm) == *wanted
                });
                assert_close(&y, expected, &(level, ran, case));
                *count += usize::from(name(ran) == *wanted);
            }
        }
        assert!(
            cases.len() < 200 || counts.values().all(|&count| count > 0),
            "{counts:?}"
        );
    });
}

#[test]
fn every_algorithm_matches_the_reference_in_f32() {
    check_all(1, DType::F32, 300, 60_000);
}

#[test]
fn every_algorithm_matches_the_reference_in_f64() {
    check_all(2, DType::F64, 200, 30_000);
}

#[test]
fn every_algorithm_matches_the_reference_in_the_other_dtypes() {
    for (seed, dtype) in (3..).zip(DType::numeric()) {
        check_all(seed, dtype, 12, 20_000);
    }
}

#[test]
fn planes_of_any_size_and_padding_match_the_reference() {
    let mut rng = Rng::with_seed(19);
    let mut count = 0;
    for dtype in [DType::F32, DType::F64, DType::I32]
        .into_iter()
        .cycle()
        .take(300)
    {
        let mut case = Case::draw(&mut rng, dtype, 20_000);
        (case.is_transposed, case.formats[0]) = (false, Channels::First);
        (case.groups, case.channels) = (rng.usize(1..=7), [1, 1]);
        case.sides.truncate(2);
        for side in &mut case.sides {
            (side.input, side.input_dilation) = (side.input + rng.usize(..60), 1);
        }
        if case.sides.iter().any(|side| side.output(false) < 1) {
            continue;
        }
        let arrays = case.arrays(&mut rng);
        let expected = reference::convolve(&case, &arrays);
        for_each_level(|level| {
            let (y, ran) = case.run(&arrays, None, &|algorithm| algorithm == Algorithm::Planar);
            assert_close(&y, &expected, &(level, ran, &case));
            count += usize::from(ran == Algorithm::Planar);
        });
    }
    assert!(count > 150, "{count}");
}

#[test]
fn few_outputs_of_an_even_number_of_inputs_match_the_reference() {
    let mut rng = Rng::with_seed(18);
    let sides = [Side::same(9, 3, 1), Side::same(7, 3, 1)];
    for channels in [
        [2, 1],
        [6, 8],
        [18, 9],
        [4, 16],
        [134, 17],
        [10, 24],
        [12, 37],
        [8, 72],
    ] {
        for (dtype, format) in [(DType::F32, Channels::Last), (DType::I32, Channels::First)] {
            let case = Case {
                dtype,
                groups: 2,
                formats: [format; 2],
                ..Case::of(1, channels, &sides)
            };
            let arrays = case.arrays(&mut rng);
            let expected = reference::convolve(&case, &arrays);
            for kind in ["Tile", "Winograd"] {
                let (y, ran) = case.run(&arrays, None, &|ran| name(ran).starts_with(kind));
                assert!(name(ran).starts_with(kind) || !dtype.is_float(), "{ran:?}");
                assert_close(&y, &expected, &(ran, &case));
            }
        }
    }
}

#[test]
fn kernels_that_winograd_takes_in_parts_match_the_reference() {
    let mut rng = Rng::with_seed(17);
    for (index, kernel) in (6..=16).enumerate() {
        let stride = if kernel % 4 == 3 && kernel > 7 { 2 } else { 1 };
        let case = Case {
            is_transposed: index % 3 == 0,
            dtype: [DType::F32, DType::F64][index % 2],
            ..Case::of(
                1,
                [rng.usize(1..20), 9],
                &[
                    Side::same(11, 22 - kernel, 1),
                    Side::same(19, kernel, stride),
                ],
            )
        };
        let arrays = case.arrays(&mut rng);
        let expected = reference::convolve(&case, &arrays);
        for_each_level(|level| {
            for points in [[6, 6], [1, 6]] {
                let wanted = Algorithm::Shortcut(Shortcut::Winograd(Winograd(points)));
                let (y, ran) = case.run(&arrays, None, &|algorithm| algorithm == wanted);
                assert_eq!(ran, wanted, "{case:?}");
                assert_close(&y, &expected, &(level, ran, &case));
            }
        });
    }
}

#[test]
fn dot_products_in_several_batches_and_pieces_match_the_reference() {
    let mut rng = Rng::with_seed(16);
    for (channels, kernel) in [([16, 1], 3), ([23, 4], 2), ([217, 7], 5), ([3301, 2], 2)] {
        for (dtype, format) in [(DType::F32, Channels::Last), (DType::I32, Channels::First)] {
            let case = Case {
                dtype,
                groups: 2,
                formats: [format; 2],
                ..Case::of(
                    1,
                    channels,
                    &[Side::same(3, kernel, 1), Side::same(9, kernel, 2)],
                )
            };
            let arrays = case.arrays(&mut rng);
            let expected = reference::convolve(&case, &arrays);
            for_each_level(|level| {
                let (y, ran) = case.run(&arrays, None, &|ran| name(ran) == "Dots");
                assert_eq!(name(ran), "Dots");
                assert_close(&y, &expected, &(level, &case));
            });
        }
    }
}

#[test]
fn depthwise_rows_of_several_blocks_match_the_reference() {
    let mut rng = Rng::with_seed(15);
    for dtype in [DType::F32, DType::I32, DType::I64]
        .into_iter()
        .cycle()
        .take(150)
    {
        let mut case = Case::draw(&mut rng, dtype, 2000);
        (case.batch, case.groups, case.channels) = (1, rng.usize(16..=21), [1, 1]);
        let last = case.sides.last_mut().unwrap();
        (last.input, last.kernel) = (last.input + rng.usize(..70), rng.usize(1..=8));
        if case
            .sides
            .iter()
            .any(|side| side.output(case.is_transposed) < 1)
            || case.output_shape().iter().product::<usize>() > 100_000
        {
            continue;
        }
        let arrays = case.arrays(&mut rng);
        let expected = reference::convolve(&case, &arrays);
        for_each_level(|level| {
            let (y, ran) = case.run(&arrays, None, &|ran| ran == Algorithm::Depthwise);
            assert_close(&y, &expected, &(level, ran, &case));
        });
    }
}

/// Layers of usual proportions that take several tasks, with the algorithm that each should get.
pub fn layers() -> Vec<(&'static str, Case)> {
    let side = Side::same;
    let planar = |case| Case {
        formats: [Channels::First; 2],
        ..case
    };
    let transposed = |case| Case {
        is_transposed: true,
        ..case
    };
    let depthwise = Case {
        groups: 41,
        ..Case::of(2, [1, 1], &[side(45, 3, 1), side(51, 3, 1)])
    };
    vec![
        ("Plain", Case::of(1, [1, 1], &[side(5, 3, 1)])),
        (
            "Tile",
            Case::of(1, [70, 79], &[side(33, 1, 1), side(31, 1, 1)]),
        ),
        (
            "Tile",
            Case::of(1, [601, 190], &[side(5, 1, 1), side(3, 1, 1)]),
        ),
        (
            "Tile",
            transposed(Case::of(
                1,
                [33, 47],
                &[side(5, 2, 2), side(9, 2, 2), side(7, 2, 2)],
            )),
        ),
        (
            "Rows",
            Case::of(1, [2, 3], &[side(111, 5, 1), side(107, 5, 1)]),
        ),
        (
            "Planar",
            Case::of(1, [1, 1], &[side(211, 5, 1), side(307, 5, 1)]),
        ),
        ("Planar", planar(depthwise.clone())),
        ("Depthwise", depthwise),
        (
            "Winograd",
            Case::of(2, [33, 47], &[side(23, 3, 1), side(27, 3, 1)]),
        ),
        (
            "Winograd",
            planar(Case::of(1, [67, 80], &[side(11, 3, 1), side(12, 3, 1)])),
        ),
        ("Winograd", Case::of(1, [67, 80], &[side(501, 3, 1)])),
        (
            "Winograd",
            Case::of(
                1,
                [19, 31],
                &[side(9, 3, 1), side(12, 3, 1), side(11, 3, 1)],
            ),
        ),
        (
            "Winograd",
            transposed(Case::of(1, [45, 32], &[side(19, 4, 2), side(18, 4, 2)])),
        ),
        ("OverlapSave", Case::of(1, [1, 1], &[side(20_001, 701, 1)])),
    ]
}

#[test]
fn the_planner_reaches_every_kind_of_algorithm_and_threads_do_not_change_a_bit() {
    let mut rng = Rng::with_seed(20);
    for (kind, case) in layers() {
        let arrays = case.arrays(&mut rng);
        let expected = reference::convolve(&case, &arrays);
        for_each_level(|level| {
            let run = |threads| with_threads(threads, || case.run(&arrays, None, &|_| true));
            let (y, ran) = run(1);
            assert!(
                name(ran).starts_with(kind),
                "{ran:?} at {level:?} for {case:?}"
            );
            assert_close(&y, &expected, &(level, ran, &case));
            for threads in [2, 7] {
                assert!(
                    exact(&run(threads).0) == exact(&y),
                    "{threads} threads, {ran:?}, {case:?}"
                );
            }
        });
    }
}

#[test]
fn random_cases_of_several_tasks_have_the_same_bits_on_any_number_of_threads() {
    let mut rng = Rng::with_seed(21);
    for _ in 0..40 {
        let mut cases = std::iter::repeat_with(|| Case::draw(&mut rng, DType::F32, 4_000_000));
        let case = cases
            .find(|case| case.output_shape().iter().product::<usize>() > 30_000)
            .unwrap();
        let arrays = case.arrays(&mut rng);
        let expected = reference::convolve(&case, &arrays);
        for kind in ["Tile", "Rows", "Dots", "Depthwise", "Winograd", "Overlap"] {
            let (layouts, wanted) = (rng.fork(), |algorithm| name(algorithm).starts_with(kind));
            let run = |threads| {
                with_threads(threads, || {
                    case.run(&arrays, Some(layouts.clone()), &wanted)
                })
            };
            let ((one, ran), (many, _)) = (run(1), run(5));
            assert_close(&one, &expected, &(ran, &case));
            assert!(one == many, "{ran:?}, {case:?}");
        }
    }
}
