//! Applying a vector kernel to the patches of an array.

use std::marker::PhantomData;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use nd_kernel::alloc::AllocError;

use super::{Destination, Kernel};
use crate::{Patch, PatchReader, Reducer, Staging, Tiling};

/// A kernel on the elements of a reader. `S` is any type of the size of a lane's state, or of two
/// if the elements are complex, whose parts are reduced separately.
pub struct VectorReducer<'a, S> {
    kernel: &'a dyn Kernel,
    reader: &'a PatchReader<'a>,
    tiling: &'a Tiling,
    centers: &'a [f64],
    /// The lane of the first centre.
    first_lane: usize,
    state: PhantomData<S>,
}

impl<S> std::fmt::Debug for VectorReducer<'_, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("VectorReducer").finish_non_exhaustive()
    }
}

impl<'a, S> VectorReducer<'a, S> {
    /// For a kernel that needs no centres.
    #[inline]
    pub fn new(kernel: &'a dyn Kernel, reader: &'a PatchReader<'a>, tiling: &'a Tiling) -> Self {
        Self {
            kernel,
            reader,
            tiling,
            centers: &[],
            first_lane: 0,
            state: PhantomData,
        }
    }

    /// With the parts of a centre for each lane from `first_lane` on.
    #[inline]
    pub fn centered(self, centers: &'a [f64], first_lane: usize) -> Self {
        Self {
            centers,
            first_lane,
            ..self
        }
    }

    /// Reduces the lanes of `patch`.
    pub fn reduce(
        &self,
        patch: &Patch,
        staging: &mut Staging,
        destination: Destination<&mut [u8], &mut [u8]>,
    ) -> Result<(), AllocError> {
        let (planes, scratch) = self.reader.read_planes(patch, self.tiling, staging)?;
        let parts = 1 + usize::from(self.reader.dtype().is_complex());
        let centers = match self.centers {
            [] => &[],
            centers => &centers[(patch.lanes.start - self.first_lane) * parts..],
        };
        self.kernel.reduce(&planes, centers, scratch, destination)
    }
}

impl<S: Pod + Send + Sync> Reducer for VectorReducer<'_, S> {
    type State = S;
    type Memory = Staging;

    fn identity(&self) -> S {
        S::zeroed()
    }

    fn absorb(
        &self,
        patch: &Patch,
        staging: &mut Staging,
        states: &mut [S],
    ) -> Result<(), AllocError> {
        self.reduce(patch, staging, Destination::States(cast_slice_mut(states)))
    }

    fn overwrites(&self) -> bool {
        true
    }

    fn merge(&self, states: &mut [S], later: &[S]) {
        let later = &later[..states.len()];
        self.kernel.merge(cast_slice_mut(states), cast_slice(later));
    }

    fn is_settled(&self, states: &[S]) -> bool {
        self.kernel.is_settled(cast_slice(states))
    }
}
