//! The vector kernels, on inputs whose results are exact in any order.

use nd_kernel::testing::for_each_level;
use nd_reduce::prelude::*;
use nd_reduce::{Complex, Result};

use crate::cases::{lanes, noise};

/// The middle axis is reduced. These lie on both sides of the thresholds between lanes, parts of
/// lanes, columns, rows and stacked rows, and between one leaf and several.
const SHAPES: [[usize; 3]; 30] = [
    [1, 3, 1],
    [37, 2, 1],
    [3, 7, 1],
    [41, 6, 1],
    [67, 21, 1],
    [29, 64, 1],
    [19, 1100, 1],
    [1, 1003, 1],
    [3, 4099, 1],
    [16, 17_000, 1],
    [1, 300_007, 1],
    [1, 5, 3],
    [70, 2, 2],
    [33, 9, 3],
    [21, 47, 8],
    [11, 150, 13],
    [1, 67, 2],
    [9, 515, 3],
    [2, 1301, 7],
    [1, 40_001, 5],
    [5, 201, 43],
    [3, 2, 300],
    [2, 3, 131],
    [2, 5, 129],
    [2, 7, 200],
    [2, 12, 135],
    [1, 137, 250],
    [1, 300, 129],
    [1, 1100, 160],
    [1, 9, 4200],
];

/// Calls `check` with the tensors that `value` fills, in both precisions and both directions, and
/// with their lanes.
fn for_each_input(value: impl Fn(f64) -> f64, check: impl Fn(&Tensor, &[Vec<f64>]) + Sync) {
    for (index, shape) in SHAPES.into_iter().enumerate() {
        let values = (0..shape.iter().product()).map(|place| value(noise(index as u64, place)));
        let doubles = Tensor::from_vec(values.collect(), shape).unwrap();
        for axes in [&[][..], &[index as isize % 2]] {
            let expected = lanes::<f64>(&doubles.flip(axes).unwrap(), &[1]);
            for dtype in [DType::F32, DType::F64] {
                let x = doubles.astype(dtype).unwrap().flip(axes).unwrap();
                for_each_level(|_| check(&x, &expected));
            }
        }
    }
}

fn doubles(result: Result<Tensor>) -> Vec<f64> {
    let result = result.unwrap().astype(DType::F64).unwrap();
    result.to_vec().unwrap()
}

#[track_caller]
fn assert_lanes(x: &Tensor, result: Result<Tensor>, lanes: &[Vec<f64>], f: impl Fn(&[f64]) -> f64) {
    for (lane, actual) in doubles(result).into_iter().enumerate() {
        let expected = f(&lanes[lane]);
        assert!(
            actual.to_bits() == expected.to_bits() || actual.is_nan() && expected.is_nan(),
            "lane {lane} of {:?} {}: {actual}, not {expected}",
            x.shape(),
            x.dtype()
        );
    }
}

#[test]
fn sums_and_variances_of_small_integers() {
    for_each_input(
        |u| (u * 19.0).floor() - 9.0,
        |x, lanes| {
            let sum = |lane: &[f64]| lane.iter().fold(0.0, |sum, value| sum + value);
            assert_lanes(x, x.sum(1), lanes, sum);
            for (lane, variance) in lanes.iter().zip(doubles(x.var(1))) {
                let (count, squares) = (lane.len() as f64, lane.iter().map(|v| v * v).sum::<f64>());
                let exact = (squares * count - sum(lane).powi(2)) / (count * count);
                assert!((variance - exact).abs() <= 1e-6 * exact, "{:?}", x.shape());
            }
        },
    );
}

