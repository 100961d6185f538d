//! Moving between tensors and ndarray's arrays without a copy.

use std::sync::Arc;

use ndarray::{
    Array, Array1, ArrayD, ArrayViewD, ArrayViewMutD, Axis, Dimension, IxDyn, ShapeBuilder,
    StrideShape,
};

use super::Tensor;
use crate::engine::view::{Memory, View};
use crate::error::{Context, Result};
use crate::layout::{Dims, Layout};
use crate::storage::Storage;
use crate::values::{Values, ValuesMut};
use crate::{Element, Order};

/// Takes over the array's memory and keeps its layout. Panics past the limit of 64 axes.
impl<T: Element, D: Dimension> From<Array<T, D>> for Tensor {
    fn from(array: Array<T, D>) -> Self {
        let (layout, _) = Layout::strided(array.shape(), array.strides())
            .unwrap_or_else(|error| panic!("{error}"));
        let (values, origin) = array.into_raw_vec_and_offset();
        Self::adopt(
            values,
            Layout::from_parts(layout.shape(), layout.strides(), origin.unwrap_or(0)),
        )
    }
}

impl Tensor {
    /// Lends the elements, which must be of type `T`, as an ndarray view.
    ///
    /// ```
    /// let x = nd_core::tensor![[1, 2], [3, 4]];
    /// assert_eq!(x.view::<i32>()?[[1, 0]], 3);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn view<T: Element>(&self) -> Result<ArrayViewD<'_, T>> {
        self.dtype().require(T::DTYPE).during("view")?;
        let (shape, lowest) = native_shape(&self.0);
        Ok(ArrayViewD::from_shape(shape, &self.0.data()[lowest..])
            .expect("the layout lies in the storage"))
    }

    /// Lends the elements, which must be of type `T`, to change. Shared storage is copied first.
    ///
    /// ```
    /// let mut x = nd_core::tensor![1, 2];
    /// let before = x.clone();
    /// x.view_mut::<i32>()?[[0]] = 7;
    /// assert_eq!((x, before), (nd_core::tensor![7, 2], nd_core::tensor![1, 2]));
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn view_mut<T: Element>(&mut self) -> Result<ArrayViewMutD<'_, T>> {
        self.dtype()
            .require(T::DTYPE)
            .and_then(|()| self.unshare())
            .during("view_mut")?;
        let (shape, lowest) = native_shape(&self.0);
        let values = ValuesMut::new(
            T::DTYPE,
            self.0
                .memory
                .exclusive()
                .expect("the storage is not shared"),
        );
        Ok(
            ArrayViewMutD::from_shape(shape, &mut values.typed()[lowest..])
                .expect("the elements are distinct"),
        )
    }

    /// Moves the elements, which must be of type `T`, into an ndarray array.
    ///
    /// They are copied only if the storage is shared, foreign or tiny, or has gaps between them.
    /// As after ndarray's own slicing, the first element need not be the first of the array's `Vec`.
    ///
    /// ```
    /// let native = nd_core::ndarray::array![[1.0, 2.0], [3.0, 4.0]];
    /// let address = native.as_ptr();
    /// assert_eq!(nd_core::Tensor::from(native).into_array::<f64>()?.as_ptr(), address);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn into_array<T: Element>(self) -> Result<ArrayD<T>> {
        self.dtype().require(T::DTYPE).during("into_array")?;
        self.move_out().or_else(|tensor| {
            let values = tensor.to_vec().during("into_array")?;
            Ok(ArrayD::from_shape_vec(tensor.shape(), values).expect("the values fill the shape"))
        })
    }

    #[allow(clippy::result_large_err, reason = "the tensor is handed back")]
    fn move_out<T: Element>(self) -> Result<ArrayD<T>, Self> {
        let reversed: Dims = (0..self.ndim())
            .filter(|&axis| self.strides()[axis] < 0)
            .collect();
        let order = self.0.memory_order();
        let dense = reversed
            .iter()
            .fold(self.0.layout.clone(), |layout, &axis| layout.flip(axis))
            .permute(&order);
        let Some(range) = dense.contiguous_range() else {
            return Err(self);
        };
        let View {
            memory: Memory::Shared(storage),
            dtype,
            layout,
        } = self.0
        else {
            return Err(self);
        };
        let restore = |storage| {
            Self(View {
                memory: Memory::Shared(storage),
                dtype,
                layout: layout.clone(),
            })
        };
        let (values, start) = match Arc::try_unwrap(storage).map_err(restore)? {
            // SAFETY: the storage holds values of `T`, of which zeros are one.
            Storage::Owned(buffer) => unsafe { buffer.into_vec::<T>() }
                .map_err(|buffer| restore(Storage::Owned(buffer).into()))?,
            other => return Err(restore(other.into())),
        };
        let elements =
            Array1::from(values).slice_move(ndarray::s![start + range.start..start + range.end]);
        let array = elements
            .into_shape_with_order(dense.shape())
            .expect("the range fills the shape");
        let undo: Vec<_> = (0..order.len())
            .filter_map(|axis| order.iter().position(|&moved| moved == axis))
            .collect();
        let mut array = array.permuted_axes(undo);
        reversed
            .iter()
            .for_each(|&axis| array.invert_axis(Axis(axis)));
        Ok(array)
    }
}

/// The layout as ndarray takes it, and the position of the lowest element, where its data starts.
fn native_shape(layout: &Layout) -> (StrideShape<IxDyn>, usize) {
    if layout.size() == 0 {
        return (IxDyn(layout.shape()).into(), 0);
    }
    let strides: Dims = layout
        .axes()
        .map(|(len, stride)| if len == 1 { 0 } else { stride as usize })
        .collect();
    (
        IxDyn(layout.shape()).strides(IxDyn(&strides)),
        layout.lowest(),
    )
}

/// Borrows `array`, or copies it if it has gaps: a slice over those could alias a mutable view.
pub(crate) fn view_of<T: Element>(mut array: ArrayViewD<'_, T>) -> Result<View<'_>> {
    let shape = Dims::from_slice(array.shape());
    for axis in 0..shape.len() {
        if shape[axis] > 1 && array.strides()[axis] == 0 {
            array.collapse_axis(Axis(axis), 0);
        }
    }
    let distinct = match array.to_slice_memory_order() {
        Some(values) => View::lent(
            Values::of(values),
            Layout::strided(array.shape(), array.strides())?.0,
        ),
        None => {
            let mut values = nd_kernel::alloc::try_with_capacity(array.len())?;
            array.iter().for_each(|&value| values.push(value));
            Tensor::adopt(values, Layout::dense(array.shape(), Order::C)?).0
        }
    };
    if distinct.shape() == &shape[..] {
        Ok(distinct)
    } else {
        distinct.broadcast_to(&shape)
    }
}
