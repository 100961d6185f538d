use nd_fft::ndarray::Axis;
use nd_fft::prelude::*;
use nd_kernel::testing::for_each_level;
use proptest::prelude::*;

use crate::naive::Op;
use crate::support::*;

/// Compares a spread of bins, among them those that the real transforms treat apart.
fn check_bins(op: Op, x: &Tensor, axis: usize, n: usize) {
    let actual = op.run(x, Fft::new().axis(axis as isize).n(n)).unwrap();
    let len = actual.shape()[axis];
    let spread = (0..len).step_by((len / 7) | 1);
    let bins: Vec<_> = spread.chain([1 % len, n / 4, n / 2, len - 1]).collect();
    let expected = op.naive_bins(&array(x), axis, n, Norm::Backward, &bins);
    let chosen = Tensor::from(array(&actual).select(Axis(axis), &bins));
    assert_close(
        &chosen.astype(actual.dtype()).unwrap(),
        &expected,
        (op, x.shape(), x.dtype(), axis, n),
    );
}

#[test]
fn every_short_length_matches_the_definition_at_every_simd_level() {
    for_each_level(|_| {
        // Past the small ones: large butterflies, and Rader's and Bluestein's primes, alone and as
        // the first of several stages.
        let large = [
            49, 64, 94, 97, 107, 121, 128, 202, 211, 214, 263, 289, 400, 453, 789, 1009,
        ];
        for n in (1..=40).chain(large) {
            for (op, dtype) in Op::ALL
                .into_iter()
                .flat_map(|op| COMPLEX.map(|dtype| (op, dtype)))
            {
                let dtype = op.input_dtype(dtype);
                let len = if op.gives_real() { n / 2 + 1 } else { n };
                check_bins(op, &random(&[len], dtype), 0, n);
                check_bins(op, &random(&[17, len], dtype), 1, n);
                check_bins(op, &random(&[len, 17], dtype), 0, n);
            }
        }
    });
}

#[test]
fn runs_that_do_not_fill_their_tiles_match_the_definition() {
    // Tiles within runs, across them, and of the columns that are left over.
    let shapes = [
        [3, 2, 2],
        [37, 4, 3],
        [150, 3, 9],
        [21, 6, 35],
        [9, 45, 19],
        [2, 70, 301],
        [5, 151, 2],
    ];
    for_each_level(|_| {
        for (turn, [outer, n, inner]) in shapes.into_iter().enumerate() {
            for (turn, op) in (turn..).zip(Op::ALL) {
                let len = if op.gives_real() { n / 2 + 1 } else { n };
                let x = random(&[outer, len, inner], op.input_dtype(COMPLEX[turn % 2]));
                let expected = op.naive(&array(&x), 1, n, Norm::Forward);
                let result = op.run(&x, Fft::from(Norm::Forward).axis(1).n(n)).unwrap();
                assert_close(&result, &expected, (op, x.shape(), x.dtype()));
            }
        }
    });
}

#[test]
fn a_length_with_two_large_primes_matches_the_definition() {
    for op in Op::ALL {
        let n = 131 * 137;
        let len = if op.gives_real() { n / 2 + 1 } else { n };
        check_bins(
            op,
            &random(&[len, 16], op.input_dtype(DType::ComplexF64)),
            0,
            n,
        );
    }
}

#[test]
fn long_lines_match_the_definition() {
    // By four steps with and without whole vectors, odd, with awkward factors, prime, and twice a prime.
    for (index, n) in [
        1 << 20,
        529_200,
        78_125,
        4199,
        2 * 101 * 107,
        100_003,
        200_006,
        // These are the libraries' own.
        48_000,
        6561,
    ]
    .into_iter()
    .enumerate()
    {
        for (turn, op) in (index..).zip(Op::ALL) {
            let len = if op.gives_real() { n / 2 + 1 } else { n };
            check_bins(op, &random(&[len], op.input_dtype(COMPLEX[turn % 2])), 0, n);
            let dtype = [DType::I16, DType::F32, op.input_dtype(DType::ComplexF64)][turn % 3];
            check_bins(op, &laid_out(&random(&[len * 2 / 3], dtype), turn), 0, n);
        }
    }
    for_each_level(|_| {
        check_bins(
            Op::Fft,
            &random(&[264_600, 2], DType::ComplexF32),
            0,
            264_600,
        );
        check_bins(
            Op::Irfft,
            &random(&[2, 100_004], DType::ComplexF64),
            1,
            200_006,
        );
    });
}

#[test]
fn batches_of_lines_shorter_than_a_vector_match_the_definition() {
    for_each_level(|_| {
        for (op, n) in Op::ALL
            .into_iter()
            .flat_map(|op| (1..=9).map(move |n| (op, n)))
        {
            for dtype in [DType::ComplexF32, DType::ComplexF64, DType::F16] {
                let len = if op.gives_real() { n / 2 + 1 } else { n };
                let x = random(&[131, len], op.input_dtype(dtype));
                let expected = op.naive(&array(&x), 1, n, Norm::Ortho);
                assert_close(
                    &op.run(&x, Fft::from(Norm::Ortho).n(n)).unwrap(),
                    &expected,
                    (op, n, dtype),
                );
            }
        }
    });
}

