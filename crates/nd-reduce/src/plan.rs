//! From options and a view to lanes that a kernel can reduce.

use nd_core::internal::lanes::{Schedule, Sharing, Task, fill, fill_repeating, source};
use nd_core::internal::{Dims, Outcome, Output, Sink, View, ViewMut, ensure, error, resolve_axes};
use nd_core::{DType, Result};
use nd_kernel::lanes::{Grid, Tiling, memory_order};

use crate::Reduce;
use crate::dtypes::{element_dtype, is_inexact};
use crate::lanes::Lanes;

/// What a kernel needs of the steps of a lane.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Steps {
    /// They may come in pieces and in any order.
    Unordered,
    /// They may come in pieces, numbered along the one reduced axis.
    Ordered,
    /// All are collected before any is used.
    Collected,
}

/// The work on a task: it reduces the task's tiles and writes their results.
pub(crate) type Kernel<'a> = &'a (dyn Fn(&Lanes<'_>, &mut Task<'_>) -> Result<()> + Sync);

/// A reduction whose axes and dtype have been checked.
pub(crate) struct Plan<'a> {
    x: &'a View<'a>,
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
        let axes = resolve_axes(&options.axes, x.ndim())?;
        Ok(Self {
            x,
            dtype,
            reduced: axes.iter().fold(0, |mask, axis| mask | 1 << axis),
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

    fn reduces(&self, axis: usize) -> bool {
        self.reduced >> axis & 1 == 1
    }

    /// The number of elements behind each result.
    pub(crate) fn count(&self) -> usize {
        self.reduced_axes()
            .map(|axis| self.x.shape()[axis])
            .product()
    }

    /// The shape of the result.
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

    /// Writes a `result` for each lane: `empty` if there are no elements, and otherwise what
    /// `kernel` makes of the elements, which it gets as `working`.
    pub(crate) fn write(
        &self,
        sink: Sink<'_>,
        [working, result]: [DType; 2],
        empty: f64,
        kernel: Kernel<'_>,
    ) -> Result<Outcome> {
        sink.write(Output::new(&self.shape(), result)?, |out| {
            match self.x.size() {
                0 => fill(out, empty),
                _ => self.run(out, working, Steps::Unordered, kernel),
            }
        })
    }

    /// Runs `kernel` on an input that is not empty. The axes that `out` has before those of
    /// [`shape`](Self::shape) are its steps.
    pub(crate) fn run(
        &self,
        out: ViewMut<'_>,
        working: DType,
        steps: Steps,
        kernel: Kernel<'_>,
    ) -> Result<()> {
        let (shape, strides) = (self.x.shape(), self.x.strides());
        let dropped = if self.keepdims { 0 } else { self.reduced };
        let leading = out.ndim() + dropped.count_ones() as usize - shape.len();
        let out_axis =
            |axis: usize| leading + axis - (dropped & ((1 << axis) - 1)).count_ones() as usize;

        // A broadcast axis is not walked: it repeats results, or multiplies elements.
        let (mut lane_axes, mut step_axes, mut repeated) = (Dims::new(), Dims::new(), Dims::new());
        let mut copies = 1;
        for axis in memory_order((0..shape.len()).filter(|&axis| shape[axis] > 1), strides) {
            match (self.reduces(axis), strides[axis]) {
                (true, 0) => copies *= shape[axis],
                (true, _) => step_axes.push(axis),
                (false, 0) => repeated.push(out_axis(axis)),
                (false, _) => lane_axes.push(axis),
            }
        }
        let grid = match steps {
            Steps::Ordered => Grid::new(self.x.origin(), shape, strides, &lane_axes, &step_axes),
            _ => Grid::unordered(self.x.origin(), shape, strides, &lane_axes, &step_axes),
        };
        let item = working.itemsize();
        let bytes = (grid.lanes() * grid.steps()).saturating_mul(item);
        // About a nanosecond for a cache line or for a result, and a few to select an element.
        let nanos = (bytes / 64).saturating_add(grid.lanes());
        let source = source(self.x, grid, self.dtype, working);
        let (tiling, sharing, nanos) = match steps {
            Steps::Collected => (
                Tiling::of_whole_lanes(source.grid(), item),
                Sharing::Lanes,
                bytes,
            ),
            _ => (
                Tiling::new(source.grid(), item, source.converts()),
                Sharing::Reduction,
                nanos,
            ),
        };
        let lanes = Lanes {
            source: &source,
            copies,
        };
        lane_axes
            .iter_mut()
            .for_each(|axis| *axis = out_axis(*axis));
        let out_steps: Dims = (0..leading).collect();
        let schedule = Schedule {
            tiling: &tiling,
            sharing,
            nanos,
        };
        fill_repeating(out, &repeated, &|out| {
            schedule.run(out, &lane_axes, &out_steps, &|task| kernel(&lanes, task))
        })
    }
}
