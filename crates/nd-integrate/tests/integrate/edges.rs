//! Accuracy, special values, extreme shapes and bad arguments.

use nd_integrate::prelude::*;
use nd_integrate::{self as nd, Complex, ErrorKind, Result};

#[test]
fn integers_neither_overflow_nor_lose_their_differences() -> Result<()> {
    let area = tensor![1_771_503_418, 481_833_961].trapz(Integrate::new().x([0.0, 0.001]))?;
    assert!((area.item::<f64>()? - 1_126_668.689_5).abs() < 1e-9);

    let now = 1_700_000_000_000_000_001_i64;
    let nanoseconds = Integrate::new().x([now, now + 3, now + 4]);
    assert_eq!(tensor![1, 1, 3].trapz(nanoseconds)?.item::<f64>()?, 5.0);
    assert_eq!(
        tensor![1, 1]
            .trapz(Integrate::new().x([9_u64, 2]))?
            .item::<f64>()?,
        -7.0
    );
    assert_eq!(tensor![200_u8, 100].gradient(())?, tensor![-100.0, -100.0]);
    Ok(())
}

#[test]
fn single_precision_is_accurate_along_the_slow_axis() -> Result<()> {
    let rows = (1 << 22) + 1;
    let y = Tensor::from_vec(vec![0.1_f32; 2 * rows], [rows, 2])?;
    for area in [
        y.trapz(0)?,
        y.simpson(0)?,
        y.cumulative_trapezoid(0)?.slice(s![-1, ..])?,
    ] {
        assert!(
            area.to_vec::<f32>()?
                .iter()
                .all(|area| (area - 419_430.4).abs() < 0.07)
        );
    }
    Ok(())
}

#[test]
fn values_that_are_not_finite_reach_only_their_own_terms() -> Result<()> {
    assert_eq!(
        tensor![f64::INFINITY, 1.0, 1.0].trapz(())?.item::<f64>()?,
        f64::INFINITY
    );
    let slopes = tensor![0.0, 1.0, f64::NAN, 3.0, 4.0]
        .gradient(())?
        .to_vec::<f64>()?;
    assert_eq!(
        slopes
            .iter()
            .map(|slope| slope.is_nan())
            .collect::<Vec<_>>(),
        [false, true, false, true, false]
    );
    for position in 0..150 {
        let y: Vec<f32> = (0..150)
            .map(|i| if i == position { f32::NAN } else { 1.0 })
            .collect();
        assert!(
            nd::trapz(&y, ())?.item::<f32>()?.is_nan()
                && nd::simpson(&y, ())?.item::<f32>()?.is_nan()
        );
    }
    Ok(())
}

#[test]
fn a_line_has_its_exact_area_at_any_length() -> Result<()> {
    for len in [2_u16, 3, 18, 200, 4096, 4097] {
        let y = Tensor::from_vec((1..=len).map(f32::from).collect(), usize::from(len))?;
        let area = (f32::from(len).powi(2) - 1.0) / 4.0;
        let options = Integrate::new().dx(0.5);
        assert!((y.trapz(options.clone())?.item::<f32>()? - area).abs() <= area * 1e-7);
        let exact = (f64::from(len).powi(2) - 1.0) / 4.0;
        assert_eq!(y.astype(DType::F64)?.trapz(options)?.item::<f64>()?, exact);
    }
    Ok(())
}

#[test]
fn a_path_may_be_complex() -> Result<()> {
    let z = tensor![
        Complex::new(0.0, 0.0),
        Complex::new(1.0, 0.0),
        Complex::new(1.0, 1.0)
    ];
    assert_eq!(
        z.trapz(Integrate::new().x(&z))?.item::<Complex<f64>>()?,
        Complex::new(0.0, 1.0)
    );
    Ok(())
}

