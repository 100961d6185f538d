//! Operations on two containers.

use std::collections::BTreeMap;

use super::{Container, Key, Node, check_depth};
use crate::error::{Result, ensure};

/// How two containers differ at a key chain. See [`Container::differences`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Difference<T> {
    /// Only the first has a leaf there.
    Removed(T),
    /// Only the second has a leaf there.
    Added(T),
    /// The leaves of the first and of the second are not equal.
    Changed(T, T),
}

/// A borrowed [`Node`], which a whole container can be too.
enum Side<'a, T> {
    Leaf(&'a T),
    Branch(&'a Container<T>),
}

impl<T> Clone for Side<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Side<'_, T> {}

impl<T> Node<T> {
    fn side(&self) -> Side<'_, T> {
        match self {
            Self::Leaf(leaf) => Side::Leaf(leaf),
            Self::Branch(branch) => Side::Branch(branch),
        }
    }
}

type Pair<'f, 'a, 'b, T, U, R> = dyn FnMut(&'a T, &'b U) -> Result<R> + 'f;

fn zip_nodes<'a, 'b, T, U, R>(
    a: Side<'a, T>,
    b: Side<'b, U>,
    pair: &mut Pair<'_, 'a, 'b, T, U, R>,
) -> Result<Node<R>> {
    match (a, b) {
        (Side::Leaf(a), Side::Leaf(b)) => pair(a, b).map(Node::Leaf),
        (Side::Leaf(a), Side::Branch(b)) => b.try_map(|b| pair(a, b)).map(Node::Branch),
        (Side::Branch(a), Side::Leaf(b)) => a.try_map(|a| pair(a, b)).map(Node::Branch),
        (Side::Branch(a), Side::Branch(b)) => zip_branches(a, b, pair).map(Node::Branch),
    }
}

fn zip_branches<'a, 'b, T, U, R>(
    a: &'a Container<T>,
    b: &'b Container<U>,
    pair: &mut Pair<'_, 'a, 'b, T, U, R>,
) -> Result<Container<R>> {
    let (only_a, only_b) = (keys_missing(a, b), keys_missing(b, a));
    let (equal, disjoint) = (
        only_a.is_empty() && only_b.is_empty(),
        only_a.len() == a.children.len(),
    );
    ensure!(
        equal || disjoint,
        Key,
        "the containers share some keys, but only one has {only_a:?} and only the other {only_b:?}"
    );
    let children = a.children.iter().map(|(key, node)| {
        let other = b.children.get(key).map_or(Side::Branch(b), Node::side);
        let zipped =
            zip_nodes(node.side(), other, pair).map_err(|error| error.under_key(&key.0))?;
        Ok((key.clone(), zipped))
    });
    Container::try_from_children(children)
}

fn keys_missing<'a, T, U>(of: &'a Container<T>, from: &Container<U>) -> Vec<&'a str> {
    of.children
        .keys()
        .filter(|key| !from.children.contains_key(key))
        .map(|key| key.0.as_str())
        .collect()
}

impl<T> Container<T> {
    /// Combines the leaves of two containers, as operations line up their arguments.
    ///
    /// Equal keys pair up, and a leaf spreads over a branch. Disjoint sets of keys give their outer
    /// product. Sets that overlap in part are an error.
    ///
    /// ```
    /// use nd_core::container;
    ///
    /// let a = container! { "x" => 1, "y/z" => 2 };
    /// let sums = a.zip_map(&container! { "x" => 10, "y" => 20 }, |a, b| a + b)?;
    /// assert_eq!(sums, container! { "x" => 11, "y/z" => 22 });
    /// let outer = a.zip_map(&container! { "k" => 3 }, |a, b| a * b)?;
    /// assert_eq!(outer, container! { "x/k" => 3, "y/z/k" => 6 });
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn zip_map<'a, 'b, U, R>(
        &'a self,
        other: &'b Container<U>,
        mut combine: impl FnMut(&'a T, &'b U) -> R,
    ) -> Result<Container<R>> {
        self.try_zip_map(other, |a, b| Ok(combine(a, b)))
    }

    /// Like [`zip_map`](Self::zip_map), stopping at the first error, which gains the key chain.
    /// This is how options that differ by leaf are passed.
    ///
    /// ```
    /// use nd_core::{container, tensor};
    ///
    /// let images = container! { "a" => tensor![[1, 2]], "b" => tensor![[3], [4]] };
    /// let axes = container! { "a" => 1, "b" => 0 };
    /// let flipped = images.try_zip_map(&axes, |x, &axis| x.flip(axis))?;
    /// assert_eq!(flipped["b"], tensor![[4], [3]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn try_zip_map<'a, 'b, U, R>(
        &'a self,
        other: &'b Container<U>,
        mut combine: impl FnMut(&'a T, &'b U) -> Result<R>,
    ) -> Result<Container<R>> {
        let zipped = zip_branches(self, other, &mut combine)?;
        check_depth(zipped.depth())?;
        Ok(zipped)
    }

    /// The pairs of leaves that [`zip_map`](Self::zip_map) combines.
    pub fn zip<'a, 'b, U>(&'a self, other: &'b Container<U>) -> Result<Container<(&'a T, &'b U)>> {
        self.zip_map(other, |a, b| (a, b))
    }

    /// Adds all of `other`. Branches under one key are merged; otherwise `other` wins.
    ///
    /// ```
    /// use nd_core::container;
    ///
    /// let mut settings = container! { "a/x" => 1, "a/y" => 2 };
    /// settings.merge(container! { "a/y" => 5, "b" => 6 });
    /// assert_eq!(settings, container! { "a/x" => 1, "a/y" => 5, "b" => 6 });
    /// ```
    pub fn merge(&mut self, other: Self) {
        for (key, node) in other.children {
            match (self.children.get_mut(&key), node) {
                (Some(Node::Branch(ours)), Node::Branch(theirs)) => ours.merge(theirs),
                (_, node) => drop(self.children.insert(key, node)),
            }
        }
    }

    /// The key chains at which the leaves of two containers differ, and how.
    ///
    /// The method `diff` is NumPy's, which applies to each leaf as every operation does.
    ///
    /// ```
    /// use nd_core::{Difference, container};
    ///
    /// let (old, new) = (container! { "a" => 1, "b" => 2 }, container! { "a" => 1, "b" => 3 });
    /// assert_eq!(old.differences(&new), [("b".to_string(), Difference::Changed(&2, &3))]);
    /// ```
    #[doc(alias = "diff", alias = "cont_diff")]
    pub fn differences<'a>(&'a self, other: &'a Self) -> Vec<(String, Difference<&'a T>)>
    where
        T: PartialEq,
    {
        let mut differences = BTreeMap::new();
        for (chain, leaf) in self.iter() {
            differences.insert(Key(chain), Difference::Removed(leaf));
        }
        for (chain, new) in other.iter() {
            let chain = Key(chain);
            match differences.remove(&chain) {
                Some(Difference::Removed(old)) if old == new => None,
                Some(Difference::Removed(old)) => {
                    differences.insert(chain, Difference::Changed(old, new))
                }
                _ => differences.insert(chain, Difference::Added(new)),
            };
        }
        differences
            .into_iter()
            .map(|(chain, difference)| (chain.0, difference))
            .collect()
    }
}
