use nd_fft::ndarray::{Array2, IxDyn};
use nd_fft::prelude::*;
use nd_fft::{Complex, Result};
use proptest::prelude::*;

use crate::naive::Op;
use crate::support::*;

fn padded(signal: &[Complex<f64>], mut index: isize, mode: StftPad) -> Complex<f64> {
    let last = signal.len() as isize - 1;
    while !(0..=last).contains(&index) {
        index = match mode {
            StftPad::Zeros => return Complex::ZERO,
            StftPad::Reflect if last > 0 && index < 0 => -index,
            StftPad::Reflect if last > 0 => 2 * last - index,
            _ => index.clamp(0, last),
        };
    }
    signal[index as usize]
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn spectra_are_those_of_the_weighted_frames(
        (signals, samples, n_fft, hop) in (1..4_usize, 1..120_usize, 1..34_usize, 1..12_usize),
        (center, two_sided, missing) in (any::<bool>(), any::<bool>(), 0..4_usize),
        mode in prop::sample::select(vec![StftPad::Reflect, StftPad::Zeros, StftPad::Edge]),
        (norm, dtype, layout) in (any_norm(), any_dtype(), 0..4_usize),
    ) {
        prop_assume!(center || samples >= n_fft);
        let x = laid_out(&random(&[signals, samples], dtype), layout);
        let window = random(&[n_fft - missing % n_fft], DType::F64);
        let op = if two_sided || dtype.is_complex() { Op::Fft } else { Op::Rfft };
        let options = Stft::new(n_fft).hop_length(hop).window(&window).center(center).pad_mode(mode);
        let actual = x.stft(options.onesided(op == Op::Rfft).norm(norm))?;

        let lead = if center { n_fft / 2 } else { 0 };
        let (values, weights) = (array(&x), window.to_vec::<f64>()?);
        let shape = [signals, n_fft, (samples + 2 * lead - n_fft) / hop + 1];
        let frames = Array::from_shape_fn(IxDyn(&shape), |at| {
            let signal = &values.as_slice().unwrap()[at[0] * samples..][..samples];
            let weight = weights.get(at[1].wrapping_sub((n_fft - weights.len()) / 2)).unwrap_or(&0.0);
            padded(signal, (at[2] * hop + at[1]) as isize - lead as isize, mode) * weight
        });
        assert_close(&actual, &op.naive(&frames, 1, n_fft, norm), "stft");
    }

    #[test]
    fn the_inverse_is_a_weighted_overlap_add(
        (frames, n_fft, hop) in (prop_oneof![1..8_usize, 1..900_usize], 3..24_usize, 0..24_usize),
        (center, onesided, extra) in (any::<bool>(), any::<bool>(), -9..9_isize),
        (norm, single, layout) in (any_norm(), any::<bool>(), 0..4_usize),
    ) {
        let hop = 1 + hop % n_fft;
        let (bins, op) = if onesided { (n_fft / 2 + 1, Op::Irfft) } else { (n_fft, Op::Ifft) };
        let x = laid_out(&random(&[2, bins, frames], COMPLEX[usize::from(!single)]), layout);
        let window = random(&[n_fft], DType::F64) + 2.0;
        let (lead, covered) = (if center { n_fft / 2 } else { 0 }, n_fft + (frames - 1) * hop);
        let length = (covered - lead).saturating_add_signed(extra);
        let options = Stft::new(n_fft).hop_length(hop).window(&window).center(center).norm(norm);
        let actual = x.istft(Istft::new(options).length(length))?;

        let (pieces, weights) = (op.naive(&array(&x), 1, n_fft, norm), window.to_vec::<f64>()?);
        let expected = Array2::from_shape_fn((2, length), |(signal, sample)| {
            let position = sample + lead;
            let covering = (position % hop..n_fft.min(position + 1)).step_by(hop);
            let (mut sum, mut total) = (Complex::ZERO, 0.0);
            for j in covering.filter(|j| (position - j) / hop < frames) {
                sum += pieces[[signal, j, (position - j) / hop]] * weights[j];
                total += weights[j] * weights[j];
            }
            if total > 0.0 { sum / total } else { sum }
        });
        assert_close(&actual, &expected.into_dyn(), "istft");
    }
}

#[test]
fn signals_survive_a_round_trip_under_every_window() -> Result<()> {
    for (n_fft, hop, samples) in [
        (400, 160, 16_001),
        (255, 64, 3000),
        (1 << 17, 1 << 15, 70_000),
    ] {
        let windows = [
            nd_fft::hann_window(n_fft, ())?,
            nd_fft::hamming_window(n_fft, Window::new().symmetric())?,
            nd_fft::blackman_window(n_fft, ())?,
        ];
        for (window, dtype) in windows
            .iter()
            .zip([DType::F32, DType::ComplexF64, DType::F64])
        {
            let x = random(&[samples], dtype);
            let options = Stft::new(n_fft).hop_length(hop).window(window);
            let back = x
                .stft(options.clone())?
                .istft(Istft::new(options).length(samples))?;
            assert_eq!(back.dtype(), dtype);
            assert_close(&back, &array(&x), (n_fft, dtype));
        }
    }
    Ok(())
}
