use nd_fft::prelude::*;
use proptest::prelude::*;

use crate::naive::Op;
use crate::support::*;

fn naive(op: Op, x: &Tensor, axes: &[usize], lengths: &[usize], norm: Norm) -> Array {
    let complex = if op.is_inverse() { Op::Ifft } else { Op::Fft };
    let mut steps: Vec<_> = axes
        .iter()
        .zip(lengths)
        .map(|(&axis, &n)| (complex, axis, n))
        .collect();
    steps.last_mut().unwrap().0 = op;
    if op.takes_real() {
        steps.reverse();
    }
    steps
        .into_iter()
        .fold(array(x), |x, (op, axis, n)| op.naive(&x, axis, n, norm))
}

prop_compose! {
    fn shape_and_axes()(shape in prop::collection::vec(prop_oneof![0..5_usize, 1..5_usize, 1..22_usize], 1..=4))
        (
            axes in prop::sample::subsequence((0..shape.len()).collect::<Vec<_>>(), 1..=shape.len().min(3)).prop_shuffle(),
            shape in Just(shape),
        ) -> (Vec<usize>, Vec<usize>) {
        (shape, axes)
    }
}

proptest! {
    #![proptest_config(config(500))]

    #[test]
    fn any_axes_lengths_and_layout_match_the_definition(
        (shape, axes) in shape_and_axes(),
        op in prop::sample::select(Op::ALL[..4].to_vec()),
        lengths in [1..20_usize, 1..20_usize, 1..8_usize],
        (norm, dtype) in (any_norm(), any_dtype()),
        layouts in [0..4_usize, 0..4_usize],
    ) {
        let x = laid_out(&random(&shape, op.input_dtype(dtype)), layouts[0]);
        let lengths = &lengths[..axes.len()];
        let options = Fftn::new().axes(&axes).s(lengths).norm(norm);
        let expected = naive(op, &x, &axes, lengths, norm);
        let actual = match op {
            Op::Fft => x.fftn(options.clone()),
            Op::Ifft => x.ifftn(options.clone()),
            Op::Rfft => x.rfftn(options.clone()),
            _ => x.irfftn(options.clone()),
        }?;
        assert_close(&actual, &expected, "allocated");
        let mut out = laid_out(&random(actual.shape(), actual.dtype()), layouts[1]);
        match op {
            Op::Fft => nd_fft::fftn_into(&x, options, &mut out),
            Op::Ifft => nd_fft::ifftn_into(&x, options, &mut out),
            Op::Rfft => nd_fft::rfftn_into(&x, options, &mut out),
            _ => nd_fft::irfftn_into(&x, options, &mut out),
        }?;
        assert_close(&out, &expected, "into");
    }
}

#[test]
fn a_long_axis_is_transformed_in_place() {
    let x = random(&[40_000, 3], DType::ComplexF64);
    assert_close(
        &x.fft2(()).unwrap(),
        &array(&x.fft(0).unwrap().fft(1).unwrap()),
        "fft2",
    );
}

#[test]
fn default_axes_and_lengths_follow_the_standard() -> nd_fft::Result<()> {
    let x = random(&[3, 4, 5], DType::F64);
    assert_eq!(x.fft2(())?, x.fftn([1, 2])?);
    assert_eq!(
        x.fftn(Fftn::new().s([2, -1]))?,
        x.fftn(Fftn::new().axes([1, 2]).s([2, 5]))?
    );
    assert_eq!(x.irfftn(())?.shape(), [3, 4, 8]);
    assert_eq!(x.irfftn(Fftn::new().s([-1, -1]))?.shape(), [3, 4, 8]);
    assert_eq!(x.fftn([])?, x.astype(DType::ComplexF64)?);
    assert_eq!(
        nd_fft::fftn(2.0, ())?.item::<nd_fft::Complex<f64>>()?.re,
        2.0
    );
    Ok(())
}

#[test]
fn rank_64_is_transformed() -> nd_fft::Result<()> {
    let flat = random(&[3, 4, 5], DType::F32);
    let deep = flat.reshape([&[3][..], &[1; 61], &[4, 5]].concat())?;
    assert_close(
        &deep.fftn(())?.reshape([3, 4, 5])?,
        &naive(Op::Fft, &flat, &[0, 1, 2], &[3, 4, 5], Norm::Backward),
        64,
    );
    assert_eq!(deep.fftshift(..)?.reshape([3, 4, 5])?, flat.fftshift(..)?);
    Ok(())
}
