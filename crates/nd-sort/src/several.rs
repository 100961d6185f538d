//! The methods that have several results.

use nd_core::{Receiver, Result};

use crate::{UniqueAll, UniqueCounts, UniqueInverse};

/// This crate's functions with several results, as methods of tensors, containers and selections.
pub trait UniqueMethods: Receiver {
    /// See [`nonzero`](crate::nonzero()).
    fn nonzero(&self) -> Result<Vec<Self::Output>> {
        crate::nonzero(self.by_reference())
    }

    /// See [`unique_all`](crate::unique_all).
    fn unique_all(&self) -> Result<UniqueAll<Self::Output>> {
        crate::unique_all(self.by_reference())
    }

    /// See [`unique_counts`](crate::unique_counts).
    fn unique_counts(&self) -> Result<UniqueCounts<Self::Output>> {
        crate::unique_counts(self.by_reference())
    }

    /// See [`unique_inverse`](crate::unique_inverse).
    fn unique_inverse(&self) -> Result<UniqueInverse<Self::Output>> {
        crate::unique_inverse(self.by_reference())
    }
}

impl<T: Receiver> UniqueMethods for T {}
