//! The tensor type.

mod access;
pub mod aliased;
mod construct;
mod mutate;
pub(crate) mod native;
pub(crate) mod strings;
pub(crate) mod views;

pub use construct::{NestedArray, adopt_buffer, bools_from_bytes};
pub use mutate::{TensorMut, check_assignable, tensor_mut, view_mut_of};

use crate::engine::view::View;
use crate::{DType, Order};

/// An n-dimensional array whose dtype and rank are known at run time.
///
/// A tensor is a value. Cloning, slicing, transposing, flipping and broadcasting cost O(1) because
/// the results share storage, but writing to one first gives it storage of its own, so no other
/// tensor changes. To write to a part, use [`slice_mut`](Self::slice_mut).
///
/// `==` compares dtype, shape and elements. The arithmetic operators broadcast and promote like
/// NumPy's, reuse the buffer of an operand that is passed by value, and panic where the functions
/// of the same name return an error.
///
/// ```
/// use nd_core::{DType, s, tensor};
///
/// let x = tensor![[1.0_f32, 2.0, 3.0], [4.0, 5.0, 6.0]];
/// assert_eq!((x.shape(), x.dtype()), (&[2, 3][..], DType::F32));
/// let centred = &x - x.slice(s![0])?;
/// assert_eq!((centred / 2.0).to_string(), "[[0.  0.  0. ]\n [1.5 1.5 1.5]]");
/// # Ok::<(), nd_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Tensor(
    /// Its memory is always shared storage that holds every element of its layout.
    pub(crate) View<'static>,
);

impl Tensor {
    /// The length of each axis.
    #[inline]
    pub fn shape(&self) -> &[usize] {
        self.0.shape()
    }

    /// The step of each axis in elements, not bytes. It is 0 for a broadcast axis and negative for
    /// a reversed one.
    #[inline]
    pub fn strides(&self) -> &[isize] {
        self.0.strides()
    }

    /// The number of axes.
    #[inline]
    pub fn ndim(&self) -> usize {
        self.0.ndim()
    }

    /// The number of elements.
    #[inline]
    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// The type of the elements.
    #[inline]
    pub fn dtype(&self) -> DType {
        self.0.dtype()
    }

    /// Whether the elements follow one another in memory in `order`.
    ///
    /// ```
    /// use nd_core::{Order, tensor};
    ///
    /// let x = tensor![[1, 2], [3, 4]];
    /// assert!(x.is_contiguous(Order::C) && x.transpose().is_contiguous(Order::F));
    /// ```
    pub fn is_contiguous(&self, order: Order) -> bool {
        self.0.is_contiguous(order)
    }
}

/// The view that operations take.
#[inline]
pub fn view_of(tensor: &Tensor) -> &View<'static> {
    &tensor.0
}
