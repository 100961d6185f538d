//! Giving the same elements another shape.

use smallvec::smallvec;

use super::{Dims, Layout, Strides, checked_size};
use crate::error::{Result, ensure, error};

/// Resolves `wanted`, in which one length may be -1, to a shape with the elements of `current`.
pub fn infer_shape(current: &[usize], wanted: &[isize]) -> Result<Dims> {
    let size: usize = current.iter().product();
    let unknown = wanted.iter().filter(|&&len| len < 0).count();
    ensure!(
        unknown <= 1 && wanted.iter().all(|&len| len >= -1),
        Shape,
        "{wanted:?} is not a shape: one length may be -1, and no other negative"
    );
    let mut shape: Dims = wanted.iter().map(|len| len.unsigned_abs()).collect();
    let known = checked_size(&shape)?;
    match wanted.iter().position(|&len| len == -1) {
        None if known == size => Ok(shape),
        Some(_) if known == 0 => Err(error!(
            Shape,
            "the -1 in {wanted:?} could be any length, since another is 0"
        )),
        Some(axis) if size.is_multiple_of(known) => {
            shape[axis] = size / known;
            Ok(shape)
        }
        _ => Err(error!(
            Shape,
            "shape {current:?} has {size} elements, which do not fill {wanted:?}"
        )),
    }
}

impl Layout {
    /// The same elements in the same row-major order under `shape`, if strides can express that.
    /// Panics if the number of elements differs.
    pub fn reshape(&self, shape: &[usize]) -> Option<Self> {
        let size = shape
            .iter()
            .try_fold(1_usize, |size, &len| size.checked_mul(len));
        assert!(
            size == Some(self.size()),
            "a reshape keeps the number of elements"
        );
        if self.size() == 0 {
            return Some(Self::packed(shape, (0..shape.len()).rev()));
        }
        // After merging, a new axis has a stride only if it lies within one loop.
        let loops = self.loops();
        let mut outer = loops.outer().iter().rev();
        let (mut left, [mut step]) = (loops.inner().len, loops.inner().strides);
        let mut strides: Strides = smallvec![0; shape.len()];
        for (stride, &len) in strides.iter_mut().zip(shape).rev() {
            if left == 1 && len > 1 {
                let next = outer.next()?;
                (left, [step]) = (next.len, next.strides);
            }
            if !left.is_multiple_of(len) {
                return None;
            }
            *stride = step;
            (left, step) = (left / len, step.wrapping_mul(len as isize));
        }
        Some(Self::from_parts(shape, &strides, self.origin))
    }
}
