//! Slicing by ndarray's `s![..]` syntax.

use ndarray::SliceInfoElem;

use super::args::resolve_index;
use super::{Layout, checked_size};
use crate::error::{Result, ensure};

impl Layout {
    /// Applies `parts` to the leading axes. See [`Tensor::slice`](crate::Tensor::slice).
    pub fn slice(&self, parts: &[SliceInfoElem]) -> Result<Self> {
        let used = parts.iter().filter(|part| !part.is_new_axis()).count();
        ensure!(
            used <= self.ndim(),
            Index,
            "{used} indices are too many for shape {:?}",
            self.shape()
        );
        let mut layout = self.clone();
        let (mut axis, mut original_axis) = (0, 0);
        for part in parts {
            match *part {
                SliceInfoElem::NewAxis => {
                    layout = layout.insert_axis(axis);
                    checked_size(layout.shape())?;
                }
                SliceInfoElem::Index(index) => {
                    let index = resolve_index(index, original_axis, layout.shape[axis])?;
                    layout = layout.index_axis(axis, index);
                }
                SliceInfoElem::Slice { start, end, step } => {
                    ensure!(step != 0, Value, "the step for axis {original_axis} is 0");
                    let len = layout.shape[axis];
                    let start = clamp(start, len);
                    layout = layout.narrow(
                        axis,
                        start..end.map_or(len, |end| clamp(end, len).max(start)),
                    );
                    if step < 0 {
                        layout = layout.flip(axis);
                    }
                    layout = layout.step_by(axis, step.unsigned_abs());
                }
            }
            axis += usize::from(!part.is_index());
            original_axis += usize::from(!part.is_new_axis());
        }
        Ok(layout)
    }
}

/// Bounds past an end stop at it, as in Python.
fn clamp(bound: isize, len: usize) -> usize {
    if bound < 0 {
        len.saturating_add_signed(bound)
    } else {
        len.min(bound as usize)
    }
}
