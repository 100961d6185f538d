//! Reductions of floats, spelt out in vectors.
//!
//! The compiler's own vectors leave short lines several times slower, and read memory as one
//! stream. A core fetches eight distant streams about twice as fast, so both kernels here load
//! from several places in turn.

mod lanes;
mod planes;
mod reducer;
mod rows;
mod streams;
mod sum;
mod totals;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdFloat};

pub(crate) use lanes::{LONGEST_LANE_BYTES, is_worth_splitting};
pub use planes::Planes;
pub use reducer::VectorReducer;
pub(crate) use rows::MOST_ROWS;
pub use sum::Sum;
pub use totals::Destination;

use crate::Order;

/// The places that a kernel reads from in turn.
pub(crate) const STREAMS: usize = 8;

/// The most elements in a vector, which has 32 bytes at every SIMD level.
pub const MAX_LEN: usize = 8;

/// Partial results after which a running total joins an older one. That bounds the additions in
/// sequence.
const STRETCH: usize = 16;

/// What is known of one lane in each element of a vector.
pub type Total<M, S, const N: usize> = [<M as VectorMonoid<N>>::Parts<S>; N];

/// A reduction of floats whose state is `N` numbers. Every method must be `#[inline(always)]`.
pub trait VectorMonoid<const N: usize>: Copy + Sync {
    /// An element.
    type Item: Real;
    /// One of the numbers of a state.
    type Part: Real;
    /// What a lane is reduced to.
    type Result: Pod;
    /// Four or eight elements.
    type Items<S: Simd>: SimdFloat<S, Element: Real>;
    /// As many parts.
    type Parts<S: Simd>: SimdFloat<S, Element = Self::Part>;
    /// The reduction of at most [`DEPTH`](Self::DEPTH) vectors.
    type Partial<S: Simd>: Copy;

    /// An even number, at least six.
    const DEPTH: usize = 8;
    /// Whether the partial results of all eight streams fit in the registers. If not, four lanes
    /// are read at a time.
    const IS_LIGHT: bool = N == 1 && !Self::IS_CENTERED;
    /// A loaded element that changes nothing.
    const NEUTRAL: f64;
    /// Whether [`load`](Self::load) uses the centres of the lanes.
    const IS_CENTERED: bool = false;

    /// Reads a vector of elements.
    fn load<S: Simd>(
        self,
        simd: S,
        items: &[Self::Item],
        centers: Self::Parts<S>,
    ) -> Self::Items<S>;

    /// The reduction of the elements at one `step`.
    fn lift<S: Simd>(self, items: Self::Items<S>, step: Self::Item) -> Self::Partial<S>;

    /// Combines a partial result with that of later steps.
    fn join<S: Simd>(self, earlier: Self::Partial<S>, later: Self::Partial<S>) -> Self::Partial<S>;

    /// The reduction of the elements at two steps, the earlier first.
    #[inline(always)]
    fn pair<S: Simd>(self, items: [Self::Items<S>; 2], steps: [Self::Item; 2]) -> Self::Partial<S> {
        self.join(self.lift(items[0], steps[0]), self.lift(items[1], steps[1]))
    }

    /// The total of nothing.
    fn identity<S: Simd>(self, simd: S) -> Total<Self, S, N>;

    /// The total of a partial result alone.
    #[inline(always)]
    fn start<S: Simd>(self, simd: S, partial: Self::Partial<S>) -> Total<Self, S, N> {
        self.absorb(self.identity(simd), partial)
    }

    /// Brings a partial result of any steps into a total.
    fn absorb<S: Simd>(
        self,
        total: Total<Self, S, N>,
        partial: Self::Partial<S>,
    ) -> Total<Self, S, N>;

    /// Combines totals. Their order must not matter.
    fn merge<S: Simd>(self, a: Total<Self, S, N>, b: Total<Self, S, N>) -> Total<Self, S, N>;

    /// The total of the same elements, had they come `steps` later.
    #[inline(always)]
    fn delay<S: Simd>(self, total: Total<Self, S, N>, _steps: Self::Parts<S>) -> Total<Self, S, N> {
        total
    }

    /// Writes a vector of results.
    fn finish<S: Simd>(self, total: Total<Self, S, N>, out: &mut [Self::Result]);

    /// Whether no later element can change what `state` means.
    #[inline(always)]
    fn is_settled(self, _state: [Self::Part; N]) -> bool {
        false
    }
}

/// A [`VectorMonoid`] without its types, so that the code around it is compiled once. States and
/// results are passed as their bytes.
pub trait Kernel: Sync {
    /// The bytes of a state.
    fn state_size(&self) -> usize;

    /// Reduces each lane of `planes`. There is a centre for each, or none at all.
    fn reduce(
        &self,
        planes: &Planes<'_>,
        centers: &[f64],
        scratch: &mut Scratch,
        destination: Destination<&mut [u8], &mut [u8]>,
    ) -> Result<(), AllocError>;

    /// Brings each of `others` into its counterpart in `states`.
    fn merge(&self, states: &mut [u8], others: &[u8]);

    /// Turns states into results.
    fn finish(&self, states: &[u8], results: &mut [u8]);

    /// Whether no later element can change what any of `states` means.
    fn is_settled(&self, states: &[u8]) -> bool;
}

/// The [`Kernel`] of a [`VectorMonoid`].
#[derive(Clone, Copy, Debug)]
pub struct KernelOf<M, const N: usize>(pub M);

impl<M: VectorMonoid<N>, const N: usize> Kernel for KernelOf<M, N> {
    fn state_size(&self) -> usize {
        N * size_of::<M::Part>()
    }

    fn reduce(
        &self,
        planes: &Planes<'_>,
        centers: &[f64],
        scratch: &mut Scratch,
        destination: Destination<&mut [u8], &mut [u8]>,
    ) -> Result<(), AllocError> {
        let destination = match destination {
            Destination::States(bytes) => Destination::States(cast_slice_mut(bytes)),
            Destination::Results(bytes) => Destination::Results(cast_slice_mut(bytes)),
        };
        let centers = cast_slice(centers);
        if planes.order == Order::Rows && rows::suits::<M::Item>(planes) {
            return rows::reduce(self.0, planes, centers, scratch, destination);
        }
        lanes::reduce_padded(self.0, planes, centers, scratch, destination)
    }

    fn merge(&self, states: &mut [u8], others: &[u8]) {
        let destination = Destination::States(cast_slice_mut(states));
        totals::pass_on(self.0, cast_slice(others), true, destination);
    }

    fn finish(&self, states: &[u8], results: &mut [u8]) {
        let destination = Destination::Results(cast_slice_mut(results));
        totals::pass_on(self.0, cast_slice(states), false, destination);
    }

    fn is_settled(&self, states: &[u8]) -> bool {
        let states = cast_slice(states).as_chunks().0;
        states.iter().all(|&state| self.0.is_settled(state))
    }
}