#[test]
fn short_empty_and_huge_axes() -> Result<()> {
    let y = tensor![[1, 2, 3]];
    assert_eq!(y.trapz(0)?, tensor![0.0, 0.0, 0.0]);
    assert_eq!(y.slice(s![..0, ..])?.simpson(0)?, tensor![0.0, 0.0, 0.0]);
    assert_eq!(y.slice(s![..0, ..])?.gradient(1)?.shape(), [0, 3]);
    assert_eq!(y.cumulative_trapezoid(0)?.shape(), [0, 3]);

    let (rows, huge) = ((1_usize << 50) + 1, (1_u64 << 50) as f64);
    let tall = y.broadcast_to([rows, 3])?;
    for area in [tall.trapz(0)?, tall.simpson(0)?] {
        assert_eq!(area, tensor![huge, 2.0 * huge, 3.0 * huge]);
    }
    assert!(tall.trapz(1).is_err() && tall.gradient(0).is_err());
    let square = Tensor::from_vec(vec![1.0; 1 << 20], 1 << 20)?.broadcast_to([1 << 20, 1 << 20])?;
    assert_eq!(
        square.trapz(1)?.to_vec::<f64>()?,
        vec![1_048_575.0; 1 << 20]
    );

    let deep = y.reshape([&[1; 63][..], &[3]].concat())?;
    assert_eq!(
        deep.trapz(Integrate::new().x([0, 1, 3]))?.to_vec::<f64>()?,
        [6.5]
    );
    Ok(())
}

#[test]
fn errors_name_their_cause() -> Result<()> {
    let y = tensor![[1, 2, 3], [4, 5, 6]];
    let text = Tensor::from_strings(["a", "b", "c"])?;
    let at = |x: Tensor| Integrate::new().x(x);
    let fails = |result: Result<Tensor>, kind, words| {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains::<&str>(words), "{error}");
    };
    fails(y.trapz(2), ErrorKind::Axis, "axis 2 is out of range");
    fails(nd::trapz(1.0, ()), ErrorKind::Axis, "0-d");
    fails(
        y.trapz(at(tensor![1, 2])),
        ErrorKind::Shape,
        "length 2 along axis 1, where there are 3 samples",
    );
    fails(
        y.trapz(at(tensor![[1], [2]])),
        ErrorKind::Shape,
        "length 1 along axis 1",
    );
    fails(
        y.trapz(at(tensor![1, 2, 3].broadcast_to([4, 3])?)),
        ErrorKind::Shape,
        "does not broadcast",
    );
    fails(
        y.trapz(Integrate::new().x(0.5)),
        ErrorKind::Shape,
        "as `dx`",
    );
    fails(y.trapz(at(text.clone())), ErrorKind::DType, "`x` is U1");
    fails(
        text.trapz(()),
        ErrorKind::DType,
        "U1 is not a numeric dtype",
    );
    fails(
        y.simpson(at(y.astype(DType::ComplexF32)?)),
        ErrorKind::DType,
        "`x` is complex64",
    );
    fails(
        y.slice(s![.., ..0])?.cumulative_trapezoid(()),
        ErrorKind::Shape,
        "is empty",
    );
    fails(
        y.gradient(Gradient::new().edge_order(2)),
        ErrorKind::Shape,
        "axis 0 has length 2",
    );
    fails(
        y.gradient(Gradient::new().edge_order(3)),
        ErrorKind::Value,
        "must be 1 or 2",
    );
    fails(
        y.gradient(Gradient::new().spacings([1.0])),
        ErrorKind::Value,
        "give one for each",
    );
    Ok(())
}

#[test]
fn even_coordinates_leave_the_middle_sample_out_of_its_own_slope() -> Result<()> {
    let y = tensor![[0.0, 2.0, f64::INFINITY, 8.0], [1e16, 1.0, 1e16 + 2.0, 4.0]];
    let far = 1_i64 << 60;
    for (x, widths) in [
        (tensor![1.0, 4.0, 7.0, 10.0], [6.0, 6.0]),
        (tensor![far, far - 3, far - 6, far - 9], [-6.0, -6.0]),
        (tensor![[0_u8, 1, 2, 3], [0, 5, 10, 15]], [2.0, 10.0]),
    ] {
        let slopes = y.gradient(Gradient::new().axis(1).x(&x))?;
        let slopes = slopes.view::<f64>()?;
        assert_eq!(slopes[[0, 2]], 6.0 / widths[0]);
        assert_eq!(slopes[[1, 1]], 2.0 / widths[1]);
    }
    let uneven = y.gradient(Gradient::new().axis(1).x([0, 1, 2, 4]))?;
    assert!(!uneven.view::<f64>()?[[0, 2]].is_finite());
    Ok(())
}
