//! Every operation against a naive loop, on random layouts and at every SIMD level.

use nd_kernel::testing::{for_each_level, with_threads};
use nd_reduce::prelude::*;
use nd_reduce::{self as nd, ErrorKind, Result};

use crate::cases::{Case, Number, assert_close, check, lanes, noise, numbers};

const NAN: Number = Number::new(f64::NAN, 0.0);

fn check_every_level(test: impl Fn(&Case) + Sync) {
    for_each_level(|_| check(250, 40_000, &test));
}

fn is_exact(dtype: DType) -> bool {
    dtype.is_integer() || dtype == DType::Bool
}

fn mean(lane: &[Number]) -> Number {
    lane.iter().sum::<Number>() / lane.len() as f64
}

fn without_nans(lane: &[Number]) -> Vec<Number> {
    lane.iter()
        .copied()
        .filter(|value| !value.is_nan())
        .collect()
}

#[test]
fn sums_means_and_variances() {
    check_every_level(|case| {
        let (x, axes) = (case.integers(), &case.reduced()[..]);
        let all = lanes::<Number>(&x, axes);
        if is_exact(case.dtype) {
            let totals = lanes::<i64>(&x, axes)
                .into_iter()
                .map(|lane| lane.into_iter().fold(0, i64::wrapping_add));
            assert_eq!(
                lanes::<i64>(&x.sum(axes).unwrap(), &[]).concat(),
                totals.collect::<Vec<_>>()
            );
        } else {
            assert_close(
                &x.sum(axes).unwrap(),
                all.iter().map(|lane| lane.iter().sum()),
                0.0,
            );
            assert_close(
                &x.nansum(axes).unwrap(),
                all.iter().map(|lane| without_nans(lane).iter().sum()),
                0.0,
            );
        }
        assert_close(
            &x.mean(axes).unwrap(),
            all.iter().map(|lane| mean(lane)),
            0.1,
        );
        assert_close(
            &x.nanmean(axes).unwrap(),
            all.iter().map(|lane| mean(&without_nans(lane))),
            0.1,
        );

        let variance = |lane: &Vec<Number>| {
            let center = mean(lane);
            let squares: f64 = lane.iter().map(|value| (value - center).norm_sqr()).sum();
            if lane.len() > 1 {
                Number::from(squares / (lane.len() - 1) as f64)
            } else {
                NAN
            }
        };
        // Doubles cannot tell apart unsigned integers that are close to 2^64.
        let scale = if case.dtype == DType::U64 { 1e28 } else { 1.0 };
        let sample = Variance::from(axes).correction(1);
        assert_close(
            &x.var(sample.clone()).unwrap(),
            all.iter().map(variance),
            scale,
        );
        assert_close(
            &x.std(sample).unwrap(),
            all.iter().map(|lane| variance(lane).sqrt()),
            scale.sqrt() * 1e4_f64.min(scale),
        );
    });
}

#[test]
fn statistics_of_a_batch_of_small_images() {
    for (channels, pixels) in [(2, 2), (5, 49), (300, 9), (11, 256)] {
        let shape = [9, channels, pixels];
        let values = (0..shape.iter().product())
            .map(|index| noise(5, index))
            .collect();
        let x = Tensor::from_vec(values, shape).unwrap().flip(2).unwrap();
        let all = lanes::<Number>(&x, &[0, 2]);
        let squares =
            |lane: &Vec<Number>| lane.iter().map(|value| value * value).collect::<Vec<_>>();
        assert_close(
            &x.mean([0, 2]).unwrap(),
            all.iter().map(|lane| mean(lane)),
            0.0,
        );
        let variances = all
            .iter()
            .map(|lane| mean(&squares(lane)) - mean(lane).powi(2));
        assert_close(&x.var([0, 2]).unwrap(), variances, 1.0);
    }
}

#[test]
fn products() {
    check_every_level(|case| {
        let axes = &case.reduced()[..];
        if is_exact(case.dtype) {
            let x = case.tensor(|u| (u * 50.0).floor() * 2.0 - 49.0);
            let products = lanes::<i64>(&x, axes)
                .into_iter()
                .map(|lane| lane.into_iter().fold(1, i64::wrapping_mul));
            assert_eq!(
                lanes::<i64>(&x.prod(axes).unwrap(), &[]).concat(),
                products.collect::<Vec<_>>()
            );
        } else if case
            .axes
            .iter()
            .filter(|axis| axis.reduced)
            .map(|axis| axis.len)
            .product::<usize>()
            < 3000
        {
            let size = if case.dtype.is_complex() {
                0.5_f64.sqrt()
            } else {
                1.0
            };
            let x = case.tensor(|u| (size * (0.99 + u / 50.0)).copysign((u * 999.0).fract() - 0.5));
            let products = lanes::<Number>(&x, axes)
                .into_iter()
                .map(|lane| lane.iter().product());
            assert_close(&x.prod(axes).unwrap(), products, 1e-3);
        }
    });
}

