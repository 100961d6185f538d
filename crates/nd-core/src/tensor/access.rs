//! Reading, converting and comparing elements.

use nd_kernel::alloc::try_vec;

use super::Tensor;
use crate::element::with_dtype;
use crate::engine::elementwise::copy;
use crate::engine::output::Output;
use crate::engine::view::View;
use crate::engine::view_mut::ViewMut;
use crate::error::{Context, Result, ensure, error};
use crate::layout::Dims;
use crate::layout::args::resolve_index;
use crate::{DType, Element, Integers, Order, Scalar};

impl Tensor {
    /// The only element, which must be of type `T`.
    ///
    /// ```
    /// assert_eq!(nd_core::tensor![[2.5]].item::<f64>()?, 2.5);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    #[inline]
    pub fn item<T: Element>(&self) -> Result<T> {
        let only = || {
            self.dtype().require(T::DTYPE)?;
            let (shape, size) = (self.shape(), self.size());
            ensure!(
                size == 1,
                Shape,
                "shape {shape:?} has {size} elements, not one"
            );
            Ok(self.0.data()[self.0.origin()])
        };
        only().during("item")
    }

    /// The number at `index`, whatever the dtype. Negative indices count from the end.
    ///
    /// ```
    /// assert_eq!(nd_core::tensor![[1_u8, 2], [3, 4]].get([-1, 0])?.to::<f64>()?, 3.0);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn get(&self, index: impl Into<Integers>) -> Result<Scalar> {
        number_at(&self.0, &index.into()).during("get")
    }

    /// A copy of the elements, which must be of type `T`, in row-major order.
    ///
    /// ```
    /// assert_eq!(nd_core::tensor![[1, 2], [3, 4]].transpose().to_vec::<i32>()?, [1, 3, 2, 4]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn to_vec<T: Element>(&self) -> Result<Vec<T>> {
        let gather = || {
            self.dtype().require(T::DTYPE)?;
            let mut values = try_vec(T::zeroed(), self.size())?;
            copy(&self.0, ViewMut::from_slice(&mut values, self.shape()))?;
            Ok(values)
        };
        gather().during("to_vec")
    }

    /// The elements, which must be of type `T` and contiguous in row-major order.
    ///
    /// ```
    /// let x = nd_core::tensor![[1, 2], [3, 4]];
    /// assert_eq!(x.as_slice::<i32>()?, [1, 2, 3, 4]);
    /// assert!(x.transpose().as_slice::<i32>().is_err());
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn as_slice<T: Element>(&self) -> Result<&[T]> {
        self.dtype().require(T::DTYPE).during("as_slice")?;
        let scattered = || {
            error!(
                Shape,
                "the elements are not in row-major order in memory; call `contiguous` first"
            )
        };
        self.0.as_slice().ok_or_else(scattered).during("as_slice")
    }

    /// The elements converted to `dtype`. Storage is shared if that is their dtype already.
    ///
    /// Integers wrap. A float truncates toward zero and saturates, and NaN gives 0. A complex number
    /// loses its imaginary part. Anything but zero is true. Strings are cut or padded. Times round
    /// down to their new unit, and convert to and from their count as `I64`.
    ///
    /// ```
    /// use nd_core::{DType, tensor};
    ///
    /// assert_eq!(tensor![-1.9, 300.0].astype(DType::I8)?, tensor![-1_i8, 127]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn astype(&self, dtype: DType) -> Result<Self> {
        if dtype == self.dtype() {
            return Ok(self.clone());
        }
        self.0
            .copy_to(Output::like(&self.0, dtype))
            .during("astype")
    }

    /// The same elements, following one another in `order`. Storage is shared if they do already.
    ///
    /// ```
    /// use nd_core::{Order, tensor};
    ///
    /// let x = tensor![[1, 2], [3, 4]].transpose().contiguous(Order::C)?;
    /// assert_eq!(x.as_slice::<i32>()?, [1, 3, 2, 4]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn contiguous(&self, order: Order) -> Result<Self> {
        if self.is_contiguous(order) {
            return Ok(self.clone());
        }
        self.0
            .copy_to(Output::ordered(self.shape(), self.dtype(), order)?)
            .during("contiguous")
    }

    /// The same elements in new storage. Unlike a clone, this lets go of a mapped file, or of the
    /// large tensor that a slice was cut from.
    ///
    /// ```
    /// let x = nd_core::tensor![1, 2];
    /// assert_ne!(x.copy()?.as_slice::<i32>()?.as_ptr(), x.as_slice::<i32>()?.as_ptr());
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn copy(&self) -> Result<Self> {
        self.0
            .copy_to(Output::like(&self.0, self.dtype()))
            .during("copy")
    }
}

fn number_at(x: &View<'_>, index: &[isize]) -> Result<Scalar> {
    ensure!(
        index.len() == x.ndim(),
        Index,
        "index {index:?} does not have one number for each axis of {:?}",
        x.shape()
    );
    let resolve = |(axis, &i)| resolve_index(i, axis, x.shape()[axis]);
    let index: Dims = index
        .iter()
        .enumerate()
        .map(resolve)
        .collect::<Result<_>>()?;
    x.scalar_at(x.position(&index))
        .ok_or_else(|| error!(DType, "{} is not a numeric dtype", x.dtype()))
}

/// Tensors are equal if dtype, shape and elements are. NaN equals nothing; layout does not matter.
impl PartialEq for Tensor {
    fn eq(&self, other: &Self) -> bool {
        if self.dtype() != other.dtype() || self.shape() != other.shape() {
            return false;
        }
        let (a, b) = (&self.0, &other.0);
        with_dtype!(a.dtype(), T in [F16, BF16, F32, F64, ComplexF32, ComplexF64] => equal::<T>(a, b), dtype => {
            with_dtype!(word(dtype), T in [U8, U16, U32, U64] => {
                equal::<T>(&a.reinterpret(T::DTYPE), &b.reinterpret(T::DTYPE))
            }, _ => false)
        })
    }
}

/// The widest unsigned integer of which elements of `dtype` consist.
fn word(dtype: DType) -> DType {
    match dtype.alignment() {
        1 => DType::U8,
        2 => DType::U16,
        4 => DType::U32,
        _ => DType::U64,
    }
}

fn equal<T: Element>(a: &View<'_>, b: &View<'_>) -> bool {
    const BLOCK: usize = 128;
    let (mut left, mut right) = ([T::zeroed(); BLOCK], [T::zeroed(); BLOCK]);
    let (size, a, b) = (a.size(), a.reader(), b.reader());
    (0..size).step_by(BLOCK).all(|start| {
        let len = BLOCK.min(size - start);
        a.read(start, &mut left[..len]) == b.read(start, &mut right[..len])
    })
}
