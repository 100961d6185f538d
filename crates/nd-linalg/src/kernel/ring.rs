//! The six types that products are computed in.

use bytemuck::{Pod, cast_slice};
use nd_core::{Complex, DType, Element};
use nd_kernel::number::{Real, Wrapping};
use nd_kernel::simd::{Levels, Simd};

use super::RowsMut;
use super::matrix::{Matrix, Pairs};
use super::vector::SimdNumber;
use super::{dot, dot_tiles, gemm, library};

/// A number that can be added and multiplied. Integers wrap, so one unsigned type stands for
/// every integer type up to its width.
pub(crate) trait Ring: Element + Pod + Wrapping {
    /// How long a multiplication and an addition take, relative to `f32`.
    const COST: usize;

    /// The levels of the kernels that wait for memory. Only floats are worth the widest.
    const LEVELS: Levels = match Self::DTYPE {
        DType::F32 | DType::F64 => Levels::All,
        _ => Levels::UpToAvx2,
    };

    /// The sum of the products of two slices of one length.
    fn dot<S: Simd>(simd: S, x: &[Self], y: &[Self]) -> Self;

    const KERNELS: Kernels<Self>;
}

/// The kernels that only some types have. Each has at least one of the first two.
#[allow(clippy::type_complexity)]
pub(crate) struct Kernels<T> {
    pub library: Option<fn(Matrix<T>, Matrix<T>, RowsMut<T>)>,
    pub packed: Option<fn(Matrix<T>, Matrix<T>, usize, RowsMut<T>, &mut [T])>,
    pub unpacked: Option<fn(Pairs<T>, usize, RowsMut<T>, &mut [T])>,
    pub dot_tiles: Option<fn(Pairs<T>, bool, &mut [T], &mut [T])>,
}

const fn float<T: Real + SimdNumber>(library: fn(Matrix<T>, Matrix<T>, RowsMut<T>)) -> Kernels<T> {
    Kernels {
        library: Some(library),
        unpacked: Some(gemm::unpacked),
        dot_tiles: Some(dot_tiles::multiply),
        ..integer()
    }
}

const fn integer<T: SimdNumber>() -> Kernels<T> {
    Kernels {
        library: None,
        packed: Some(gemm::packed),
        unpacked: None,
        dot_tiles: None,
    }
}

macro_rules! real_ring {
    ($type:ty, $cost:expr, $kernels:expr) => {
        impl Ring for $type {
            const COST: usize = $cost;
            const KERNELS: Kernels<Self> = $kernels;

            #[inline(always)]
            fn dot<S: Simd>(simd: S, x: &[Self], y: &[Self]) -> Self {
                dot::real(simd, x, y)
            }
        }
    };
}

real_ring!(f32, 1, float(library::sgemm));
real_ring!(f64, 2, float(library::dgemm));
real_ring!(u32, 2, integer());
real_ring!(u64, 4, integer());

macro_rules! complex_ring {
    ($part:ty, $gemm:path) => {
        impl Ring for Complex<$part> {
            const COST: usize = 4 * <$part>::COST;
            const KERNELS: Kernels<Self> = Kernels {
                library: Some($gemm),
                packed: None,
                unpacked: None,
                dot_tiles: None,
            };

            #[inline(always)]
            fn dot<S: Simd>(simd: S, x: &[Self], y: &[Self]) -> Self {
                let (re, im) = dot::complex::<S, $part>(simd, cast_slice(x), cast_slice(y));
                Self::new(re, im)
            }
        }
    };
}

complex_ring!(f32, library::cgemm);
complex_ring!(f64, library::zgemm);
