//! What holds of a convolution whichever algorithm computes it.

use fastrand::Rng;
use nd_kernel::testing::for_each_level;

use super::algorithms::{layers, name, names};
use super::case::{Arrays, Case, Side};
use super::{assert_close, exact, random, reference};
use crate::planner::Algorithm;
use crate::{
    Channels, Conv, ConvTranspose, DType, PreparedConv, Tensor, conv1d, conv2d, depthwise_conv2d,
    tensor,
};

fn filled(value: f64, shape: &[usize], dtype: DType) -> Tensor {
    Tensor::from_vec(vec![value; shape.iter().product()], shape)
        .unwrap()
        .astype(dtype)
        .unwrap()
}

#[test]
fn the_transpose_is_the_adjoint() {
    let mut rng = Rng::with_seed(30);
    for _ in 0..300 {
        let back = Case::draw(&mut rng, DType::I64, 50_000);
        if !back.is_transposed {
            continue;
        }
        let longer = |side: &Side| Side {
            input: side.output(true) as usize,
            ..*side
        };
        let (sides, [inputs, outputs]) = (back.sides.iter().map(longer).collect(), back.channels);
        let forth = Case {
            is_transposed: false,
            channels: [outputs, inputs],
            sides,
            ..back.clone()
        };
        let Arrays { x: y, filters, .. } = back.arrays(&mut rng);
        let x = random(&mut rng, &back.output_shape(), DType::I64);
        let apply = |case: &Case, x: &Tensor| {
            let bias = filled(0.0, &[case.groups * case.channels[1]], DType::I64);
            exact(
                &case
                    .run(
                        &Arrays {
                            x: x.clone(),
                            filters: filters.clone(),
                            bias,
                        },
                        None,
                        &|_| true,
                    )
                    .0,
            )
        };
        assert_eq!(
            (apply(&forth, &x) * exact(&y)).sum(),
            (apply(&back, &y) * exact(&x)).sum(),
            "{back:?}"
        );
    }
}

#[test]
fn nan_and_infinity_reach_only_the_windows_that_cover_them() {
    let mut rng = Rng::with_seed(31);
    let mut cases: Vec<_> = (0..40)
        .map(|_| Case::draw(&mut rng, DType::F32, 30_000))
        .collect();
    cases.push(Case::of(1, [17, 19], &[Side::same(13, 3, 1); 2]));
    cases.push(Case::of(1, [1, 1], &[Side::same(900, 60, 1)]));
    for case in cases {
        let mut arrays = case.arrays(&mut rng);
        let mut values = arrays.x.to_vec::<f32>().unwrap();
        let at = rng.usize(..values.len());
        values[at] = rng
            .choice([f32::NAN, f32::INFINITY, f32::NEG_INFINITY])
            .unwrap();
        arrays.x = Tensor::from_vec(values, arrays.x.shape()).unwrap();
        let expected = reference::convolve(&case, &arrays);
        for_each_level(|level| {
            for wanted in names(case.dtype) {
                let (y, ran) = case.run(&arrays, None, &|algorithm| name(algorithm) == wanted);
                assert_close(&y, &expected, &(level, &wanted, ran, &case));
            }
        });
    }
}

#[test]
fn a_shortcut_yields_when_the_output_is_a_small_difference_of_large_inputs() {
    let mut rng = Rng::with_seed(32);
    let valid = |input, kernel| Side {
        padding: (0, 0),
        ..Side::same(input, kernel, 1)
    };
    for case in [
        Case::of(1, [32, 32], &[valid(26, 3); 2]),
        Case::of(1, [1, 1], &[valid(20_000, 700)]),
    ] {
        let Arrays { x, filters, bias } = case.arrays(&mut rng);
        let noise = random(&mut rng, x.shape(), DType::I8)
            .astype(DType::F32)
            .unwrap();
        let halves = random(&mut rng, filters.shape(), DType::Bool)
            .astype(DType::F32)
            .unwrap();
        let filters = &halves - &halves.flip(0).unwrap();
        for (offset, is_kept) in [(0.0, true), (60_000.0, false)] {
            let arrays = Arrays {
                x: &noise + offset,
                filters: filters.clone(),
                bias: bias.clone(),
            };
            let (y, ran) = case.run(&arrays, None, &|_| true);
            assert_eq!(
                matches!(ran, Algorithm::Shortcut(_)),
                is_kept,
                "{ran:?} at {offset}"
            );
            assert_close(&y, &reference::convolve(&case, &arrays), &(ran, offset));
        }
    }
}

