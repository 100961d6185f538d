//! The one product behind every operation here: the sum over the last axis of two arrays whose
//! other axes broadcast. Which of those axes form matrices follows from the strides.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{Dims, Layout, Outcome, Output, Sink, View, ViewMut, promote};
use nd_core::{Complex, DType, Result};
use nd_kernel::strided::{Axis, Loops};

use crate::kernel::{Matrix, Ring};
use crate::tiling::Product;

/// The dtype of a product of `a` and `b`.
pub(crate) fn product_dtype(a: &View<'_>, b: &View<'_>) -> Result<DType> {
    a.require_numeric()?;
    b.require_numeric()?;
    promote(&[a, b])
}

/// Sums `a * b` over the last axis, which has the same length in both. The others must broadcast to
/// the shape of `output`.
pub(crate) fn contract(
    a: &View<'_>,
    b: &View<'_>,
    output: Output,
    sink: Sink<'_>,
) -> Result<Outcome> {
    sink.write(output, |out| match out.dtype() {
        // A product of bools is true if the count of its true terms is not 0, which rounding keeps.
        DType::Bool | DType::F16 | DType::BF16 | DType::F32 => contract_as::<f32>(a, b, out),
        DType::F64 => contract_as::<f64>(a, b, out),
        DType::ComplexF32 => contract_as::<Complex<f32>>(a, b, out),
        DType::ComplexF64 => contract_as::<Complex<f64>>(a, b, out),
        DType::I64 | DType::U64 => contract_as::<u64>(a, b, out),
        _ => contract_as::<u32>(a, b, out),
    })
}

fn contract_as<T: Ring>(a: &View<'_>, b: &View<'_>, out: ViewMut<'_>) -> Result<()> {
    let depth = a.shape()[a.ndim() - 1];
    if depth == 0 {
        return copy(&View::scalar(false.into())?, out);
    }
    let (a_cast, b_cast) = (cast(a, T::DTYPE)?, cast(b, T::DTYPE)?);
    let operands = [a_cast.as_ref().unwrap_or(a), b_cast.as_ref().unwrap_or(b)];
    let ProductAxes {
        batch,
        rows,
        columns,
        swapped,
    } = ProductAxes::new(operands.map(|x| &**x), &out);
    let [a, b] = if swapped {
        [operands[1], operands[0]]
    } else {
        operands
    };

    let mut shape: Dims = batch.iter().map(|axis| axis.len).collect();
    shape.extend([rows.len, columns.len]);
    let mut out = out.reshape(&shape).expect("these axes merge in `out` too");
    if same_bits(out.dtype(), T::DTYPE) {
        out = out.reinterpret(T::DTYPE);
    }
    let product = Product {
        a: matrix::<T>(a, rows.len, rows.strides[0], depth),
        b: matrix(b, columns.len, columns.strides[1], depth).transposed(),
        batch: &batch,
    };
    product.write(out)
}

/// `rows` rows of the terms along the last axis of `x`.
fn matrix<'a, T: Ring>(
    x: &'a View<'_>,
    rows: usize,
    row_stride: isize,
    depth: usize,
) -> Matrix<'a, T> {
    Matrix {
        data: x.data(),
        origin: x.origin(),
        rows,
        columns: depth,
        row_stride,
        column_stride: stride_from_end(x, 0),
    }
}

/// The stride of the axis with `after` axes after it, or 0 if it is broadcast.
fn stride_from_end(x: &Layout, after: usize) -> isize {
    match x.axes().nth_back(after) {
        Some((2.., stride)) => stride,
        _ => 0,
    }
}

/// Wrapping arithmetic does not depend on the sign.
fn same_bits(own: DType, wanted: DType) -> bool {
    matches!(
        (own, wanted),
        (DType::I32, DType::U32) | (DType::I64, DType::U64)
    )
}

/// `x` as `dtype` in the same order in memory, unless it is that already. Broadcast axes shrink to
/// length 1.
fn cast<'a>(x: &View<'a>, dtype: DType) -> Result<Option<View<'a>>> {
    if x.dtype() == dtype {
        return Ok(None);
    }
    if same_bits(x.dtype(), dtype) {
        return Ok(Some(x.reinterpret(dtype)));
    }
    let order = x.memory_order();
    let mut inverse = Dims::from_elem(0, order.len());
    for (position, &axis) in order.iter().enumerate() {
        inverse[axis] = position;
    }
    let sorted = x.without_repeats().permute(&order);
    // The axes that were added for broadcasting may take the rank past its limit.
    let squeezed: Dims = sorted
        .shape()
        .iter()
        .copied()
        .filter(|&len| len > 1)
        .collect();
    let converted = sorted.reshape(&squeezed)?.contiguous(dtype)?;
    Ok(Some(converted.reshape(sorted.shape())?.permute(&inverse)))
}

/// The axes of the result, merged where possible, with their strides in the left operand and the
/// right.
struct ProductAxes {
    /// There is at least one.
    batch: Vec<Axis<2>>,
    /// An axis that the right operand does not depend on.
    rows: Axis<2>,
    /// An axis that the left operand does not depend on.
    columns: Axis<2>,
    /// Whether the second operand is the left one.
    swapped: bool,
}

impl ProductAxes {
    fn new([a, b]: [&Layout; 2], out: &Layout) -> Self {
        const NONE: Axis<2> = Axis {
            len: 1,
            strides: [0; 2],
        };
        let loops = Loops::from_axes(out.axes().enumerate().map(|(axis, (len, own))| {
            let after = out.ndim() - axis;
            let strides = [stride_from_end(a, after), stride_from_end(b, after), own];
            Axis { len, strides }
        }));
        let pair = |&Axis {
                        len,
                        strides: [a, b, _],
                    }: &Axis<3>| Axis {
            len,
            strides: [a, b],
        };
        let mut batch: Vec<_> = loops
            .outer()
            .iter()
            .chain([&loops.inner()])
            .map(pair)
            .collect();

        // The last axis is the columns if the one before it can be the rows, or if it is dense in
        // the operand that it runs along. Else it is the rows.
        let fixed = |axis: &Axis<2>, operand: usize| axis.strides[operand] == 0;
        let (matrix_axes, swapped) = match &batch[..] {
            [.., rows, columns] if fixed(rows, 1) && fixed(columns, 0) => (2, false),
            [.., rows, columns] if fixed(rows, 0) && fixed(columns, 1) => (2, true),
            [.., columns] if matches!(columns.strides, [0, 1] | [1, 0]) => {
                let swapped = fixed(columns, 1);
                batch.insert(batch.len() - 1, NONE);
                (2, swapped)
            }
            [.., rows] if fixed(rows, 1) => (1, false),
            [.., rows] if fixed(rows, 0) => (1, true),
            _ => (0, false),
        };
        if swapped {
            batch.iter_mut().for_each(|axis| axis.strides.reverse());
        }
        let mut taken = batch.drain(batch.len() - matrix_axes..);
        let (rows, columns) = (taken.next().unwrap_or(NONE), taken.next().unwrap_or(NONE));
        drop(taken);
        if batch.is_empty() {
            batch.push(NONE);
        }
        Self {
            batch,
            rows,
            columns,
            swapped,
        }
    }
}
