//! The six types that products are computed in.

use bytemuck::{Pod, cast_slice};
use matrixmultiply::CGemmOption::Standard;
use nd_core::internal::RowsMut;
use nd_core::{Complex, Element};
use nd_kernel::simd::Simd;

use super::matrix::{Matrix, Pairs};
use super::{blocked, dot, dot_tiles, unpacked};

/// A number that can be added and multiplied. Integers wrap, so one unsigned type stands for
/// every integer type up to its width.
pub(crate) trait Ring: Element + Pod {
    /// How long a multiplication and an addition take, relative to `f32`.
    const COST: usize;

    fn plus(self, other: Self) -> Self;

    fn times(self, other: Self) -> Self;

    /// The sum of the products of two slices of one length.
    fn dot<S: Simd>(simd: S, x: &[Self], y: &[Self]) -> Self;

    /// Writes `a · b` to `c`, by the method for large matrices.
    fn blocked(a: Matrix<Self>, b: Matrix<Self>, c: RowsMut<Self>, scratch: &mut [Self]);

    /// The kernels that only floats are worth.
    const FLOAT_KERNELS: Option<FloatKernels<Self>> = None;
}

/// [`unpacked::multiply`] and [`dot_tiles::multiply`].
pub(crate) struct FloatKernels<T> {
    pub unpacked: fn(Pairs<T>, usize, RowsMut<T>, &mut [T]),
    pub dot_tiles: fn(Pairs<T>, bool, &mut [T], &mut [T]),
}

macro_rules! real_ring {
    ($type:ty, $cost:expr) => {
        real_ring!(
            $type,
            $cost,
            std::ops::Add::add,
            std::ops::Mul::mul,
            Some(FloatKernels {
                unpacked: unpacked::multiply,
                dot_tiles: dot_tiles::multiply,
            })
        );
    };
    ($type:ty, $cost:expr, $plus:path, $times:path, $float_kernels:expr) => {
        impl Ring for $type {
            const COST: usize = $cost;
            const FLOAT_KERNELS: Option<FloatKernels<Self>> = $float_kernels;

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                $plus(self, other)
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                $times(self, other)
            }

            #[inline(always)]
            fn dot<S: Simd>(simd: S, x: &[Self], y: &[Self]) -> Self {
                dot::real(simd, x, y)
            }

            fn blocked(a: Matrix<Self>, b: Matrix<Self>, c: RowsMut<Self>, scratch: &mut [Self]) {
                blocked::multiply(a, b, c, scratch);
            }
        }
    };
}

real_ring!(f32, 1);
real_ring!(f64, 2);
real_ring!(u32, 2, u32::wrapping_add, u32::wrapping_mul, None);
real_ring!(u64, 4, u64::wrapping_add, u64::wrapping_mul, None);

macro_rules! complex_ring {
    ($part:ty, $gemm:path) => {
        impl Ring for Complex<$part> {
            const COST: usize = 4 * <$part>::COST;

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self + other
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self * other
            }

            #[inline(always)]
            fn dot<S: Simd>(simd: S, x: &[Self], y: &[Self]) -> Self {
                let (re, im) = dot::complex::<S, $part>(simd, cast_slice(x), cast_slice(y));
                Self::new(re, im)
            }

            fn blocked(a: Matrix<Self>, b: Matrix<Self>, mut c: RowsMut<Self>, _: &mut [Self]) {
                assert!(a.columns == b.rows && c.shape() == [a.rows, b.columns]);
                let (c_first, c_pitch) = c.raw_parts();
                let (a_first, b_first) = (checked_pointer(&a), checked_pointer(&b));
                // SAFETY: every element of `a` and `b` lies in their slices, `c` has the product's
                // shape, and `Complex` has the layout of two parts.
                unsafe {
                    $gemm(
                        Standard,
                        Standard,
                        a.rows,
                        a.columns,
                        b.columns,
                        [1.0, 0.0],
                        a_first.cast(),
                        a.row_stride,
                        a.column_stride,
                        b_first.cast(),
                        b.row_stride,
                        b.column_stride,
                        [0.0, 0.0],
                        c_first.cast(),
                        c_pitch,
                        1,
                    );
                }
            }
        }
    };
}

complex_ring!(f32, matrixmultiply::cgemm);
complex_ring!(f64, matrixmultiply::zgemm);

/// The address of the first element, from which all the others may be reached.
fn checked_pointer<T: Pod>(matrix: &Matrix<T>) -> *const T {
    assert!(matrix.is_in_bounds());
    matrix.data.as_ptr().wrapping_add(matrix.origin)
}