#[test]
fn long_sums_of_equal_terms_stay_within_the_bound() {
    for (inputs, kernel) in [(1, 300_000), (100_000, 1), (4096, 9)] {
        let case = Case::of(
            1,
            [inputs, 2],
            &[Side {
                padding: (0, 0),
                ..Side::same(kernel + 3, kernel, 1)
            }],
        );
        let x = filled(0.1, &[1, kernel + 3, inputs], DType::F32);
        let filters = filled(0.7, &[kernel, inputs, 2], DType::F32);
        let arrays = Arrays {
            x,
            filters,
            bias: filled(0.0, &[2], DType::F32),
        };
        let expected = reference::convolve(&case, &arrays);
        for wanted in ["Plain Zeros", "Tile", "Rows", "Dots"] {
            assert_close(
                &case
                    .run(&arrays, None, &|algorithm| name(algorithm) == wanted)
                    .0,
                &expected,
                &(wanted, inputs),
            );
        }
    }
}

#[test]
fn the_direct_option_keeps_whole_numbers_exact() {
    let mut rng = Rng::with_seed(33);
    let (x, w) = (
        random(&mut rng, &[1, 24, 24, 32], DType::I8),
        random(&mut rng, &[3, 3, 32, 32], DType::I8),
    );
    let cast = |x: &Tensor, dtype| x.astype(dtype).unwrap();
    let whole = conv2d(cast(&x, DType::I64), &w, Conv::same()).unwrap();
    let run = |options: Conv| conv2d(cast(&x, DType::F32), &w, options).unwrap();
    assert!(run(Conv::same().direct()) == cast(&whole, DType::F32));
    assert!(run(Conv::same()) != cast(&whole, DType::F32));
}

#[test]
fn integers_wrap_and_dtypes_promote() {
    let big = (1_i64 << 53) + 1;
    assert_eq!(
        conv1d(tensor![[[big], [big]]], tensor![[[1_i64]], [[2]]], ()).unwrap(),
        tensor![[[3 * big]]]
    );
    assert_eq!(
        conv1d(tensor![[[u64::MAX]]], tensor![[[2_u64]]], ()).unwrap(),
        tensor![[[u64::MAX - 1]]]
    );
    assert_eq!(
        conv1d(tensor![[[200_u8]]], tensor![[[2_u8]]], ()).unwrap(),
        tensor![[[144_u8]]]
    );
    assert_eq!(
        conv1d(tensor![[[200_u8]]], tensor![[[-2_i8]]], ()).unwrap(),
        tensor![[[-400_i16]]]
    );
    assert_eq!(
        conv1d(
            tensor![[[3_u8]]],
            tensor![[[2_u8]]],
            Conv::new().bias([0.5_f32])
        )
        .unwrap(),
        tensor![[[6.5_f32]]]
    );
}

#[test]
fn depthwise_is_a_group_for_each_channel() {
    let mut rng = Rng::with_seed(34);
    let (x, w) = (
        random(&mut rng, &[2, 9, 11, 21], DType::I32),
        random(&mut rng, &[3, 2, 21], DType::I32),
    );
    let options = Conv::same().stride([2, 1]).dilation([1, 3]);
    let grouped = conv2d(&x, w.expand_dims(2).unwrap(), options.clone().groups(21)).unwrap();
    assert_eq!(depthwise_conv2d(&x, &w, &options).unwrap(), grouped);
    let first = w.permute_dims([2, 0, 1]).unwrap();
    assert_eq!(
        depthwise_conv2d(&x, first, options.filter_format(Channels::First)).unwrap(),
        grouped
    );
}

#[test]
fn a_prepared_convolution_gives_the_same_bits_for_inputs_of_changing_size_from_several_threads() {
    let mut rng = Rng::with_seed(35);
    let drawn: Vec<_> = (0..60)
        .map(|_| Case::draw(&mut rng, DType::F32, 200_000))
        .collect();
    for mut case in layers().into_iter().map(|(_, case)| case).chain(drawn) {
        case.sides.iter_mut().for_each(|side| side.extra = 0);
        if case
            .sides
            .iter()
            .any(|side| side.output(case.is_transposed) < 1)
        {
            continue;
        }
        let arrays = case.arrays(&mut rng);
        let mut settings = case.settings(&arrays.bias);
        settings.output_shape = None;
        let filters = case.formatted_filters(&arrays.filters);
        let layer = match case.is_transposed {
            true => PreparedConv::transposed(filters, ConvTranspose(settings)).unwrap(),
            false => PreparedConv::new(filters, Conv(settings)).unwrap(),
        };
        std::thread::scope(|scope| {
            for growth in [0, 0, 1, 6] {
                let mut case = case.clone();
                case.sides.iter_mut().for_each(|side| side.input += growth);
                let (layer, arrays) = (
                    &layer,
                    Arrays {
                        x: case.arrays(&mut rng).x,
                        ..arrays.clone()
                    },
                );
                scope.spawn(move || {
                    let expected = case.formatted(&case.run(&arrays, None, &|_| true).0);
                    let x = case.formatted(&arrays.x);
                    let mut y = filled(
                        f64::NAN,
                        &layer.output_shape(x.shape()).unwrap(),
                        case.dtype,
                    );
                    layer.run_into(&x, &mut y).unwrap();
                    assert!(
                        y == expected && layer.run(&x).unwrap() == expected,
                        "{case:?}"
                    );
                });
            }
        });
    }
}
