//! These tests live in the crate because they choose the algorithm, which callers cannot.

mod algorithms;
mod case;
pub mod clock;
mod errors;
mod pool;
mod properties;
mod reference;
mod shortcuts;
mod signal;

use fastrand::Rng;

use crate::ndarray::{ArrayD, IxDyn, SliceInfoElem};
use crate::{Complex, DType, Tensor};

/// Values of any dtype, exactly.
type Exact = ArrayD<Complex<f64>>;

fn exact(x: &Tensor) -> Exact {
    let values = x.astype(DType::ComplexF64).unwrap().to_vec().unwrap();
    ArrayD::from_shape_vec(IxDyn(x.shape()), values).unwrap()
}

/// Floats in -1..1 and small integers.
fn random(rng: &mut Rng, shape: &[usize], dtype: DType) -> Tensor {
    let mut part = || match dtype {
        DType::Bool => f64::from(rng.u8(..8) == 0),
        _ if dtype.is_unsigned_integer() => f64::from(rng.u8(..100)),
        _ if dtype.is_integer() => f64::from(rng.i8(..)),
        _ => rng.f64() * 2.0 - 1.0,
    };
    let len = shape.iter().product();
    let values = match dtype.is_complex() {
        true => Tensor::from_vec(
            (0..len).map(|_| Complex::new(part(), part())).collect(),
            shape,
        ),
        false => Tensor::from_vec((0..len).map(|_| part()).collect(), shape),
    };
    values.unwrap().astype(dtype).unwrap()
}

/// The same values, half of the time with the axes reordered, reversed or spaced out in memory.
fn scrambled(rng: &mut Rng, x: Tensor) -> Tensor {
    if rng.bool() {
        return x;
    }
    let mut order: Vec<usize> = (0..x.ndim()).collect();
    rng.shuffle(&mut order);
    let back: Vec<usize> = (0..x.ndim())
        .map(|axis| order.iter().position(|&a| a == axis).unwrap())
        .collect();
    let flipped = rng.usize(..x.ndim());
    let moved = x
        .flip(flipped)
        .unwrap()
        .permute_dims(order)
        .unwrap()
        .expand_dims(-1)
        .unwrap();
    let mut shape = moved.shape().to_vec();
    shape[x.ndim()] = rng.usize(1..=2);
    let stored = moved
        .broadcast_to(shape)
        .unwrap()
        .contiguous(crate::Order::C)
        .unwrap();
    let mut first = vec![SliceInfoElem::from(..); x.ndim()];
    first.push(0.into());
    stored
        .slice(first)
        .unwrap()
        .permute_dims(back)
        .unwrap()
        .flip(flipped)
        .unwrap()
}

/// Integers must be exact, and floats within their bound of the largest finite value. Values that
/// are not finite must be so in both.
#[track_caller]
fn assert_close(actual: &Tensor, expected: &Exact, context: &dyn std::fmt::Debug) {
    assert_eq!(actual.shape(), expected.shape(), "{context:?}");
    let (dtype, mut expected) = (actual.dtype(), expected.clone());
    if dtype.is_integer() || dtype == DType::Bool {
        let whole = Tensor::from(expected.mapv(|value| value.re as i64));
        expected = exact(&whole.astype(dtype).unwrap());
    }
    let share = match dtype.real() {
        DType::BF16 => 8e-3,
        DType::F16 => 1e-3,
        DType::F32 => 2e-5,
        DType::F64 => 1e-12,
        _ => 0.0,
    };
    let finite = expected.iter().filter(|value| value.is_finite());
    let bound = share * finite.map(|value| value.norm()).fold(0.0, f64::max);
    for ((index, wanted), found) in expected.indexed_iter().zip(&exact(actual)) {
        let agrees = if wanted.is_finite() {
            (found - wanted).norm() <= bound
        } else {
            !found.is_finite()
        };
        assert!(
            agrees,
            "{found} instead of {wanted} at {index:?} of {context:?}"
        );
    }
}