#[test]
fn extremes_among_ties_zeros_infinities_and_nans() {
    let rare = |u: f64| match u {
        ..0.0005 => f64::NAN.copysign(u - 0.00025),
        ..0.001 => f64::INFINITY.copysign(u - 0.00075),
        _ => (u * 50.0).floor() - 25.0,
    };
    let zeros = |u: f64| 0_f64.copysign(u - 0.97);
    let distinct = |u: f64| f64::from(u as f32);
    for value in [rare, zeros, distinct, |_| f64::NEG_INFINITY] {
        for_each_input(value, |x, lanes| {
            for (sign, extreme, position) in
                [(1.0, x.max(1), x.argmax(1)), (-1.0, x.min(1), x.argmin(1))]
            {
                let first_nan = |lane: &[f64]| lane.iter().position(|value| value.is_nan());
                let top = |lane: &[f64]| {
                    let top = lane.iter().map(|value| sign * value).max_by(f64::total_cmp);
                    first_nan(lane).map_or(sign * top.unwrap(), |_| f64::NAN)
                };
                assert_lanes(x, extreme, lanes, top);
                assert_lanes(x, position, lanes, |lane| {
                    let top = top(lane);
                    let first = first_nan(lane).or(lane.iter().position(|&value| value == top));
                    first.unwrap() as f64
                });
            }
        });
    }
}

#[test]
fn products_of_powers_of_two() {
    for range in [2.0, 60.0, 250.0] {
        let power = |u: f64| {
            2_f64
                .powi(((u - 0.5) * range).round() as i32)
                .copysign((u * 977.0).fract() - 0.5)
        };
        for_each_input(power, |x, lanes| {
            assert_lanes(x, x.prod(1), lanes, |lane| {
                let exponent: f64 = lane.iter().map(|value| value.abs().log2()).sum();
                let product =
                    exponent.exp2() * lane.iter().map(|value| value.signum()).product::<f64>();
                if x.dtype() == DType::F32 {
                    f64::from(product as f32)
                } else {
                    product
                }
            });
        });
    }
}

#[test]
fn a_partial_product_that_underflows_loses_no_digits() -> Result<()> {
    // Wherever the tiny factors lie, and whichever of them meet first.
    let factor = 1.0 + 0.5_f64.powi(23);
    for (dtype, exponent) in [
        (DType::F64, 530),
        (DType::F64, 265),
        (DType::F32, 126),
        (DType::ComplexF32, 126),
    ] {
        for (len, width) in [
            (4, 1),
            (16, 1),
            (256, 1),
            (2048, 1),
            (4, 9),
            (32, 9),
            (4, 200),
            (32, 200),
        ] {
            for run in (0..usize::ilog2(len)).map(|power| 1 << power) {
                let value = |place: usize| {
                    let power = if (place / width / run).is_multiple_of(2) {
                        -exponent
                    } else {
                        exponent
                    };
                    2_f64.powi(power) * if place < width { factor } else { 1.0 }
                };
                let x = Tensor::from_vec((0..len * width).map(value).collect(), [len, width])?;
                let products = x.astype(dtype)?.prod(0)?.astype(DType::ComplexF64)?;
                let expected = vec![Complex::new(factor, 0.0); width];
                assert_eq!(
                    products.to_vec::<Complex<f64>>()?,
                    expected,
                    "{dtype} {len}x{width} in runs of {run}"
                );
            }
        }
    }
    Ok(())
}

#[test]
fn equal_lanes_give_equal_bits() -> Result<()> {
    for [outer, len, inner] in SHAPES {
        let value = |place: usize| 0.5 + noise(7, place / inner % len);
        let x = Tensor::from_vec(
            (0..outer * len * inner).map(value).collect(),
            [outer, len, inner],
        )?;
        for results in [x.sum(1), x.var(1), x.prod(1)].map(doubles) {
            assert!(
                results.iter().all(|&result| result == results[0]),
                "{:?}",
                x.shape()
            );
        }
    }
    Ok(())
}

#[test]
fn long_runs_of_narrow_integers() -> Result<()> {
    let values: Vec<i64> = (0..150_001)
        .map(|place| (noise(3, place) * 65_536.0) as i64)
        .collect();
    for dtype in [DType::I8, DType::U8, DType::I16, DType::U16, DType::I32] {
        let x = Tensor::from_vec(values.clone(), values.len())?.astype(dtype)?;
        let exact = x.astype(DType::I64)?.to_vec::<i64>()?;
        for_each_level(|_| {
            assert_eq!(doubles(x.sum(..)), [exact.iter().sum::<i64>() as f64]);
            assert_eq!(doubles(x.min(..)), [*exact.iter().min().unwrap() as f64]);
        });
    }
    Ok(())
}
