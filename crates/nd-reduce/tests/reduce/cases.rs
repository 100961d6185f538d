//! Random inputs of any dtype and layout, and their lanes as plain vectors.

use nd_reduce::ndarray::SliceInfoElem;
use nd_reduce::{Complex, DType, Tensor};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub type Number = Complex<f64>;

/// A deterministic number in `0..1` for each pair of arguments.
pub fn noise(seed: u64, index: usize) -> f64 {
    let mut bits = seed.wrapping_add((index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    for multiplier in [0xBF58_476D_1CE4_E5B9, 0x94D0_49BB_1331_11EB] {
        bits = (bits ^ bits >> 29).wrapping_mul(multiplier);
    }
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub len: usize,
    /// The step of the slice that makes this axis, or 0 for a broadcast.
    step: isize,
    /// Axes lie in memory in the order of their ranks.
    rank: u8,
    pub reduced: bool,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub axes: Vec<Axis>,
    pub dtype: DType,
    nans: u8,
    seed: u64,
}

/// Runs `test` on seeded cases of at most `size` elements.
pub fn check(cases: u32, size: usize, test: impl Fn(&Case)) {
    // Lengths on both sides of every threshold between kernels.
    let len = prop_oneof![1 => Just(0), 14 => 1..6_usize, 10 => 6..40_usize, 6 => 40..300_usize, 3 => 300..size];
    let step = select(&[1, 1, 1, 1, 1, 1, 1, 1, -1, 2, 3, -5, 0][..]);
    let axis = (len, step, 0..3_u8, any::<bool>()).prop_map(|(len, step, rank, reduced)| Axis {
        len,
        step,
        rank,
        reduced,
    });
    let dtype = select(DType::numeric().collect::<Vec<_>>());
    let case = (
        prop::collection::vec(axis, 0..5),
        dtype,
        0..4_u8,
        any::<u64>(),
    )
        .prop_map(|(mut axes, dtype, nans, seed)| {
            while axes
                .iter()
                .map(|axis| axis.len.max(1) * axis.step.unsigned_abs().max(1))
                .product::<usize>()
                > size
            {
                let longest = axes.iter_mut().max_by_key(|axis| axis.len).unwrap();
                longest.len = longest.len * 2 / 3;
            }
            Case {
                axes,
                dtype,
                nans,
                seed,
            }
        });
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&case, |case| {
        test(&case);
        Ok(())
    });
    outcome.unwrap();
}

impl Case {
    pub fn reduced(&self) -> Vec<usize> {
        (0..self.axes.len())
            .filter(|&axis| self.axes[axis].reduced)
            .collect()
    }

    /// Integers from -100 to 100 (wrapped if unsigned), a share of them zero, and perhaps NaNs.
    pub fn integers(&self) -> Tensor {
        let zeros = [0.0, 0.01, 0.5, 0.999][self.seed as usize % 4];
        self.tensor(|u| {
            if u < zeros {
                0.0
            } else {
                ((u * 7919.0).fract() * 200.0).round() - 100.0
            }
        })
    }

    /// Elements that `value` makes of uniform numbers.
    pub fn tensor(&self, value: impl Fn(f64) -> f64) -> Tensor {
        let mut order: Vec<usize> = (0..self.axes.len()).collect();
        order.sort_by_key(|&axis| self.axes[axis].rank);
        let stored: Vec<&Axis> = order.iter().map(|&axis| &self.axes[axis]).collect();
        let shape: Vec<usize> = stored
            .iter()
            .map(|axis| {
                if axis.step == 0 {
                    1
                } else {
                    axis.len * axis.step.unsigned_abs()
                }
            })
            .collect();
        let size = shape.iter().product();
        let inexact = self.dtype.is_float() || self.dtype.is_complex();
        let nans = if inexact {
            [0.0, 0.0, 2.0 / size as f64, 0.4][usize::from(self.nans)]
        } else {
            0.0
        };
        let part = |index| match noise(!self.seed, index) {
            u if u < nans => f64::NAN.copysign(u - nans / 2.0),
            _ => value(noise(self.seed, index)),
        };
        let values = (0..size).map(|index| Number::new(part(2 * index), part(2 * index + 1)));
        let all = if self.dtype.is_complex() {
            Tensor::from_vec(values.collect(), &shape)
        } else if inexact {
            Tensor::from_vec(values.map(|value| value.re).collect(), &shape)
        } else {
            Tensor::from_vec(values.map(|value| value.re as i64).collect(), &shape)
        };
        let slice = |axis: &&Axis| SliceInfoElem::Slice {
            start: 0,
            end: None,
            step: if axis.step == 0 { 1 } else { axis.step },
        };
        let sliced = all
            .unwrap()
            .astype(self.dtype)
            .unwrap()
            .slice(stored.iter().map(slice).collect::<Vec<_>>())
            .unwrap();
        let inverse: Vec<usize> = (0..order.len())
            .map(|axis| order.iter().position(|&other| other == axis).unwrap())
            .collect();
        let lens: Vec<usize> = self.axes.iter().map(|axis| axis.len).collect();
        sliced
            .permute_dims(inverse)
            .unwrap()
            .broadcast_to(lens)
            .unwrap()
    }
}

pub fn numbers(x: &Tensor) -> Vec<Number> {
    x.astype(DType::ComplexF64).unwrap().to_vec().unwrap()
}

/// The elements of `x`, as `T`, behind each result of a reduction over `reduced`.
pub fn lanes<T: nd_reduce::Element>(x: &Tensor, reduced: &[usize]) -> Vec<Vec<T>> {
    let mut axes: Vec<usize> = (0..x.ndim())
        .filter(|axis| !reduced.contains(axis))
        .collect();
    let count: usize = axes.iter().map(|&axis| x.shape()[axis]).product();
    axes.extend(reduced);
    let all: Vec<T> = x
        .permute_dims(axes)
        .unwrap()
        .astype(T::DTYPE)
        .unwrap()
        .to_vec()
        .unwrap();
    let len = all.len() / count.max(1);
    (0..count)
        .map(|lane| all[lane * len..][..len].to_vec())
        .collect()
}

/// Asserts that `actual` is `expected`, to a few roundings of its dtype at the size of `scale`.
#[track_caller]
pub fn assert_close(actual: &Tensor, expected: impl IntoIterator<Item = Number>, scale: f64) {
    let (epsilon, largest) = match actual.dtype().real() {
        DType::F16 => (1e-3, 65000.0),
        DType::BF16 => (8e-3, 3e38),
        DType::F32 => (5e-7, 3e38),
        DType::F64 => (1e-12, f64::MAX),
        _ => (0.0, f64::MAX),
    };
    let expected: Vec<_> = expected.into_iter().collect();
    assert_eq!(actual.size(), expected.len());
    for (index, (got, want)) in numbers(actual).into_iter().zip(expected).enumerate() {
        let close = got == want
            || (got.is_nan() && want.is_nan())
            || (got.is_infinite() && want.norm() > largest)
            || (got - want).norm() <= epsilon * (want.norm() + scale);
        assert!(close, "result {index} is {got}, not {want}");
    }
}
