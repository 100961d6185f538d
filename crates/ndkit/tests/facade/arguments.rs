//! The ways to write an argument are the same in every crate.

use ndkit::{self as nd, ErrorKind, ndarray, prelude::*};

#[test]
fn an_axis_is_any_usual_integer() -> nd::Result<()> {
    let x = tensor![[3, 1], [2, 4]];
    let last = x.ndim() - 1;
    assert_eq!(x.sort(last)?, tensor![[1, 3], [2, 4]]);
    assert_eq!(x.diff(1_i64)?, tensor![[-2], [2]]);
    assert_eq!(x.gradient(vec![last])?, tensor![[-2.0, -2.0], [2.0, 2.0]]);
    assert_eq!(x.fftshift(())?, tensor![[4, 2], [1, 3]]);
    assert_eq!(x.fft(usize::MAX).unwrap_err().kind(), ErrorKind::Axis);
    Ok(())
}

#[test]
fn options_can_be_lent_and_hold_any_array() -> nd::Result<()> {
    let sorted = SearchSorted::new().sorter([1, 2, 0]);
    assert_eq!(
        nd::searchsorted([30, 10, 20], [15, 35], &sorted)?,
        tensor![1_i64, 3]
    );

    let frames = Stft::new(2)
        .hop_length(2)
        .center(false)
        .window(ndarray::array![1.0, 2.0]);
    let x = tensor![1.0, 1.0];
    let spectra = x.stft(&frames)?;
    assert_eq!(spectra.real()?, tensor![[3.0], [-1.0]]);
    assert_eq!(spectra.istft(&frames)?, x);
    Ok(())
}

#[test]
fn an_array_that_options_cannot_hold_fails_the_operation() {
    let deep = ndarray::ArrayD::<i64>::zeros(vec![1; 65]);
    let x = tensor![1.0, 2.0];
    for result in [
        x.stft(Stft::new(2).window(&deep)),
        x.searchsorted(1, SearchSorted::new().sorter(&deep)),
        x.diff(Diff::new().prepend(&deep)),
        x.trapezoid(Integrate::new().x(&deep)),
        tensor![[[1]]].conv1d(tensor![[[1]]], Conv::new().bias(&deep)),
    ] {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn either_bound_of_clip_may_be_left_out() -> nd::Result<()> {
    let x = tensor![1_u8, 5, 200];
    assert_eq!(x.clip(3, ())?, tensor![3_u8, 5, 200]);
    assert_eq!(x.clip((), 4.5)?, tensor![1.0, 4.5, 4.5]);
    for unlimited in [x.clip((), ())?, x.clip(-1, ())?, x.clip((), 1000)?] {
        assert_eq!(unlimited, x);
    }
    assert_eq!(x.clip(300, ()).unwrap_err().kind(), ErrorKind::Overflow);
    assert!(tensor![f64::NAN].clip((), 0)?.item::<f64>()?.is_nan());

    let bounds = container! { "a" => tensor![4_u8] };
    let mut out = container! { "a" => x.clone() };
    nd::clip_into(&x, (), &bounds, &mut out)?;
    assert_eq!(out["a"], tensor![1_u8, 4, 4]);
    assert_eq!(out.clip(2, ())?["a"], tensor![2_u8, 4, 4]);
    Ok(())
}
