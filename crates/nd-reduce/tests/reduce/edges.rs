//! Special values, extreme shapes and bad arguments.

use nd_kernel::testing::for_each_level;
use nd_reduce::prelude::*;
use nd_reduce::{self as nd, Complex, ErrorKind, Result};

const INFINITY: f64 = f64::INFINITY;

#[test]
fn one_nan_is_seen_in_every_position() {
    for_each_level(|_| {
        for len in [1, 5, 16, 31, 32, 47, 128, 150] {
            // Lane `i` has its NaN at step `i`, whichever axis is reduced.
            let value = |i: usize| {
                if i.is_multiple_of(len + 1) {
                    f64::NAN.copysign(1.0 - (i % 4) as f64)
                } else {
                    1.0
                }
            };
            let square = Tensor::from_vec((0..len * len).map(value).collect(), [len, len]).unwrap();
            for dtype in [DType::F16, DType::BF16, DType::F32, DType::F64] {
                let x = square.astype(dtype).unwrap();
                let doubles = |result: Result<Tensor>| {
                    result
                        .unwrap()
                        .astype(DType::F64)
                        .unwrap()
                        .to_vec::<f64>()
                        .unwrap()
                };
                for axis in [0, 1] {
                    for result in [
                        x.sum(axis),
                        x.prod(axis),
                        x.max(axis),
                        x.min(axis),
                        x.var(axis),
                        x.median(axis),
                    ] {
                        assert!(doubles(result).iter().all(|value| value.is_nan()));
                    }
                    let steps: Vec<f64> = (0..len).map(|i| i as f64).collect();
                    assert_eq!(
                        [doubles(x.argmax(axis)), doubles(x.argmin(axis))],
                        [&steps[..]; 2]
                    );
                    assert_eq!(doubles(x.nansum(axis)), vec![(len - 1) as f64; len]);
                }
            }
        }
    });
}

#[test]
fn zeros_infinities_and_the_ends_of_integer_ranges() -> Result<()> {
    let zeros = tensor![-0.0, 0.0, -0.0];
    assert!(
        zeros.max(..)?.item::<f64>()?.is_sign_positive()
            && zeros.min(..)?.item::<f64>()?.is_sign_negative()
    );
    assert_eq!(zeros.argmax(..)?.item::<i64>()?, 0);
    assert!(!zeros.any(..)?.item::<bool>()? && zeros.count_nonzero(..)?.item::<i64>()? == 0);

    assert_eq!(
        tensor![-INFINITY, f64::NAN].nanmax(..)?.item::<f64>()?,
        -INFINITY
    );
    assert_eq!(
        tensor![INFINITY, f64::NAN].nanmin(..)?.item::<f64>()?,
        INFINITY
    );
    assert_eq!(
        tensor![1.0, INFINITY, 1.0].cumulative_sum(())?,
        tensor![1.0, INFINITY, INFINITY]
    );
    assert_eq!(
        tensor![1.0, INFINITY, INFINITY].quantile([0.0, 0.2, 0.9], ..)?,
        tensor![1.0, INFINITY, INFINITY]
    );
    assert_eq!(
        tensor![f64::MAX, f64::MAX / 2.0]
            .median(..)?
            .item::<f64>()?,
        f64::MAX * 0.75
    );

    assert_eq!(tensor![i64::MAX, 1].sum(..)?.item::<i64>()?, i64::MIN);
    assert_eq!(
        tensor![i64::MAX, i64::MAX].mean(..)?.item::<f64>()?,
        i64::MAX as f64
    );
    assert_eq!(
        tensor![1, u64::MAX, u64::MAX - 1].max(..)?.item::<u64>()?,
        u64::MAX
    );
    assert_eq!(tensor![i64::MIN, i64::MIN].argmax(..)?.item::<i64>()?, 0);
    let full = Tensor::from_vec(vec![u16::MAX; 100_000], 100_000)?;
    assert_eq!(full.sum(..)?.item::<u64>()?, 6_553_500_000);
    Ok(())
}

#[test]
fn a_huge_broadcast_is_not_walked() -> Result<()> {
    let rows = 1_usize << 60;
    let x = tensor![1.0, 3.0, 2.0].broadcast_to([rows, 3])?;
    assert_eq!(x.sum(..)?.item::<f64>()?, 6.0 * rows as f64);
    assert_eq!(x.prod(0)?, tensor![1.0, INFINITY, INFINITY]);
    assert_eq!(x.var(0)?, tensor![0.0, 0.0, 0.0]);
    assert_eq!(x.median(..)?.item::<f64>()?, 2.0);
    assert_eq!(x.argmax(..)?.item::<i64>()?, 1);
    assert_eq!(x.transpose().argmax(..)?.item::<i64>()?, rows as i64);
    assert_eq!(x.count_nonzero(..)?.item::<i64>()?, 3 << 60);
    assert!(x.sum(1).is_err() && x.cumulative_sum(0).is_err());

    let square =
        Tensor::from_vec(vec![1_u8; 1 << 20], 1 << 20)?.broadcast_to([1 << 20, 1 << 20])?;
    assert_eq!(square.sum(1)?.min(..)?.item::<u64>()?, 1 << 20);
    Ok(())
}

