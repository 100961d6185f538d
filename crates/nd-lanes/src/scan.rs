//! The two kernels of every running total.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::Pod;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use nd_kernel::number::Inexact;

use super::{Block, Order, Patch};

/// Rows narrower than this are scanned lane by lane, with the state in registers.
const NARROW: usize = 8;

/// A running total, element by element. Every method must be `#[inline(always)]`.
pub trait Scan {
    /// An element, and a result.
    type Item: Pod;
    /// Half of the state of a lane: the total, or a correction to it.
    type Part: Pod;

    /// The total and the correction before any step.
    fn start() -> [Self::Part; 2];

    /// Takes one step and returns the result so far.
    fn step(total: &mut Self::Part, correction: &mut Self::Part, item: Self::Item) -> Self::Item;
}

/// The running totals of the lanes of a tile.
#[derive(Debug)]
pub struct Scanner<S: Scan> {
    first_lane: usize,
    parts: [Scratch<S::Part>; 2],
}

impl<S: Scan> Scanner<S> {
    /// The totals of `lanes` before any step.
    pub fn new(lanes: Range<usize>) -> Result<Self, AllocError> {
        let mut parts = [Scratch::new(lanes.len())?, Scratch::new(lanes.len())?];
        for (part, start) in parts.iter_mut().zip(S::start()) {
            part.fill(start);
        }
        Ok(Self {
            first_lane: lanes.start,
            parts,
        })
    }

    /// Takes the steps of `patch`, whose elements are `block`, and writes the lines of results.
    pub fn advance(&mut self, patch: &Patch, block: Block<'_, S::Item>, out: &mut [S::Item]) {
        let lanes = patch.lanes.start - self.first_lane..patch.lanes.end - self.first_lane;
        let parts = self.parts.each_mut().map(|part| &mut part[lanes.clone()]);
        scan::<S>(block, patch.order, parts, out);
    }
}

#[inline(never)]
fn scan<S: Scan>(
    block: Block<'_, S::Item>,
    order: Order,
    [totals, corrections]: [&mut [S::Part]; 2],
    out: &mut [S::Item],
) {
    let len = block.line_len();
    if order == Order::Rows && len >= NARROW {
        let (totals, corrections) = (&mut totals[..len], &mut corrections[..len]);
        return dispatch!(UpToAvx2; _ => for (row, out) in out.chunks_exact_mut(len).enumerate() {
            let items = block.line(row);
            for i in 0..len {
                out[i] = S::step(&mut totals[i], &mut corrections[i], items[i]);
            }
        });
    }
    for (lane, state) in totals.iter_mut().zip(corrections).enumerate() {
        let (mut total, mut correction) = (*state.0, *state.1);
        if order == Order::Lanes {
            for (slot, &item) in out[lane * len..].iter_mut().zip(block.line(lane)) {
                *slot = S::step(&mut total, &mut correction, item);
            }
        } else {
            for (row, slot) in out[lane..].iter_mut().step_by(len).enumerate() {
                *slot = S::step(&mut total, &mut correction, block.line(row)[lane]);
            }
        }
        (*state.0, *state.1) = (total, correction);
    }
}

/// A running total with twice the precision of its elements, so its error does not grow.
#[derive(Clone, Copy, Debug)]
pub struct RunningSum<T>(PhantomData<T>);

impl<T: Inexact> Scan for RunningSum<T> {
    type Item = T;
    type Part = T::Wide;

    /// Adding to negative zero changes nothing, not even the sign of a zero.
    #[inline(always)]
    fn start() -> [T::Wide; 2] {
        [T::zeroed().widen().map_parts(|_| -0.0); 2]
    }

    #[inline(always)]
    fn step(total: &mut T::Wide, excess: &mut T::Wide, item: T) -> T {
        let (before, item) = (*total, item.widen());
        *total = before + item;
        if T::IS_SINGLE {
            return T::narrow(*total);
        }
        // Knuth's two-sum finds what rounding added. That is NaN once the total is not finite.
        let added = *total - before;
        *excess = *excess + (((*total - added) - before) + (added - item));
        let correction = excess.map_parts(|part| if part.is_nan() { 0.0 } else { part });
        T::narrow(*total - correction)
    }
}
