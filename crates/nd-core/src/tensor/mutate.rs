//! Writing to a tensor, or to a part of one.

use std::sync::Arc;

use ndarray::SliceInfoElem;

use super::Tensor;
use crate::engine::elementwise::copy;
use crate::engine::view::{Memory, View};
use crate::engine::view_mut::ViewMut;
use crate::error::{Context, Result, ensure};
use crate::front::operand::arg;
use crate::values::ValuesMut;
use crate::{ArrayLike, DType};

impl Memory<'_> {
    /// The bytes, if they are writable and no other tensor shares them.
    pub(super) fn exclusive(&mut self) -> Option<&mut [u8]> {
        let Self::Shared(storage) = self else {
            return None;
        };
        Arc::get_mut(storage)?.bytes_mut()
    }
}

impl Tensor {
    /// Overwrites every element with `values`, which are broadcast and keep this tensor's dtype.
    ///
    /// An array must [cast](DType::casts_same_kind) to that dtype, and a plain number must fit it.
    ///
    /// ```
    /// let mut x = nd_core::tensor![[0.0, 0.0], [0.0, 0.0]];
    /// x.assign([1, 2])?;
    /// assert_eq!(x, nd_core::tensor![[1.0, 2.0], [1.0, 2.0]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn assign(&mut self, values: impl ArrayLike) -> Result<()> {
        self.slice_mut([]).during("assign")?.assign(values)
    }

    /// Lends a part to write to, as [`slice`](Self::slice) selects it. Shared storage is copied
    /// first. The part can be assigned to, or be the `out` of any `_into` function.
    ///
    /// A writable memory map is never copied, since the file would miss the write: while another
    /// tensor shares it, this fails.
    ///
    /// ```
    /// use nd_core::{s, tensor};
    ///
    /// let mut x = tensor![[1, 2], [3, 4]];
    /// x.slice_mut(s![.., 0])?.assign(0)?;
    /// assert_eq!(x, tensor![[0, 2], [0, 4]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn slice_mut(&mut self, parts: impl AsRef<[SliceInfoElem]>) -> Result<TensorMut<'_>> {
        view_mut_of(self)
            .and_then(|view| view.slice(parts.as_ref()))
            .map(TensorMut)
            .during("slice_mut")
    }

    /// Fails if a write could only go to a copy although it is meant for foreign memory.
    pub(crate) fn check_writable(&self) -> Result<()> {
        if let Memory::Shared(storage) = &self.0.memory
            && storage.writes_through()
        {
            ensure!(
                Arc::strong_count(storage) == 1,
                Value,
                "the tensor's writable map or foreign memory is shared with another tensor; drop that, or write to a `copy`"
            );
            ensure!(
                self.0.is_distinct(),
                Value,
                "the tensor repeats elements of a writable map or foreign memory; write to a `copy`"
            );
        }
        Ok(())
    }

    pub(crate) fn writes_through(&self) -> bool {
        matches!(&self.0.memory, Memory::Shared(storage) if storage.writes_through())
    }

    /// Whether the storage may take the result of an operator that consumes this tensor.
    pub(crate) fn is_reusable(&self) -> bool {
        let Memory::Shared(storage) = &self.0.memory else {
            return false;
        };
        let is_foreign = matches!(**storage, crate::storage::Storage::Foreign(_));
        !is_foreign && Arc::strong_count(storage) == 1 && self.0.is_distinct()
    }

    /// The elements, if they can be written without a copy.
    pub(crate) fn exclusive(&mut self) -> Option<ViewMut<'_>> {
        let View {
            memory,
            dtype,
            layout,
        } = &mut self.0;
        let bytes = memory.exclusive().filter(|_| layout.is_distinct())?;
        // SAFETY: the elements are distinct, and a tensor's layout lies within its storage.
        Some(unsafe { ViewMut::new(ValuesMut::new(*dtype, bytes), layout.clone()) })
    }

    pub(super) fn unshare(&mut self) -> Result<()> {
        self.check_writable()?;
        if self.exclusive().is_none() {
            *self = self.copy()?;
        }
        Ok(())
    }
}

/// The elements of `tensor` to change. Shared storage is copied first.
pub fn view_mut_of(tensor: &mut Tensor) -> Result<ViewMut<'_>> {
    tensor.unshare()?;
    Ok(tensor.exclusive().expect("the storage is not shared"))
}

/// Fails unless `values` may be assigned to elements of `dtype`.
pub fn check_assignable(values: &View<'_>, dtype: DType) -> Result<()> {
    let mut own = values.dtype();
    if let Some(scalar) = values.is_weak().then(|| values.scalar_at(0)).flatten() {
        own = dtype.promote_weak(own)?;
        scalar.check_fits(own)?;
    }
    ensure!(
        own == dtype || own.casts_same_kind(dtype),
        DType,
        "{own} values cannot be stored as {dtype} without changing their kind; convert them with `astype`"
    );
    Ok(())
}

/// A part of a tensor that is lent for writing. See [`Tensor::slice_mut`].
#[derive(Debug)]
pub struct TensorMut<'a>(pub(crate) ViewMut<'a>);

impl TensorMut<'_> {
    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.0.shape()
    }

    /// The type of the elements.
    pub fn dtype(&self) -> DType {
        self.0.dtype()
    }

    /// A part of this part.
    pub fn slice_mut(&mut self, parts: impl AsRef<[SliceInfoElem]>) -> Result<TensorMut<'_>> {
        self.0
            .reborrow()
            .slice(parts.as_ref())
            .map(TensorMut)
            .during("slice_mut")
    }

    /// Overwrites every element, as [`Tensor::assign`] does.
    pub fn assign(&mut self, values: impl ArrayLike) -> Result<()> {
        arg(&values)
            .view()
            .and_then(|values| assign(values, self.0.reborrow()))
            .during("assign")
    }
}

fn assign(values: &View<'_>, out: ViewMut<'_>) -> Result<()> {
    check_assignable(values, out.dtype())?;
    copy(&values.broadcast_to(out.shape())?, out)
}

/// Lends `view` through the public type, so that it can be the `out` of a public function.
pub fn tensor_mut(view: ViewMut<'_>) -> TensorMut<'_> {
    TensorMut(view)
}