#[test]
fn ranks_from_0_to_64() -> Result<()> {
    assert_eq!(nd::sum(2.5, ..)?.item::<f64>()?, 2.5);
    assert_eq!(nd::argmax(2.5, ..)?.item::<i64>()?, 0);
    assert_eq!(nd::cumulative_sum(2.5, ())?, tensor![2.5]);
    assert_eq!(tensor![1_i8, 2].sum([])?, tensor![1_i64, 2]);

    let shape = [&[2][..], &[1; 62], &[3]].concat();
    let x = Tensor::from_vec(vec![1, 2, 3, 4, 5, 6], shape)?;
    assert_eq!(x.sum(63)?.to_vec::<i64>()?, [6, 15]);
    assert_eq!(x.max(Reduce::new().keepdims())?.shape(), [1; 64]);
    assert_eq!(x.transpose().argmax(..)?.item::<i64>()?, 5);
    assert_eq!(x.cumulative_sum(0)?.to_vec::<i64>()?, [1, 2, 3, 5, 7, 9]);
    assert_eq!(
        x.quantile([0.5], Quantile::new().keepdims())
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
    Ok(())
}

#[test]
fn errors_name_their_cause() -> Result<()> {
    let x = tensor![[1.0, 2.0], [3.0, 4.0]];
    let (empty, complex) = (x.slice(s![..0, ..])?, tensor![Complex::new(1.0, 2.0)]);
    let failures = [
        (x.sum(2), ErrorKind::Axis, "axis 2 is out of range"),
        (x.mean(isize::MIN), ErrorKind::Axis, "out of range"),
        (x.sum([0, -2]), ErrorKind::Axis, "axis 0 is repeated"),
        (x.cumulative_sum(()), ErrorKind::Axis, "name one"),
        (
            x.reshape([2, 2, 1])?.argmax([0, 1]),
            ErrorKind::Axis,
            "give one axis",
        ),
        (
            empty.max(0),
            ErrorKind::Shape,
            "axis 0 of shape [0, 2] is empty",
        ),
        (
            empty.mean(DType::I32),
            ErrorKind::DType,
            "int32 cannot hold",
        ),
        (complex.max(..), ErrorKind::DType, "complex128 has no order"),
        (
            complex.median(..),
            ErrorKind::DType,
            "complex128 has no order",
        ),
        (
            Tensor::from_strings(["a"])?.sum(..),
            ErrorKind::DType,
            "U1 is not a numeric dtype",
        ),
        (x.sum(DType::Bytes(3)), ErrorKind::DType, "`dtype` is S3"),
        (x.quantile(50, ..), ErrorKind::Value, "`q` is 50"),
        (x.quantile(f64::NAN, ..), ErrorKind::Value, "`q` is NaN"),
        (
            x.var(Variance::new().correction(f64::NAN)),
            ErrorKind::Value,
            "`correction` is NaN",
        ),
    ];
    for (result, kind, words) in failures {
        let error = result.unwrap_err();
        assert!(
            error.kind() == kind && error.to_string().contains(words),
            "{error:?}"
        );
    }
    assert_eq!(empty.max(1)?.shape(), [0]);

    let mut out = tensor![7.0, 7.0, 7.0];
    assert_eq!(
        nd::max_into(&x, .., &mut out).unwrap_err().kind(),
        ErrorKind::Shape
    );
    assert_eq!(out, tensor![7.0, 7.0, 7.0]);
    Ok(())
}

#[test]
fn complex_numbers_may_be_a_view_of_an_odd_number_of_reals() -> Result<()> {
    let reals = tensor![1.0, 2.0, 3.0, 6.0, 9.0];
    let z = reals.slice(s![..4])?.reshape([2, 2])?.view_as_complex()?;
    assert_eq!(z.var(..)?.item::<f64>()?, 5.0);
    let totals = nd::cumulative_sum(&z, 0)?.to_vec::<Complex<f64>>()?;
    assert_eq!(totals, [Complex::new(1.0, 2.0), Complex::new(4.0, 8.0)]);
    Ok(())
}

#[test]
fn long_lanes_of_the_largest_small_integers_do_not_overflow() -> Result<()> {
    let len = 200_003;
    let x = Tensor::from(vec![u16::MAX; len]);
    assert_eq!(x.sum(..)?.item::<u64>()?, 65_535 * len as u64);
    let x = Tensor::from(vec![i16::MIN; len]);
    assert_eq!(x.sum(..)?.item::<i64>()?, -32_768 * len as i64);
    Ok(())
}
