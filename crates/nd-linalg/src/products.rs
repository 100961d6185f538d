//! The shape rules of the products.

use nd_core::internal::{
    Context, Dims, Outcome, Output, Sink, View, broadcast_shapes, elementwise, ensure,
    resolve_axes, resolve_axis, view_of, with_dtype,
};
use nd_core::{DType, Result};

use crate::contract::{contract, product_dtype};
use crate::options::Contracted;
use crate::{Tensordot, Vecdot, tiny};

pub(crate) fn matmul(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    let dtype = product_dtype(x1, x2)?;
    let (left, right) = (x1.shape(), x2.shape());
    ensure!(
        !left.is_empty() && !right.is_empty(),
        Shape,
        "shapes {left:?} and {right:?} are not both vectors or matrices; `multiply` scales by a number"
    );
    let (columns, rows) = (left[left.len() - 1], right[right.len().saturating_sub(2)]);
    ensure!(
        columns == rows,
        Shape,
        "shape {left:?} has {columns} columns but shape {right:?} has {rows} rows; is one of them transposed?"
    );
    match dtype {
        DType::F32 if tiny::suits(x1, x2) => return tiny::matmul::<f32>(x1, x2, sink),
        DType::F64 if tiny::suits(x1, x2) => return tiny::matmul::<f64>(x1, x2, sink),
        _ => {}
    }
    let stacks = [left, right].map(|shape| &shape[..shape.len().saturating_sub(2)]);
    let mut shape =
        broadcast_shapes(&stacks).about(format_args!("the stacks of {left:?} and {right:?}"))?;
    let (mut a, mut b) = (x1.borrowed(), x2.borrowed());
    if let [.., rows, _] = *left {
        shape.push(rows);
    }
    if let [.., _, columns] = *right {
        shape.push(columns);
        b = b.move_axis(right.len() - 1, right.len() - 2);
        if left.len() > 1 {
            (a, b) = (
                a.insert_axis(left.len() - 1),
                b.insert_axis(right.len() - 2),
            );
        }
    }
    contract(&a, &b, Output::new(&shape, dtype)?, sink)
}

pub(crate) fn vecdot(
    x1: &View<'_>,
    x2: &View<'_>,
    options: &Vecdot,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let dtype = product_dtype(x1, x2)?;
    let (a, b) = (axis_last(x1, options.axis)?, axis_last(x2, options.axis)?);
    let ((a_len, a_rest), (b_len, b_rest)) = (split_last(&a), split_last(&b));
    ensure!(
        a_len == b_len,
        Shape,
        "axis {} has length {a_len} in shape {:?} but {b_len} in shape {:?}",
        options.axis,
        x1.shape(),
        x2.shape()
    );
    let shape = broadcast_shapes(&[a_rest, b_rest])
        .about(format_args!("apart from axis {}", options.axis))?;
    contract(
        conjugate(&a)?.as_ref().unwrap_or(&a),
        &b,
        Output::new(&shape, dtype)?,
        sink,
    )
}

fn axis_last<'a>(x: &'a View<'_>, axis: isize) -> Result<View<'a>> {
    let axis = resolve_axis(axis, x.ndim())?;
    Ok(x.borrowed().move_axis(axis, x.ndim() - 1))
}

fn split_last<'a>(x: &'a View<'_>) -> (usize, &'a [usize]) {
    (x.shape()[x.ndim() - 1], &x.shape()[..x.ndim() - 1])
}

/// The complex conjugate of `x`, or `None` if it is real.
fn conjugate(x: &View<'_>) -> Result<Option<View<'static>>> {
    let own = x.without_repeats();
    let conjugated = with_dtype!(x.dtype(), T in [ComplexF32, ComplexF64] => {
        Output::like(&own, x.dtype()).allocate(|out| {
            elementwise::unary(&own, out, 0.0, |values: &[T], out: &mut [T]| {
                out.iter_mut().zip(values).for_each(|(slot, value)| *slot = value.conj());
            })
        })?
    }, _ => return Ok(None));
    view_of(&conjugated).broadcast_to(x.shape()).map(Some)
}

pub(crate) fn tensordot(
    x1: &View<'_>,
    x2: &View<'_>,
    options: &Tensordot,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let dtype = product_dtype(x1, x2)?;
    let (left, right) = (x1.shape(), x2.shape());
    let (left_axes, right_axes): (Dims, Dims) = match options.contracted {
        Contracted::Count(count) => {
            ensure!(
                count <= left.len().min(right.len()),
                Axis,
                "shapes {left:?} and {right:?} do not both have {count} axes to contract"
            );
            (
                (left.len() - count..left.len()).collect(),
                (0..count).collect(),
            )
        }
        Contracted::Pairs(ref first, ref second) => (
            resolve_axes(&first[..].into(), left.len())?,
            resolve_axes(&second[..].into(), right.len())?,
        ),
    };
    let (left_lens, right_lens) = (lens(left, &left_axes), lens(right, &right_axes));
    ensure!(
        left_lens == right_lens,
        Shape,
        "axes {left_axes:?} of shape {left:?} have lengths {left_lens:?}, but axes {right_axes:?} of shape {right:?} have {right_lens:?}"
    );
    let (left_free, right_free) = (
        others(left.len(), &left_axes),
        others(right.len(), &right_axes),
    );
    let output = Output::new(
        &[lens(left, &left_free), lens(right, &right_free)].concat(),
        dtype,
    )?;
    let a = as_matrix(x1, &left_free, &left_axes, right_free.len())?;
    contract(
        &a,
        &as_matrix(x2, &right_free, &right_axes, 0)?,
        output,
        sink,
    )
}

fn lens(shape: &[usize], axes: &[usize]) -> Dims {
    axes.iter().map(|&axis| shape[axis]).collect()
}

fn others(rank: usize, axes: &[usize]) -> Dims {
    (0..rank).filter(|axis| !axes.contains(axis)).collect()
}

/// The `free` axes of `x`, then `spare` axes of length 1, then the `contracted` axes as one. It is
/// copied unless the free axes merge too, since one large product is faster than many small ones.
fn as_matrix<'a>(
    x: &View<'a>,
    free: &[usize],
    contracted: &[usize],
    spare: usize,
) -> Result<View<'a>> {
    let mut shape = lens(x.shape(), free);
    let (rows, depth) = (
        shape.iter().product(),
        lens(x.shape(), contracted).iter().product(),
    );
    shape.extend(std::iter::repeat_n(1, spare).chain([depth]));
    x.permute(&[free, contracted].concat())
        .reshape(&[rows, depth])?
        .reshape(&shape)
}

pub(crate) fn matrix_transpose(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    ensure!(
        x.ndim() >= 2,
        Shape,
        "shape {:?} is not that of a matrix or a stack of them",
        x.shape()
    );
    sink.give(x.move_axis(x.ndim() - 1, x.ndim() - 2))
}
