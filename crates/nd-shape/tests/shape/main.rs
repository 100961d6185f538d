//! What the conformance cases are too small for: blocks, threads, huge views, and the Rust forms.

mod copies;
mod indexing;

use nd_shape::prelude::*;

/// A tensor whose elements are their own row-major positions.
fn counting(shape: &[usize]) -> Tensor {
    let size = shape.iter().product::<usize>() as i64;
    Tensor::from_vec((0..size).collect(), shape).unwrap()
}

/// The tensor of `shape` whose element at each index is `element` of it.
fn tabulated(shape: &[usize], element: impl Fn(&[usize]) -> usize) -> Tensor {
    let indices = nd_shape::ndarray::ArrayD::from_shape_fn(shape, |index| {
        element(nd_shape::ndarray::Dimension::slice(&index)) as i64
    });
    indices.into()
}

/// The same elements in row-major, column-major and reversed memory.
fn layouts(x: &Tensor) -> [Tensor; 3] {
    let reversed = x
        .flip(..)
        .unwrap()
        .contiguous(Order::C)
        .unwrap()
        .flip(..)
        .unwrap();
    [
        x.copy().unwrap(),
        x.contiguous(Order::F).unwrap().copy().unwrap(),
        reversed,
    ]
}
