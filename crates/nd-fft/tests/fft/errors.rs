use nd_fft::prelude::*;
use nd_fft::{self as nd, ErrorKind, Result};

use crate::naive::Op;
use crate::support::random;

#[track_caller]
fn fails<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(
        error.kind() == kind && error.to_string().contains(words),
        "{error:?}"
    );
}

#[test]
fn bad_lengths_and_axes_are_named() -> Result<()> {
    let x = random(&[3, 4], DType::F32);
    for op in Op::ALL {
        fails(op.run(&x, Fft::new().n(0)), ErrorKind::Value, "length 0");
        fails(
            op.run(&random(&[3, 0], DType::F32), Fft::new()),
            ErrorKind::Shape,
            "shape [3, 0]",
        );
        fails(
            op.run(&random(&[], DType::F32), Fft::new()),
            ErrorKind::Axis,
            "0-d",
        );
        fails(
            op.run(&Tensor::from_strings(["a", "b"])?, Fft::new()),
            ErrorKind::DType,
            "not a numeric",
        );
        for axis in [2, -3, isize::MIN, isize::MAX] {
            fails(
                op.run(&x, axis.into()),
                ErrorKind::Axis,
                &format!("axis {axis}"),
            );
        }
    }
    fails(
        tensor![1.0].irfft(()),
        ErrorKind::Shape,
        "irfft: axis 0 of shape [1] gives a transform of length 0",
    );
    fails(tensor![1.0].dft(()), ErrorKind::Axis, "dft: axis 1");
    fails(
        tensor![1.0].fft2(()),
        ErrorKind::Axis,
        "last 2 axes of shape [1]",
    );
    fails(x.fftn([0, -2]), ErrorKind::Axis, "repeated");
    fails(x.fftshift([1, 1]), ErrorKind::Axis, "repeated");
    fails(x.rfftn([]), ErrorKind::Axis, "an axis to halve");
    fails(
        x.fftn(Fftn::new().axes([0, 1]).s([4])),
        ErrorKind::Value,
        "`s` is [4] but the axes are [0, 1]",
    );
    fails(
        x.fft2(Fftn::new().s([4])),
        ErrorKind::Value,
        "one length for each axis",
    );
    fails(
        x.fftn(Fftn::new().s([2, 2, 2])),
        ErrorKind::Axis,
        "last 3 axes",
    );
    fails(x.fftn(Fftn::new().s([2, 0])), ErrorKind::Value, "length 0");
    fails(
        x.fftn(Fftn::new().s([2, -2])),
        ErrorKind::Value,
        "the length -2",
    );
    Ok(())
}

#[test]
fn one_sided_transforms_refuse_complex_input() {
    let x = random(&[3, 4], DType::ComplexF32);
    let results = [
        x.rfft(()),
        x.ihfft(()),
        x.rfft2(()),
        x.rfftn(()),
        x.dft(Dft::new().onesided()),
        x.stft(Stft::new(2).onesided(true)),
    ];
    for result in results {
        fails(result, ErrorKind::DType, "needs real input, not complex64");
    }
}

#[test]
fn impossible_sizes_fail_at_once() -> Result<()> {
    let x = tensor![1.0, 2.0];
    let vast = tensor![1.0].broadcast_to([1 << 30, 1 << 30])?;
    let results = [usize::MAX, 1 << 62, 1 << 50].into_iter().flat_map(|n| {
        let transforms = Op::ALL.map(|op| op.run(&x, Fft::new().n(n)));
        let spectra = tensor![[1.0], [1.0]];
        let others = [
            nd::fftfreq(n, ()),
            nd::hann_window(n, ()),
            x.stft(n),
            spectra.istft(Istft::new(2).length(n)),
        ];
        transforms.into_iter().chain(others)
    });
    for result in results.chain([
        vast.fft(()),
        vast.irfftn(()),
        vast.fftshift(..),
        vast.stft(4),
    ]) {
        let error = result.unwrap_err();
        assert!(
            matches!(error.kind(), ErrorKind::Overflow | ErrorKind::Allocation),
            "{error:?}"
        );
    }
    fails(
        nd::next_fast_len(usize::MAX, ()),
        ErrorKind::Overflow,
        "fits",
    );
    // Only what is kept is read.
    assert_eq!(
        vast.fft2(Fftn::new().s([2, 2]))?.get([0, 0])?,
        nd::Complex::new(4.0, 0.0).into()
    );
    assert_eq!(
        random(&[0, 1], DType::F32)
            .fft(Fft::new().n(1 << 50))?
            .size(),
        0
    );
    Ok(())
}

#[test]
fn a_wrong_out_is_untouched() {
    let x = random(&[4], DType::F64);
    for (shape, dtype, kind) in [
        ([3], DType::ComplexF64, ErrorKind::Shape),
        ([4], DType::F64, ErrorKind::DType),
    ] {
        let mut out = random(&shape, dtype);
        fails(nd::fft_into(&x, (), &mut out), kind, "`out`");
        assert_eq!(out, random(&shape, dtype));
    }
}

#[test]
fn helpers_check_their_arguments() {
    fails(nd::fftfreq(0, ()), ErrorKind::Value, "length 0");
    fails(nd::rfftfreq(4, 0.0), ErrorKind::Value, "`d` is 0");
    fails(nd::fftfreq(4, DType::I32), ErrorKind::DType, "int32");
    fails(
        nd::hann_window(4, DType::ComplexF32),
        ErrorKind::DType,
        "complex64",
    );
}

#[test]
fn short_time_transforms_check_their_arguments() -> Result<()> {
    let x = random(&[40], DType::F64);
    fails(x.stft(0), ErrorKind::Value, "`n_fft` is 0");
    fails(
        x.stft(Stft::new(8).hop_length(0)),
        ErrorKind::Value,
        "`hop_length` is 0",
    );
    fails(
        x.stft(Stft::new(64).center(false)),
        ErrorKind::Shape,
        "40 samples do not fill a frame of 64",
    );
    fails(
        x.stft(Stft::new(8).window(&x)),
        ErrorKind::Shape,
        "shape [40]",
    );
    fails(
        x.stft(Stft::new(40).window(&x.fft(())?)),
        ErrorKind::DType,
        "must be real",
    );
    fails(
        random(&[2, 0], DType::F32).stft(4),
        ErrorKind::Shape,
        "no samples",
    );
    assert_eq!(x.stft(Stft::new(8).hop_length(usize::MAX))?.shape(), [5, 1]);

    let spectra = x.stft(8)?;
    fails(x.istft(8), ErrorKind::Shape, "[.., bins, frames]");
    fails(
        spectra.istft(16),
        ErrorKind::Shape,
        "has 5 bins, but `n_fft` = 16 gives 9",
    );
    fails(
        spectra.istft(Stft::new(8).hop_length(9)),
        ErrorKind::Value,
        "gaps",
    );
    fails(
        spectra.istft(Stft::new(8).center(false)),
        ErrorKind::Value,
        "sample 0 cannot be recovered",
    );
    fails(
        spectra.istft(Stft::new(8).hop_length(8)),
        ErrorKind::Value,
        "sample 4 cannot be recovered",
    );
    Ok(())
}
