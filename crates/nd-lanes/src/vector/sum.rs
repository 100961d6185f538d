//! Sums: a few terms in their own precision, and the rest in double precision.

use std::marker::PhantomData;

use nd_core::DType;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase};

use super::{Kernel, KernelOf, VectorMonoid};

/// The sum of floats, or of each part of complex numbers.
#[derive(Clone, Copy, Debug)]
pub struct Sum(Precision);

#[derive(Clone, Copy, Debug)]
enum Precision {
    Single(KernelOf<Quotient<f32>, 1>),
    Double(KernelOf<Quotient<f64>, 1>),
}

impl Sum {
    /// The sum of elements of `dtype`, whose states are doubles.
    #[inline]
    pub fn of(dtype: DType) -> Self {
        Self::divided(dtype, 1.0)
    }

    /// The same, with a result that is divided.
    #[inline]
    pub fn divided(dtype: DType, divisor: f64) -> Self {
        Self(match dtype.real() {
            DType::F32 => Precision::Single(KernelOf(Quotient(divisor, PhantomData))),
            _ => Precision::Double(KernelOf(Quotient(divisor, PhantomData))),
        })
    }

    /// The kernel, which is compiled here rather than in each crate that sums.
    #[inline(never)]
    pub fn kernel(&self) -> &dyn Kernel {
        match &self.0 {
            Precision::Single(kernel) => kernel,
            Precision::Double(kernel) => kernel,
        }
    }
}

/// The sum over a divisor.
#[derive(Clone, Copy, Debug)]
struct Quotient<T>(f64, PhantomData<T>);

impl<T: Real> VectorMonoid<1> for Quotient<T> {
    type Item = T;
    type Part = f64;
    type Result = T;
    type Items<S: Simd> = T::Bytes32<S>;
    type Parts<S: Simd> = T::Doubles<S>;
    type Partial<S: Simd> = T::Bytes32<S>;
    const DEPTH: usize = if T::IS_SINGLE { 16 } else { 8 };
    const NEUTRAL: f64 = 0.0;

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, items: &[T], _: T::Doubles<S>) -> T::Bytes32<S> {
        SimdBase::from_slice(simd, items)
    }
    #[inline(always)]
    fn lift<S: Simd>(self, items: T::Bytes32<S>, _: T) -> T::Bytes32<S> {
        items
    }
    #[inline(always)]
    fn join<S: Simd>(self, a: T::Bytes32<S>, b: T::Bytes32<S>) -> T::Bytes32<S> {
        a + b
    }
    #[inline(always)]
    fn identity<S: Simd>(self, simd: S) -> [T::Doubles<S>; 1] {
        [SimdBase::splat(simd, 0.0)]
    }
    #[inline(always)]
    fn absorb<S: Simd>(
        self,
        [total]: [T::Doubles<S>; 1],
        partial: T::Bytes32<S>,
    ) -> [T::Doubles<S>; 1] {
        [total + T::doubles(partial)]
    }
    #[inline(always)]
    fn merge<S: Simd>(
        self,
        [a]: [T::Doubles<S>; 1],
        [b]: [T::Doubles<S>; 1],
    ) -> [T::Doubles<S>; 1] {
        [a + b]
    }
    #[inline(always)]
    fn finish<S: Simd>(self, [mut total]: [T::Doubles<S>; 1], out: &mut [T]) {
        if self.0 != 1.0 {
            // Otherwise the compiler divides either way, which takes longer than a short sum.
            std::hint::black_box(());
            total /= self.0;
        }
        T::rounded(total).store_slice(out);
    }
}
