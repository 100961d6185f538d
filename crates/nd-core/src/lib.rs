//! The types that every ndkit crate shares: [`Tensor`], [`DType`],
//! [`Container`] and [`Error`], with views, casts, the arithmetic operators and printing.
//!
//! ```
//! use nd_core::{DType, s, tensor};
//!
//! let x = tensor![[0, 1, 2], [4, 6, 10]];
//! let halves = x.slice(s![.., 1..])?.astype(DType::F32)? * 0.5;
//! assert_eq!(halves, tensor![[0.5_f32, 1.0], [3.0, 5.0]]);
//! # Ok::<(), nd_core::Error>(())
//! ```
//!
//! The feature `serde` makes tensors, dtypes and containers serialisable, and `rayon` gives
//! containers parallel iterators.

mod arithmetic;
mod container;
mod display;
mod dtype;
mod element;
mod engine;
mod error;
mod front;
#[doc(hidden)]
pub mod internal;
mod layout;
mod scalar;
#[cfg(feature = "serde")]
mod serialize;
mod storage;
mod tensor;
mod values;

pub use half::{bf16, f16};
pub use ndarray::{self, NewAxis, s};
pub use num_complex::Complex;

pub use container::select::Selection;
pub use container::{Container, Difference, Node};
pub use dtype::{DType, TimeUnit};
pub use element::Element;
pub use error::{Error, ErrorKind, Result};
pub use front::operand::{
    ArrayLike, Destination, Joined, Nested, Operand, OptionalOperand, Receiver,
};
pub use layout::args::{Axes, Integers, Order, Shape};
pub use scalar::Scalar;
pub use tensor::{NestedArray, Tensor, TensorMut};

/// The types and macros that almost every user of tensors needs.
pub mod prelude {
    pub use crate::{Container, DType, NewAxis, Order, Tensor, container, s, tensor};
}

/// All of the public API, for the operation crates to re-export in one line.
#[doc(hidden)]
pub mod api {
    pub use crate::{
        ArrayLike, Axes, Complex, Container, DType, Destination, Difference, Element, Error,
        ErrorKind, Integers, Joined, Nested, NestedArray, NewAxis, Node, Operand, OptionalOperand,
        Order, Receiver, Result, Scalar, Selection, Shape, Tensor, TensorMut, TimeUnit, bf16,
        container, f16, ndarray, s, tensor,
    };
}
