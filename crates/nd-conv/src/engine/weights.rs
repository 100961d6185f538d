//! Packed filters: made ahead of the tasks, made by each task for itself, or kept between calls.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::threads;

use super::volume;
use super::windows::Windows;
use crate::kernels::vector::Accumulator;

/// An algorithm's way to pack the filters: in pieces, each for one panel and small enough for the
/// cache.
pub(crate) trait Packer<T>: Sync {
    /// The panels of all groups.
    fn panels(&self) -> usize;

    /// Where each piece of a panel begins, and where the last ends.
    fn bounds(&self) -> &[usize];

    /// The working memory that [`Self::pack`] needs.
    fn spare_len(&self) -> usize {
        0
    }

    fn pack(&self, panel: usize, piece: usize, packed: &mut [T], spare: &mut [T]);

    /// Equal for two packers of the same filters only if they pack alike.
    fn key(&self) -> Key;
}

/// Tells packings apart.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Key(&'static str, Vec<usize>);

impl Key {
    /// For an algorithm with these parameters whose pieces follow the phases of `windows`.
    pub fn new(algorithm: &'static str, parameters: &[usize], windows: &[Windows]) -> Self {
        let mut numbers = parameters.to_vec();
        for axis in windows {
            numbers.extend([axis.stride, axis.dilation, axis.tap_step, axis.phases.len()]);
            numbers.extend(
                axis.phases
                    .iter()
                    .flat_map(|phase| [phase.first_tap, phase.offset]),
            );
        }
        Self(algorithm, numbers)
    }
}

/// The packings of one set of filters. Inputs of different sizes may call for different ones.
#[derive(Default)]
pub(crate) struct Cache(Mutex<Vec<(Key, Arc<dyn Any + Send + Sync>)>>);

impl Cache {
    /// More than the sizes of one model's inputs need, and yet a bound on memory.
    const CAPACITY: usize = 4;

    /// The lock is not held during `make`, whose threads may run another call meanwhile.
    pub fn get_or_make<V: Any + Send + Sync>(
        &self,
        key: Key,
        make: impl FnOnce() -> Result<V, AllocError>,
    ) -> Result<Arc<V>, AllocError> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_wanted =
            |entry: &(Key, Arc<dyn Any + Send + Sync>)| entry.0 == key && entry.1.is::<V>();
        let found = entries()
            .iter()
            .find(|entry| is_wanted(entry))
            .map(|entry| entry.1.clone());
        if let Some(Ok(value)) = found.map(Arc::downcast) {
            return Ok(value);
        }
        let value = Arc::new(make()?);
        let mut entries = entries();
        entries.retain(|entry| !is_wanted(entry));
        entries.truncate(Self::CAPACITY - 1);
        entries.insert(0, (key, value.clone()));
        Ok(value)
    }
}

impl fmt::Debug for Cache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache").finish_non_exhaustive()
    }
}

/// The source of packed pieces for the tasks of one call.
pub(crate) struct Weights<'a, T> {
    packer: &'a dyn Packer<T>,
    packed: Option<Arc<Scratch<T>>>,
}

impl<'a, T: Accumulator> Weights<'a, T> {
    /// Packs everything now, unless each piece `is_used_once`. Such a piece is better packed when
    /// it is needed, since it then never leaves the cache.
    pub fn new(
        packer: &'a dyn Packer<T>,
        cache: Option<&Cache>,
        is_used_once: bool,
    ) -> Result<Self, AllocError> {
        let packed = match cache {
            Some(cache) => Some(cache.get_or_make(packer.key(), || pack_all(packer))?),
            None if is_used_once => None,
            None => Some(Arc::new(pack_all(packer)?)),
        };
        Ok(Self { packer, packed })
    }

    /// The memory that a thread passes to [`Self::piece`].
    pub fn scratch(&self) -> Result<Scratch<T>, AllocError> {
        let lens = self
            .packer
            .bounds()
            .windows(2)
            .map(|ends| ends[1] - ends[0]);
        let len = lens
            .max()
            .unwrap_or(0)
            .saturating_add(self.packer.spare_len());
        Scratch::new(if self.packed.is_some() { 0 } else { len })
    }

    pub fn piece<'b>(&'b self, panel: usize, piece: usize, scratch: &'b mut [T]) -> &'b [T] {
        let bounds = self.packer.bounds();
        let len = bounds[piece + 1] - bounds[piece];
        match &self.packed {
            Some(packed) => &packed[panel * bounds[bounds.len() - 1] + bounds[piece]..][..len],
            None => {
                let (spare, packed) = scratch.split_at_mut(self.packer.spare_len());
                self.packer.pack(panel, piece, &mut packed[..len], spare);
                &packed[..len]
            }
        }
    }
}

fn pack_all<T: Accumulator>(packer: &dyn Packer<T>) -> Result<Scratch<T>, AllocError> {
    let bounds = packer.bounds();
    let panel_len = bounds[bounds.len() - 1];
    let mut packed = Scratch::new(volume([packer.panels(), panel_len]))?;
    let nanos = size_of_val(&packed[..]) / 16;
    let mut rest = &mut packed[..];
    let pieces = bounds.len() - 1;
    // Tiny pieces go many to a task.
    let per_task = (4096 * pieces / panel_len).max(1);
    let (count, start) = (packer.panels() * pieces, |index: usize| {
        index / pieces * panel_len + bounds[index % pieces]
    });
    let tasks = (0..count).step_by(per_task).filter_map(|first| {
        let end = count.min(first + per_task);
        Some((first..end, rest.split_off_mut(..start(end) - start(first))?))
    });
    let spare = || Scratch::new(packer.spare_len());
    threads::try_for_each(tasks, nanos, spare, |spare, (indices, packed)| {
        let origin = start(indices.start);
        for index in indices {
            let packed = &mut packed[start(index) - origin..start(index + 1) - origin];
            packer.pack(index / pieces, index % pieces, packed, spare);
        }
        Ok(())
    })?;
    Ok(packed)
}
