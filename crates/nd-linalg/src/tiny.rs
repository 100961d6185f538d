//! Products so small that planning them would take several times as long as the work.

use nd_core::Result;
use nd_core::internal::{Layout, Outcome, Sink, View};

use crate::kernel::Ring;

/// The most rows, terms and columns.
const MAX_SIDE: usize = 4;

/// Whether these are small enough vectors or matrices, of one dtype.
pub(crate) fn suits(a: &View<'_>, b: &View<'_>) -> bool {
    let is_tiny =
        |x: &Layout| x.ndim() <= 2 && x.shape().iter().all(|len| (1..=MAX_SIDE).contains(len));
    a.dtype() == b.dtype() && is_tiny(a) && is_tiny(b)
}

/// The product of operands that [suit](suits) and whose shapes fit together.
pub(crate) fn matmul<T: Ring>(a: &View<'_>, b: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    let (mut left, mut right) = (a.axes().rev(), b.axes());
    let ((depth, a_step), (_, b_step)) = left.next().zip(right.next()).expect("neither is 0-d");
    let (rows, columns) = (left.next(), right.next());
    let ((height, a_pitch), (width, b_pitch)) = (rows.unwrap_or((1, 0)), columns.unwrap_or((1, 0)));
    let (x, y) = (a.data::<T>(), b.data::<T>());
    let mut product = [T::zeroed(); MAX_SIDE * MAX_SIDE];
    for row in 0..height {
        for column in 0..width {
            let term = |k: isize| {
                let x = x[a
                    .origin()
                    .wrapping_add_signed(row as isize * a_pitch + k * a_step)];
                x.times(
                    y[b.origin()
                        .wrapping_add_signed(column as isize * b_pitch + k * b_step)],
                )
            };
            product[row * width + column] =
                (0..depth as isize).map(term).fold(T::zeroed(), T::plus);
        }
    }
    let shape = &[height, width][usize::from(rows.is_none())..2 - usize::from(columns.is_none())];
    sink.give_bits(
        bytemuck::cast_slice(&product[..height * width]),
        T::DTYPE,
        shape.into(),
    )
}
