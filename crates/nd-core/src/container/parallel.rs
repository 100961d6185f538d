//! Iterating over the leaves of a container on rayon's threads.

use rayon::iter::{IndexedParallelIterator, IntoParallelIterator};
use rayon::vec::IntoIter;

use super::Container;

impl<T> Container<T> {
    /// [`values`](Self::values) in parallel. rayon's `par_iter` also gives the key chains.
    ///
    /// ```
    /// use nd_core::{container, tensor};
    /// use rayon::prelude::*;
    ///
    /// let model = container! { "a" => tensor![1, 2], "b/c" => tensor![3] };
    /// assert_eq!(model.par_values().map(|leaf| leaf.size()).sum::<usize>(), 3);
    /// let chains: Vec<_> = model.par_iter().map(|(chain, _)| chain).collect();
    /// assert_eq!(chains, ["a", "b/c"]);
    /// ```
    pub fn par_values(&self) -> impl IndexedParallelIterator<Item = &T>
    where
        T: Sync,
    {
        Vec::from_iter(self.values()).into_par_iter()
    }

    /// [`values_mut`](Self::values_mut) in parallel. rayon's `par_iter_mut` also gives the key chains.
    ///
    /// ```
    /// use nd_core::{container, tensor};
    /// use rayon::prelude::*;
    ///
    /// let mut model = container! { "a" => tensor![1, 2], "b/c" => tensor![3] };
    /// model.par_values_mut().for_each(|leaf| *leaf *= 2);
    /// model.par_iter_mut().for_each(|(chain, leaf)| *leaf += chain.len() as i32);
    /// let leaves: Vec<_> = model.into_par_iter().map(|(_, leaf)| leaf).collect();
    /// assert_eq!(leaves, [tensor![3, 5], tensor![9]]);
    /// ```
    pub fn par_values_mut(&mut self) -> impl IndexedParallelIterator<Item = &mut T>
    where
        T: Send,
    {
        Vec::from_iter(self.values_mut()).into_par_iter()
    }
}

impl<T: Send> IntoParallelIterator for Container<T> {
    type Item = (String, T);
    type Iter = IntoIter<Self::Item>;

    fn into_par_iter(self) -> Self::Iter {
        self.flatten().into_par_iter()
    }
}

impl<'a, T: Sync> IntoParallelIterator for &'a Container<T> {
    type Item = (String, &'a T);
    type Iter = IntoIter<Self::Item>;

    fn into_par_iter(self) -> Self::Iter {
        Vec::from_iter(self.iter()).into_par_iter()
    }
}

impl<'a, T: Send> IntoParallelIterator for &'a mut Container<T> {
    type Item = (String, &'a mut T);
    type Iter = IntoIter<Self::Item>;

    fn into_par_iter(self) -> Self::Iter {
        Vec::from_iter(self.iter_mut()).into_par_iter()
    }
}