#[test]
fn a_nan_stays_in_its_own_line() {
    for (op, n) in Op::ALL
        .into_iter()
        .flat_map(|op| [(op, 15), (op, 32), (op, 107)])
    {
        let clean = random(&[20, n], DType::F32);
        let mut spoilt = clean.clone();
        spoilt.view_mut::<f32>().unwrap()[[3, 1]] = f32::NAN;
        let [clean, spoilt] = [clean, spoilt].map(|x| array(&op.run(&x, Fft::new().n(n)).unwrap()));
        for (line, (clean, spoilt)) in clean.outer_iter().zip(spoilt.outer_iter()).enumerate() {
            assert_eq!(
                clean == spoilt,
                line != 3,
                "{op:?} of {n} points, line {line}"
            );
        }
    }
}

#[test]
fn single_precision_stays_single() {
    for dtype in DType::numeric() {
        let is_single = matches!(
            dtype,
            DType::F16 | DType::BF16 | DType::F32 | DType::ComplexF32
        );
        let complex = COMPLEX[usize::from(!is_single)];
        let x = random(&[3, 6], dtype);
        assert_eq!(
            (x.fft(()).unwrap().dtype(), x.irfft(()).unwrap().dtype()),
            (complex, complex.real())
        );
        assert_close(
            &x.fft(0).unwrap(),
            &Op::Fft.naive(&array(&x), 0, 3, Norm::Backward),
            dtype,
        );
    }
}

#[test]
fn broadcast_and_empty_inputs_are_transformed() {
    let x = random(&[1, 6], DType::F64).broadcast_to([20, 6]).unwrap();
    for (axis, n) in [(0, 20), (1, 6)] {
        let expected = Op::Fft.naive(&array(&x), axis, n, Norm::Backward);
        assert_close(&x.fft(axis as isize).unwrap(), &expected, axis);
    }
    for op in Op::ALL {
        for (lines, dtype) in [
            (1, DType::F32),
            (20, DType::F32),
            (20, DType::U8),
            (0, DType::F64),
        ] {
            let x = random(&[lines, 0], dtype);
            let expected = op.naive(&array(&x), 1, 4, Norm::Backward);
            assert_eq!(array(&op.run(&x, Fft::new().n(4)).unwrap()), expected);
        }
    }
}

prop_compose! {
    fn shape_and_axis()(shape in prop::collection::vec(prop_oneof![1..6_usize, 1..40_usize], 1..=3))
        (axis in 0..shape.len(), shape in Just(shape)) -> (Vec<usize>, usize) {
        (shape, axis)
    }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn any_axis_length_and_layout_matches_the_definition(
        (shape, axis) in shape_and_axis(),
        op in prop::sample::select(Op::ALL.to_vec()),
        (n, norm, dtype) in (1..50_usize, any_norm(), any_dtype()),
        layouts in [0..4_usize, 0..4_usize],
    ) {
        let x = laid_out(&random(&shape, op.input_dtype(dtype)), layouts[0]);
        let options = Fft::new().axis(axis as isize).n(n).norm(norm);
        let expected = op.naive(&array(&x), axis, n, norm);
        let actual = op.run(&x, options.clone())?;
        assert_close(&actual, &expected, "allocated");
        let mut out = laid_out(&random(actual.shape(), actual.dtype()), layouts[1]);
        op.run_into(&x, options, &mut out)?;
        assert_close(&out, &expected, "into");
    }

    #[test]
    fn round_trips_change_nothing(n in 1..3000_usize, lines in 1..10_usize, norm in any_norm(), single: bool) {
        let (options, dtype) = (Fft::new().n(n).norm(norm), COMPLEX[usize::from(!single)]);
        for (there, back) in [(Op::Fft, Op::Ifft), (Op::Rfft, Op::Irfft), (Op::Ihfft, Op::Hfft)] {
            let x = random(&[lines, n], there.input_dtype(dtype));
            assert_close(&back.run(&there.run(&x, options.clone())?, options.clone())?, &array(&x), there);
        }
    }

    #[test]
    fn the_orthonormal_transform_keeps_energy(n in 1..3000_usize, lines in 1..10_usize, dtype in any_dtype()) {
        let x = random(&[n, lines], dtype);
        let spectrum = x.fft(Fft::new().axis(0).norm(Norm::Ortho))?;
        let ratio = energy(&array(&spectrum)) / energy(&array(&x));
        // The sums of squares round too.
        prop_assert!((ratio - 1.0).abs() < 12.0 * epsilon(spectrum.dtype()) + 1e-13, "{ratio}");
    }
}