#[test]
fn counts_and_truth() {
    check_every_level(|case| {
        let (x, axes) = (case.integers(), &case.reduced()[..]);
        let all = lanes::<Number>(&x, axes);
        let count =
            |lane: &Vec<Number>| lane.iter().filter(|&&value| value != Number::ZERO).count();
        let counts: Vec<_> = all.iter().map(|lane| count(lane) as i64).collect();
        assert_eq!(
            x.count_nonzero(axes).unwrap().to_vec::<i64>().unwrap(),
            counts
        );
        let some: Vec<_> = counts.iter().map(|&count| count > 0).collect();
        assert_eq!(x.any(axes).unwrap().to_vec::<bool>().unwrap(), some);
        let every: Vec<_> = all.iter().map(|lane| count(lane) == lane.len()).collect();
        assert_eq!(x.all(axes).unwrap().to_vec::<bool>().unwrap(), every);
    });
}

/// Small signed integers, so that they are exact as doubles in every dtype.
fn ordered_input(case: &Case) -> Option<Tensor> {
    match case.dtype {
        dtype if dtype.is_complex() => None,
        DType::U64 => Some(case.tensor(|u| (u * 5000.0).floor())),
        DType::I32 | DType::F32 | DType::F64 => {
            Some(case.tensor(|u| (u * 5000.0).floor() - 2500.0))
        }
        _ => Some(case.integers()),
    }
}

/// The position of the first NaN, or else of the first largest of `sign` times the elements.
fn first_extreme(lane: &[f64], sign: f64) -> usize {
    let leader = || {
        (0..lane.len()).fold(0, |best, i| {
            if sign * lane[i] > sign * lane[best] {
                i
            } else {
                best
            }
        })
    };
    lane.iter()
        .position(|value| value.is_nan())
        .unwrap_or_else(leader)
}

#[test]
fn extremes_and_their_positions() {
    check_every_level(|case| {
        let Some(x) = ordered_input(case) else { return };
        let axes = &case.reduced()[..];
        if axes.iter().any(|&axis| x.shape()[axis] == 0) {
            for result in [x.max(axes), x.nanmin(axes), x.argmax(axes)] {
                assert_eq!(result.unwrap_err().kind(), ErrorKind::Shape);
            }
            return;
        }
        let all = lanes::<f64>(&x, axes);
        for (sign, value) in [(1.0, x.max(axes)), (-1.0, x.min(axes))] {
            assert_close(
                &value.unwrap(),
                all.iter()
                    .map(|lane| lane[first_extreme(lane, sign)].into()),
                0.0,
            );
        }
        let skipping = |f: fn(f64, f64) -> f64| {
            all.iter()
                .map(move |lane| lane.iter().copied().fold(f64::NAN, f).into())
        };
        assert_close(&x.nanmax(axes).unwrap(), skipping(f64::max), 0.0);
        assert_close(&x.nanmin(axes).unwrap(), skipping(f64::min), 0.0);

        let every_axis: Vec<usize> = (0..x.ndim()).collect();
        for axes in every_axis
            .chunks(1)
            .chain([&every_axis[..]])
            .filter(|_| x.size() > 0)
        {
            let all = lanes::<f64>(&x, axes);
            for (sign, position) in [(1.0, x.argmax(axes)), (-1.0, x.argmin(axes))] {
                let expected: Vec<_> = all
                    .iter()
                    .map(|lane| first_extreme(lane, sign) as i64)
                    .collect();
                assert_eq!(
                    position.unwrap().to_vec::<i64>().unwrap(),
                    expected,
                    "axes {axes:?}"
                );
            }
        }
    });
}

#[test]
fn medians_and_quantiles() {
    check_every_level(|case| {
        let Some(x) = ordered_input(case) else { return };
        let axes = &case.reduced()[..];
        let mut all = lanes::<f64>(&x, axes);
        all.iter_mut().for_each(|lane| lane.sort_by(f64::total_cmp));
        let at = |q: f64| {
            all.iter().map(move |lane| {
                if lane.is_empty() || lane.iter().any(|value| value.is_nan()) {
                    return NAN;
                }
                let position = q * (lane.len() - 1) as f64;
                let (low, high) = (lane[position as usize], lane[position.ceil() as usize]);
                (low + (high - low) * position.fract()).into()
            })
        };
        assert_close(&x.median(axes).unwrap(), at(0.5), 0.0);
        let q = [0.9, 0.0, 0.31, 1.0, 0.9];
        assert_close(
            &x.quantile(q, axes).unwrap(),
            q.into_iter().flat_map(at),
            1e3,
        );
    });
}

