//! Pairwise combination of the leaves of a tile, on one thread or several.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use nd_kernel::alloc::{AllocError, try_vec};
use nd_kernel::{dispatch, threads};

use super::{Order, Patch, Tiling};

/// A reduction that can be done piecewise. It keeps one state for each lane.
pub trait Reducer: Sync {
    /// What is known of a lane after some of its steps.
    type State: Copy + Send + Sync;
    /// The buffers that a thread needs.
    type Memory: Default;

    /// The state before any step.
    fn identity(&self) -> Self::State;

    /// Brings the elements of `patch` into the states of its lanes.
    fn absorb(
        &self,
        patch: &Patch,
        memory: &mut Self::Memory,
        states: &mut [Self::State],
    ) -> Result<(), AllocError>;

    /// Whether [`absorb`](Self::absorb) ignores the old states, which then need not be cleared.
    fn overwrites(&self) -> bool {
        false
    }

    /// Brings the states of `later` steps into `states`.
    fn merge(&self, states: &mut [Self::State], later: &[Self::State]);

    /// Whether no later step can change what these states mean.
    fn is_settled(&self, _states: &[Self::State]) -> bool {
        false
    }
}

type DynReducer<'a, S, M> = &'a dyn Reducer<State = S, Memory = M>;

/// Pieces into which a shared tile is cut for each thread, so that none waits long for the last.
const PIECES_PER_THREAD: usize = 8;

/// Lanes that are reduced together.
#[derive(Clone, Debug)]
pub struct Tile<'a> {
    /// How the steps are cut.
    pub tiling: &'a Tiling,
    /// At most [`Tiling::tile_len`] lanes.
    pub lanes: Range<usize>,
    /// The time on one thread if others may share in this tile, else 0.
    pub shared_nanos: usize,
}

impl Tile<'_> {
    /// Sets `states` to the reduction of all the steps of each lane.
    pub fn reduce<S: Copy + Send + Sync, M: Default>(
        &self,
        reducer: DynReducer<'_, S, M>,
        memory: &mut M,
        states: &mut [S],
    ) -> Result<(), AllocError> {
        let leaves = self.tiling.leaves();
        if leaves == 1 {
            return self.leaf(reducer, 0, memory, states);
        }
        let workers = threads::workers(self.shared_nanos);
        if workers == 1 {
            return self.subtree(reducer, 0..leaves, memory, states);
        }
        // Starting threads would take longer than finding an early answer.
        if self.tiling.order() == Order::Lanes {
            self.leaf(reducer, 0, memory, states)?;
            if reducer.is_settled(states) {
                return Ok(());
            }
        }
        // Aligned powers of two are whole subtrees, so the tree is the one that a thread builds.
        let piece = leaves
            .div_ceil(workers * PIECES_PER_THREAD)
            .next_power_of_two();
        let pieces = leaves.div_ceil(piece);
        let width = states.len();
        let mut partial = try_vec(reducer.identity(), pieces * width)?;
        let tasks = partial.chunks_exact_mut(width).enumerate();
        let first_settled = AtomicUsize::new(usize::MAX);
        let init = || Ok(M::default());
        threads::try_for_each(tasks, self.shared_nanos, init, |memory, (index, states)| {
            // The tree never looks past a piece that is settled.
            if index <= first_settled.load(Ordering::Relaxed) {
                let leaves = index * piece..leaves.min((index + 1) * piece);
                self.subtree(reducer, leaves, memory, states)?;
                if reducer.is_settled(states) {
                    first_settled.fetch_min(index, Ordering::Relaxed);
                }
            }
            Ok(())
        })?;
        pairwise(reducer, 0..pieces, states, &mut |index, states| {
            states.copy_from_slice(&partial[index * width..][..width]);
            Ok(())
        })
    }

    fn subtree<S: Copy + Send + Sync, M: Default>(
        &self,
        reducer: DynReducer<'_, S, M>,
        leaves: Range<usize>,
        memory: &mut M,
        states: &mut [S],
    ) -> Result<(), AllocError> {
        pairwise(reducer, leaves, states, &mut |index, states| {
            self.leaf(reducer, index, memory, states)
        })
    }

    fn leaf<S: Copy + Send + Sync, M: Default>(
        &self,
        reducer: DynReducer<'_, S, M>,
        index: usize,
        memory: &mut M,
        states: &mut [S],
    ) -> Result<(), AllocError> {
        if !reducer.overwrites() {
            let identity = reducer.identity();
            dispatch!(UpToAvx2; _ => for state in states.iter_mut() {
                *state = identity;
            });
        }
        let steps = self.tiling.leaf(index);
        for patch in self.tiling.patches(self.lanes.clone(), steps) {
            let states = &mut states[patch.lanes.start - self.lanes.start..][..patch.lanes.len()];
            reducer.absorb(&patch, memory, states)?;
        }
        Ok(())
    }
}

/// Writes the states of the leaf with an index.
type Leaf<'a, S> = &'a mut dyn FnMut(usize, &mut [S]) -> Result<(), AllocError>;

/// Merges what `leaf` writes for each of `leaves` in a binary tree whose left halves are full.
fn pairwise<S: Copy + Send + Sync, M: Default>(
    reducer: DynReducer<'_, S, M>,
    leaves: Range<usize>,
    states: &mut [S],
    leaf: Leaf<'_, S>,
) -> Result<(), AllocError> {
    fn node<S: Copy + Send + Sync, M: Default>(
        reducer: DynReducer<'_, S, M>,
        leaves: Range<usize>,
        states: &mut [S],
        spare: &mut [S],
        leaf: Leaf<'_, S>,
    ) -> Result<(), AllocError> {
        if leaves.len() == 1 {
            return leaf(leaves.start, states);
        }
        let middle = leaves.start + (1 << (leaves.len() - 1).ilog2());
        node(reducer, leaves.start..middle, states, spare, leaf)?;
        if !reducer.is_settled(states) {
            let (later, spare) = spare.split_at_mut(states.len());
            node(reducer, middle..leaves.end, later, spare, leaf)?;
            reducer.merge(states, later);
        }
        Ok(())
    }
    let depth = leaves.len().ilog2() as usize;
    let mut spare = try_vec(reducer.identity(), depth * states.len())?;
    node(reducer, leaves, states, &mut spare, leaf)
}
