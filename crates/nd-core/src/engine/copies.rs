//! The methods of a view that may have to copy it.

use super::cast::require_conversion;
use super::elementwise::copy;
use super::output::Output;
use super::view::{Memory, View};
use crate::error::Result;
use crate::{DType, Order, Tensor};

impl View<'_> {
    /// The elements under `shape`, of the same size: a view if strides allow, else a copy.
    pub fn reshape(&self, shape: &[usize]) -> Result<Self> {
        match self.layout.reshape(shape) {
            Some(layout) => Ok(self.with_layout(layout)),
            None => self.contiguous(self.dtype)?.reshape(shape),
        }
    }

    /// The elements as `dtype`, contiguous in row-major order. Copies only if they are not so yet.
    pub fn contiguous(&self, dtype: DType) -> Result<Self> {
        if dtype == self.dtype && self.is_contiguous(Order::C) {
            return Ok(self.clone());
        }
        Ok(self.copy_to(Output::new(self.shape(), dtype)?)?.0)
    }

    pub(crate) fn copy_to(&self, output: Output) -> Result<Tensor> {
        require_conversion(self.dtype, output.dtype())?;
        output.allocate(|out| copy(self, out))
    }

    /// A tensor of these elements, which shares their storage unless that is only borrowed.
    pub fn into_tensor(self) -> Result<Tensor> {
        match self.memory {
            Memory::Shared(storage) => Ok(Tensor(View {
                memory: Memory::Shared(storage),
                dtype: self.dtype,
                layout: self.layout,
            })),
            _ => self.copy_to(Output::like(&self, self.dtype)),
        }
    }
}
