//! Inputs that go straight to their kernel, since planning would take longer than the work.

use bytemuck::{Pod, cast_slice};
use nd_core::internal::{Outcome, Sink};
use nd_core::{DType, Result};
use nd_kernel::alloc::{AllocError, Scratch};
use nd_lanes::vector::{Destination, Kernel, Planes};
use nd_lanes::{Block, Monoid, Order, absorb, no_centers};

use crate::plan::Plan;

/// The most lanes.
pub(crate) const FEW_LANES: usize = 8;

/// The most steps if lanes are contiguous, and if rows are. Both are within one leaf of a tiling.
const SMALL_LANE: usize = 4096;
const FEW_ROWS: usize = 128;

/// The elements of a reduction as one small block.
pub(crate) struct Small<'a> {
    plan: &'a Plan<'a>,
    bytes: &'a [u8],
    pub(crate) order: Order,
    pub(crate) lanes: usize,
    pub(crate) steps: usize,
}

impl<'a> Small<'a> {
    /// `None` unless the elements are few, adjacent and of the `working` dtype already.
    #[inline]
    pub(crate) fn of(plan: &'a Plan<'a>, working: DType) -> Option<Self> {
        let x = plan.x;
        if x.dtype() != plan.dtype || x.dtype() != working {
            return None;
        }
        let (mut lanes, mut steps, mut lanes_first, mut steps_first) = (1, 1, true, true);
        for (axis, &len) in x.shape().iter().enumerate() {
            if plan.reduces(axis) {
                steps *= len;
                steps_first &= lanes == 1 || len == 1;
            } else {
                lanes *= len;
                lanes_first &= steps == 1 || len == 1;
            }
        }
        let (order, most_steps) = match (lanes_first, steps_first) {
            (true, _) => (Order::Lanes, SMALL_LANE),
            (_, true) => (Order::Rows, FEW_ROWS),
            _ => return None,
        };
        let is_small = (1..=FEW_LANES).contains(&lanes) && (1..=most_steps).contains(&steps);
        let bytes = is_small.then(|| x.as_values())??.bytes();
        Some(Self {
            plan,
            bytes,
            order,
            lanes,
            steps,
        })
    }

    /// The elements, as any type of their size.
    #[inline]
    pub(crate) fn block<T: Pod>(&self) -> Block<'a, T> {
        match self.order {
            Order::Lanes => Block::dense(cast_slice(self.bytes), self.lanes, self.steps),
            Order::Rows => Block::dense(cast_slice(self.bytes), self.steps, self.lanes),
        }
    }

    /// The state of each lane, and then those of nothing.
    #[inline]
    pub(crate) fn fold<M: Monoid<Center = ()>>(&self, monoid: M) -> [M::State; FEW_LANES] {
        let mut states = [monoid.identity(); FEW_LANES];
        let centers = no_centers(self.lanes);
        absorb(
            monoid,
            self.block(),
            self.order,
            centers,
            &mut states[..self.lanes],
        );
        states
    }

    /// Reduces each lane, or each part of a complex one, by a vector `kernel`.
    #[inline]
    pub(crate) fn reduce(
        &self,
        kernel: &dyn Kernel,
        centers: &[f64],
        destination: Destination<&mut [u8], &mut [u8]>,
    ) -> Result<(), AllocError> {
        let mut planes = match self.order {
            Order::Lanes => Planes::dense(self.bytes, self.order, self.lanes, self.steps),
            Order::Rows => Planes::dense(self.bytes, self.order, self.steps, self.lanes),
        };
        if self.plan.dtype.is_complex() {
            planes = planes.of_parts();
        }
        kernel.reduce(&planes, centers, &mut Scratch::default(), destination)
    }

    /// Hands over what `finish` makes of the state of each lane, which is the bits of a `dtype`.
    #[inline]
    pub(crate) fn give<S: Copy, R: Pod>(
        &self,
        sink: Sink<'_>,
        states: &[S; FEW_LANES],
        dtype: DType,
        finish: impl Fn(S) -> R,
    ) -> Result<Outcome> {
        let mut results = [R::zeroed(); FEW_LANES];
        for (result, &state) in results.iter_mut().zip(&states[..self.lanes]) {
            *result = finish(state);
        }
        sink.give_bits(cast_slice(&results[..self.lanes]), dtype, self.plan.shape())
    }
}
