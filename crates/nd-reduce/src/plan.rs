//! Checking the options of a reduction against its input.

use nd_core::internal::{Dims, View, ensure, error, resolve_axes};
use nd_core::{DType, Result};
use nd_lanes::Work;

use crate::Reduce;
use crate::dtypes::{element_dtype, is_inexact};
use crate::reduction::{Reduction, Steps};

/// A reduction whose axes and dtype have been checked.
pub(crate) struct Plan<'a> {
    pub(crate) x: &'a View<'a>,
    /// The dtype of the elements that are reduced: that of the option, or else of `x`.
    pub(crate) dtype: DType,
    /// A bit for each reduced axis.
    reduced: u64,
    keepdims: bool,
}

impl<'a> Plan<'a> {
    #[inline]
    pub(crate) fn new(x: &'a View<'a>, options: &Reduce) -> Result<Self> {
        let dtype = element_dtype(x, options.dtype)?;
        let reduced = match options.axes.listed() {
            None => u64::MAX.unbounded_shr(64 - x.ndim() as u32),
            Some(_) => resolve_axes(&options.axes, x.ndim())?
                .iter()
                .fold(0, |mask, axis| mask | 1 << axis),
        };
        Ok(Self {
            x,
            dtype,
            reduced,
            keepdims: options.keepdims,
        })
    }

    /// Reads the elements as they are if they would only be widened, which the kernel does itself.
    pub(crate) fn without_widening(self) -> Self {
        let own = self.x.dtype();
        let widens = self.dtype.is_integer() && self.dtype.itemsize() == 8 && !is_inexact(own);
        Self {
            dtype: if widens { own } else { self.dtype },
            ..self
        }
    }

    /// The axes that are reduced.
    pub(crate) fn reduced_axes(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.x.ndim()).filter(|&axis| self.reduces(axis))
    }

    /// Whether `axis` is one of them.
    pub(crate) fn reduces(&self, axis: usize) -> bool {
        self.reduced >> axis & 1 == 1
    }

    /// The number of elements behind each result.
    pub(crate) fn count(&self) -> usize {
        self.reduced_axes()
            .map(|axis| self.x.shape()[axis])
            .product()
    }

    /// The shape of the result.
    #[inline]
    pub(crate) fn shape(&self) -> Dims {
        let mut shape = Dims::new();
        for (axis, &len) in self.x.shape().iter().enumerate() {
            if !self.reduces(axis) {
                shape.push(len);
            } else if self.keepdims {
                shape.push(1);
            }
        }
        shape
    }

    /// The axis of the result that corresponds to `axis`, which is kept.
    pub(crate) fn result_axis(&self, axis: usize) -> usize {
        let dropped = if self.keepdims { 0 } else { self.reduced };
        axis - (dropped & ((1 << axis) - 1)).count_ones() as usize
    }

    /// The number of axes of the result.
    pub(crate) fn result_rank(&self) -> usize {
        self.x.ndim()
            - if self.keepdims {
                0
            } else {
                self.reduced.count_ones() as usize
            }
    }

    /// Fails for complex numbers.
    pub(crate) fn require_order(&self) -> Result<()> {
        let dtype = self.dtype;
        ensure!(
            !dtype.is_complex(),
            DType,
            "{dtype} has no order; take the absolute value or the real part first"
        );
        Ok(())
    }

    /// Fails if a result would have no element to come from.
    pub(crate) fn require_elements(&self) -> Result<()> {
        let shape = self.x.shape();
        if let Some(axis) = self.reduced_axes().find(|&axis| shape[axis] == 0) {
            let message =
                "so there is no element to choose; reduce other axes or test the size first";
            return Err(error!(
                Shape,
                "axis {axis} of shape {shape:?} is empty, {message}"
            ));
        }
        Ok(())
    }

    /// The work of making a `result` for each lane from its elements, which are read as `working`.
    #[inline]
    pub(crate) fn reduction(&self, working: DType, result: DType) -> Reduction<'_> {
        Reduction {
            plan: self,
            working,
            result,
            steps: Steps::Unordered,
            work: Work::Total,
            cost: 1,
            empty: f64::NAN,
        }
    }
}
