//! Products by matrixmultiply.

use matrixmultiply::CGemmOption::Standard;
use nd_core::Complex;

use super::RowsMut;
use super::matrix::Matrix;

/// Defines a safe function that writes `a · b` to `c`.
macro_rules! gemm {
    ($name:ident: $type:ty, $one:expr, $zero:expr $(, $option:expr)*) => {
        pub(super) fn $name(a: Matrix<$type>, b: Matrix<$type>, mut c: RowsMut<$type>) {
            assert!(a.is_in_bounds() && b.is_in_bounds());
            assert!(a.columns == b.rows && c.shape() == [a.rows, b.columns]);
            let [a_first, b_first] = [a, b].map(|x| x.data.as_ptr().wrapping_add(x.origin));
            let (c_first, c_pitch) = c.raw_parts();
            // SAFETY: every element of `a` and `b` lies in their slices, `c` has the product's
            // shape, and `Complex` has the layout of two parts.
            unsafe {
                matrixmultiply::$name(
                    $($option,)* a.rows, a.columns, b.columns,
                    $one, a_first.cast(), a.row_stride, a.column_stride,
                    b_first.cast(), b.row_stride, b.column_stride,
                    $zero, c_first.cast(), c_pitch, 1,
                );
            }
        }
    };
}

gemm!(sgemm: f32, 1.0, 0.0);
gemm!(dgemm: f64, 1.0, 0.0);
gemm!(cgemm: Complex<f32>, [1.0, 0.0], [0.0, 0.0], Standard, Standard);
gemm!(zgemm: Complex<f64>, [1.0, 0.0], [0.0, 0.0], Standard, Standard);
