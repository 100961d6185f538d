//! Inputs on which a plain loop, or a total in the input's own precision, goes wrong.

use nd_kernel::testing::for_each_level;
use nd_reduce::prelude::*;
use nd_reduce::{Result, f16};

use crate::cases::noise;

#[test]
fn sixteen_million_tenths() -> Result<()> {
    let x = Tensor::from_vec(vec![0.1_f32; 1 << 24], 1 << 24)?;
    for_each_level(|_| assert_eq!(x.sum(..).unwrap().item::<f32>().unwrap(), 1_677_721.6));
    assert_eq!(x.reshape([-1, 4])?.sum(0)?.to_vec::<f32>()?, [419_430.4; 4]);
    assert_eq!(
        x.cumulative_sum(0)?.slice(s![-1])?.item::<f32>()?,
        1_677_721.6
    );
    Ok(())
}

#[test]
fn the_mean_of_ten_million_temperatures_along_the_slow_axis() -> Result<()> {
    let rows = 10_485_760;
    let values: Vec<f32> = (0..2 * rows)
        .map(|index| 250.0 + 70.0 * noise(1, index) as f32)
        .collect();
    let exact = |column| {
        values[column..]
            .iter()
            .step_by(2)
            .map(|&value| f64::from(value))
            .sum::<f64>()
            / rows as f64
    };
    let expected = [exact(0), exact(1)];
    let means = Tensor::from_vec(values, [rows, 2])?
        .mean(0)?
        .to_vec::<f32>()?;
    for (mean, exact) in means.into_iter().zip(expected) {
        assert!((f64::from(mean) - exact).abs() < 2e-5 && (mean - 285.0).abs() < 0.05);
    }
    Ok(())
}

#[test]
fn half_precision_accumulates_in_more() -> Result<()> {
    let ones = Tensor::from_vec(vec![f16::ONE; 8192], [4096, 2])?;
    assert_eq!(ones.sum(0)?.to_vec::<f16>()?, [f16::from_f32(4096.0); 2]);
    assert_eq!(
        ones.astype(DType::BF16)?.sum(0)?.astype(DType::F32)?,
        tensor![4096.0_f32, 4096.0]
    );

    let normal = |i| (-2.0 * noise(2, i).ln()).sqrt() * (std::f64::consts::TAU * noise(3, i)).cos();
    let x = Tensor::from_vec(
        (1..=100_000).map(normal).map(f16::from_f64).collect(),
        100_000,
    )?;
    assert!((x.var(..)?.item::<f16>()?.to_f64() - 1.0).abs() < 0.02);
    Ok(())
}

#[test]
fn doubles_stay_within_a_few_roundings_in_every_layout() -> Result<()> {
    let x = Tensor::from_vec(vec![0.1; 3 << 20], 3 << 20)?;
    for width in [1, 2, 3, 24, 256, 3072] {
        let table = x.reshape([-1, width])?;
        for view in [table.clone(), table.flip(..)?, table.slice(s![..;2, ..;2])?] {
            // A power of two times 0.1 is exact, and a plain loop is off by 1e-13 or more.
            let exact = 0.1 * view.shape()[0] as f64;
            let last = view.cumulative_sum(0)?.slice(s![-1, ..])?;
            for total in [view.sum(0)?, last]
                .iter()
                .flat_map(|totals| totals.to_vec::<f64>().unwrap())
            {
                assert!(
                    (total / exact - 1.0).abs() < 1e-15,
                    "{total} for width {width}"
                );
            }
        }
    }
    Ok(())
}

#[test]
fn an_offset_does_not_disturb_a_variance() -> Result<()> {
    let x = Tensor::from_vec((0..4000).map(|i| 16e6_f32 + (i % 2) as f32).collect(), 4000)?;
    assert_eq!(x.var(..)?.item::<f32>()?, 0.25);
    assert_eq!((x.astype(DType::F64)? + 1e12).var(..)?.item::<f64>()?, 0.25);
    Ok(())
}

#[test]
fn a_product_overflows_only_if_its_result_does() -> Result<()> {
    let counting = Tensor::from_vec((0..1000).map(f64::from).collect(), 1000)?;
    assert_eq!(counting.prod(..)?.item::<f64>()?, 0.0);
    assert_eq!(
        counting.slice(s![1..])?.prod(..)?.item::<f64>()?,
        f64::INFINITY
    );
    let swings = Tensor::from_vec([2_f64.powi(900), 0.5_f64.powi(900)].repeat(500), 1000)?;
    assert_eq!(swings.prod(..)?.item::<f64>()?, 1.0);
    assert_eq!(tensor![5e-324, 3.0].prod(..)?.item::<f64>()?, 1.5e-323);
    assert_eq!(tensor![f64::MAX, -1.0].prod(..)?.item::<f64>()?, f64::MIN);
    assert!(
        tensor![f64::INFINITY, 0.0]
            .prod(..)?
            .item::<f64>()?
            .is_nan()
    );
    Ok(())
}

#[test]
fn equal_numbers_have_no_spread_in_any_dtype_or_layout() -> Result<()> {
    use DType::*;
    let singles = [F32, F64, ComplexF32, ComplexF64];
    let values: [(f64, &[DType]); 6] = [
        (0.7, &[F16, BF16, F32, F64, ComplexF32, ComplexF64]),
        (-1e10 / 3.0, &singles),
        (3e38, &singles),
        (1e300 / 7.0, &[F64]),
        (f64::MAX, &[F64, ComplexF64]),
        (6.1e18, &[I64, U64]),
    ];
    for (value, dtypes) in values {
        for shape in [[3, 1, 1], [7, 2, 3], [41, 5, 9], [2, 3, 5003]] {
            for &dtype in dtypes {
                let all = vec![value; shape.iter().product()];
                let x = Tensor::from_vec(all, shape)?.astype(dtype)?;
                for axes in [&[0_usize][..], &[1], &[2], &[0, 2], &[0, 1, 2]] {
                    let spread = x.std(axes)?.astype(F64)?.to_vec::<f64>()?;
                    let is_zero = spread.iter().all(|&spread| spread == 0.0);
                    assert!(is_zero, "{value} {dtype} {shape:?} {axes:?}: {spread:?}");
                }
            }
        }
    }
    Ok(())
}

#[test]
fn numbers_one_bit_apart_have_their_exact_spread() -> Result<()> {
    let (low, high) = (0.3_f32, 0.3_f32.next_up());
    for count in [3, 50, 7001] {
        let values = (0..count).map(|i| if i == 1 { high } else { low });
        let variance = Tensor::from_vec(values.collect(), count)?.var(..)?;
        let share = 1.0 / count as f64;
        let exact = f64::from(high - low).powi(2) * share * (1.0 - share);
        assert!((f64::from(variance.item::<f32>()?) / exact - 1.0).abs() < 1e-6);
    }
    Ok(())
}
