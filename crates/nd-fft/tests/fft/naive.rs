//! The transforms as they are defined.

use std::f64::consts::TAU;

use nd_fft::ndarray::{Axis, IxDyn};
use nd_fft::prelude::*;
use nd_fft::{Complex, Result};

use crate::support::Array;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Fft,
    Ifft,
    Rfft,
    Irfft,
    Hfft,
    Ihfft,
}

impl Op {
    pub const ALL: [Self; 6] = [
        Self::Fft,
        Self::Ifft,
        Self::Rfft,
        Self::Irfft,
        Self::Hfft,
        Self::Ihfft,
    ];

    pub fn takes_real(self) -> bool {
        matches!(self, Self::Rfft | Self::Ihfft)
    }

    pub fn gives_real(self) -> bool {
        matches!(self, Self::Irfft | Self::Hfft)
    }

    pub fn is_inverse(self) -> bool {
        matches!(self, Self::Ifft | Self::Irfft | Self::Ihfft)
    }

    /// `dtype`, or its real counterpart if that is needed.
    pub fn input_dtype(self, dtype: DType) -> DType {
        if self.takes_real() {
            dtype.real()
        } else {
            dtype
        }
    }

    pub fn run(self, x: &Tensor, options: Fft) -> Result<Tensor> {
        match self {
            Self::Fft => x.fft(options),
            Self::Ifft => x.ifft(options),
            Self::Rfft => x.rfft(options),
            Self::Irfft => x.irfft(options),
            Self::Hfft => x.hfft(options),
            Self::Ihfft => x.ihfft(options),
        }
    }

    pub fn run_into(self, x: &Tensor, options: Fft, out: &mut Tensor) -> Result<()> {
        match self {
            Self::Fft => nd_fft::fft_into(x, options, out),
            Self::Ifft => nd_fft::ifft_into(x, options, out),
            Self::Rfft => nd_fft::rfft_into(x, options, out),
            Self::Irfft => nd_fft::irfft_into(x, options, out),
            Self::Hfft => nd_fft::hfft_into(x, options, out),
            Self::Ihfft => nd_fft::ihfft_into(x, options, out),
        }
    }

    /// The chosen `bins` of the transform of `n` points along `axis`.
    pub fn naive_bins(self, x: &Array, axis: usize, n: usize, norm: Norm, bins: &[usize]) -> Array {
        let sign = if self.is_inverse() { 1.0 } else { -1.0 };
        let signed = |k: usize| {
            if 2 * k > n {
                k as f64 - n as f64
            } else {
                k as f64
            }
        };
        let roots: Vec<_> = (0..n)
            .map(|k| Complex::cis(sign * TAU * signed(k) / n as f64))
            .collect();
        let divisor = match (norm, self.is_inverse()) {
            (Norm::Ortho, _) => (n as f64).sqrt(),
            (Norm::Backward, true) | (Norm::Forward, false) => n as f64,
            _ => 1.0,
        };
        let mut shape = x.shape().to_vec();
        shape[axis] = bins.len();
        let mut result = Array::zeros(IxDyn(&shape));
        for (line, out) in x
            .lanes(Axis(axis))
            .into_iter()
            .zip(result.lanes_mut(Axis(axis)))
        {
            let padded = |j: usize| line.get(j).copied().unwrap_or_default();
            let whole = |j: usize| {
                if self.gives_real() && 2 * j > n {
                    padded(n - j).conj()
                } else {
                    padded(j)
                }
            };
            let signal: Vec<_> = (0..n).map(whole).collect();
            for (&k, slot) in bins.iter().zip(out) {
                let sum = bin(&signal, &roots, k) / divisor;
                *slot = if self.gives_real() {
                    sum.re.into()
                } else {
                    sum
                };
            }
        }
        result
    }

    pub fn naive(self, x: &Array, axis: usize, n: usize, norm: Norm) -> Array {
        let bins: Vec<_> = (0..if self.takes_real() { n / 2 + 1 } else { n }).collect();
        self.naive_bins(x, axis, n, norm, &bins)
    }
}

/// A compensated sum, so that the reference is better than what it judges.
fn bin(signal: &[Complex<f64>], roots: &[Complex<f64>], k: usize) -> Complex<f64> {
    let (mut sum, mut lost, mut index) = (Complex::ZERO, Complex::ZERO, 0);
    for value in signal {
        let term = value * roots[index] - lost;
        let next = sum + term;
        (sum, lost) = (next, next - sum - term);
        index += k;
        if index >= roots.len() {
            index -= roots.len();
        }
    }
    sum
}