#[test]
fn running_totals() {
    check_every_level(|case| {
        let Some(axis) = case.reduced().pop() else {
            return;
        };
        let options = Cumulative::new().axis(axis as isize).include_initial();
        let in_lane_order = |result: Result<Tensor>| {
            let result = result.unwrap();
            let order = (0..result.ndim())
                .filter(|&other| other != axis)
                .chain([axis]);
            result.permute_dims(order.collect::<Vec<_>>()).unwrap()
        };
        let running = |x: &Tensor, start: f64, step: fn(Number, Number) -> Number| {
            let totals = |lane: Vec<Number>| {
                lane.into_iter()
                    .fold(vec![Number::from(start)], |mut totals, value| {
                        totals.push(step(totals[totals.len() - 1], value));
                        totals
                    })
            };
            lanes::<Number>(x, &[axis])
                .into_iter()
                .flat_map(totals)
                .collect::<Vec<_>>()
        };
        let x = case.tensor(|u| (u * 9.0).floor());
        assert_close(
            &in_lane_order(x.cumulative_sum(options.clone())),
            running(&x, 0.0, |a, b| a + b),
            0.0,
        );
        let x = case.tensor(|u| match u {
            _ if case.dtype.is_complex() => 0.5_f64.sqrt().copysign(u - 0.5),
            _ if case.dtype.is_unsigned_integer() => (u * 20.0).ceil().min(2.0) - 1.0,
            _ => 1_f64.copysign(u - 0.5),
        });
        assert_close(
            &in_lane_order(x.cumulative_prod(options)),
            running(&x, 1.0, |a, b| a * b),
            0.0,
        );
    });
}

#[test]
fn a_dtype_converts_first_and_a_strided_destination_gets_the_same_results() {
    check(600, 20_000, |case| {
        let (x, axes) = (case.tensor(|u| u * 300.0), &case.reduced()[..]);
        let dtype = DType::numeric().nth((x.size() + axes.len()) % 15).unwrap();
        let Ok(converted) = x.astype(dtype) else {
            return;
        };
        let options = Reduce::from(axes).dtype(dtype).keepdims();
        let expected = converted.copy().unwrap().sum(options.clone()).unwrap();
        assert_eq!(expected.dtype(), dtype);
        let mut out = expected
            .transpose()
            .contiguous(nd::Order::C)
            .unwrap()
            .flip(..)
            .unwrap()
            .transpose();
        out.assign(false).unwrap();
        nd::sum_into(&x, options, &mut out).unwrap();
        assert_close(&out, numbers(&expected), 0.0);
    });
}

#[test]
fn bits_do_not_depend_on_the_threads() {
    let values = (0..1_200_000)
        .map(|index| noise(9, index) * 2.0 + 0.3)
        .collect();
    let flat = Tensor::from_vec(values, 1_200_000).unwrap();
    let shapes: [(&[isize], &[isize]); 7] = [
        (&[-1], &[0]),
        (&[-1, 3], &[0]),
        (&[-1, 3], &[1]),
        (&[-1, 3000], &[0]),
        (&[5, -1], &[1]),
        (&[100, -1, 5], &[0, 2]),
        (&[4, -1, 100], &[1]),
    ];
    for (index, (shape, axes)) in shapes.into_iter().enumerate() {
        let x = flat
            .astype([DType::F64, DType::F32][index % 2])
            .unwrap()
            .reshape(shape)
            .unwrap();
        let bits = || {
            let one = axes[0];
            let results = [
                x.sum(axes),
                x.var(axes),
                x.prod(axes),
                x.max(axes),
                x.argmin(one),
                x.cumulative_sum(one),
            ];
            let doubles = results.map(|result| {
                result
                    .unwrap()
                    .astype(DType::F64)
                    .unwrap()
                    .to_vec()
                    .unwrap()
            });
            doubles
                .concat()
                .into_iter()
                .map(f64::to_bits)
                .collect::<Vec<_>>()
        };
        let alone = with_threads(1, bits);
        assert!(
            alone == with_threads(2, bits) && alone == with_threads(7, bits),
            "{shape:?} over {axes:?}"
        );
    }
}

#[test]
fn threads_that_stop_early_still_find_the_first_answer() {
    let len = 2_000_000;
    for position in [0, 20_000, len / 2, len - 1] {
        let mut values = vec![0.0_f32; len];
        values[position] = f32::NAN;
        values[len - 1] = f32::NAN;
        let x = Tensor::from_vec(values, len).unwrap();
        with_threads(3, || {
            assert_eq!(
                x.argmin(..).unwrap().item::<i64>().unwrap(),
                position as i64
            );
            assert!(x.max(..).unwrap().item::<f32>().unwrap().is_nan());
            assert!(x.any(..).unwrap().item::<bool>().unwrap());
        });
    }
}
