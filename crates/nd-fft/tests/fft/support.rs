//! Seeded inputs, layouts and comparisons.

use nd_fft::ndarray::{ArrayD, IxDyn};
use nd_fft::prelude::*;
use nd_fft::{Complex, Result};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

pub type Array = ArrayD<Complex<f64>>;

pub const REAL: [DType; 2] = [DType::F32, DType::F64];
pub const COMPLEX: [DType; 2] = [DType::ComplexF32, DType::ComplexF64];

pub fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn any_norm() -> impl Strategy<Value = Norm> {
    prop::sample::select(vec![Norm::Backward, Norm::Ortho, Norm::Forward])
}

pub fn any_dtype() -> impl Strategy<Value = DType> {
    prop::sample::select([&REAL[..], &COMPLEX, &COMPLEX, &[DType::I16, DType::F16]].concat())
}

/// A number in `-1..1` that f32 holds exactly. `exact_bins.py` has the same function.
pub fn noise(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    (bits >> 40) as f64 / f64::from(1 << 23) - 1.0
}

pub fn random(shape: &[usize], dtype: DType) -> Tensor {
    let size = if dtype.is_integer() { 100.0 } else { 1.0 };
    let values =
        (0..shape.iter().product()).map(|i| Complex::new(noise(2 * i), noise(2 * i + 1)) * size);
    Tensor::from_vec(values.collect(), shape)
        .unwrap()
        .astype(dtype)
        .unwrap()
}

/// The same values in one of several layouts: row-major, column-major, reversed, or with gaps.
pub fn laid_out(x: &Tensor, layout: usize) -> Tensor {
    let change = || -> Result<Tensor> {
        match layout % 4 {
            0 => Ok(x.clone()),
            1 => x.contiguous(Order::F),
            2 => x.flip(..)?.contiguous(Order::C)?.flip(..),
            _ => {
                let pairs = x
                    .expand_dims(-1)?
                    .broadcast_to([x.shape(), &[2]].concat())?;
                let mut parts = vec![(..).into(); x.ndim()];
                parts.push(1.into());
                pairs.contiguous(Order::C)?.slice(parts)
            }
        }
    };
    change().unwrap()
}

pub fn array(x: &Tensor) -> Array {
    let values = x.astype(DType::ComplexF64).unwrap().to_vec().unwrap();
    Array::from_shape_vec(IxDyn(x.shape()), values).unwrap()
}

pub fn energy(x: &Array) -> f64 {
    x.iter().map(Complex::norm_sqr).sum()
}

pub fn epsilon(dtype: DType) -> f64 {
    if dtype.real() == DType::F32 {
        f32::EPSILON.into()
    } else {
        f64::EPSILON
    }
}

/// Requires a relative RMS error of a few roundings.
#[track_caller]
pub fn assert_close(actual: &Tensor, expected: &Array, context: impl std::fmt::Debug) {
    assert_eq!(actual.shape(), expected.shape(), "{context:?}");
    let error = energy(&(array(actual) - expected)).sqrt();
    // The inputs are of order 1, and a few outputs can be much smaller by chance.
    let allowed = 12.0 * epsilon(actual.dtype()) * energy(expected).sqrt().max(1.0);
    assert!(
        error <= allowed,
        "the error is {error:e}, over {allowed:e}: {context:?}"
    );
}
