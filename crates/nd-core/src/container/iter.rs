//! Walking over the leaves of one container, in the order of their keys.

use std::convert::Infallible;

use super::{Container, Key, Node};
use crate::Tensor;
use crate::error::Result;

/// One step of a walk: a value, or an iterator over the next level.
enum Step<L, I> {
    Leaf(L),
    Branch(I),
}

/// Walks depth first. `visit` sees each leaf with the keys above it and its own.
fn walk<K, N, L, R, I: Iterator<Item = (K, N)>>(
    root: I,
    open: impl Fn(N) -> Step<L, I>,
    visit: impl Fn(&[K], L) -> R,
) -> impl Iterator<Item = R> {
    let (mut levels, mut keys) = (vec![root], Vec::new());
    std::iter::from_fn(move || {
        loop {
            let Some((key, node)) = levels.last_mut()?.next() else {
                levels.pop();
                continue;
            };
            keys.truncate(levels.len() - 1);
            keys.push(key);
            match open(node) {
                Step::Leaf(leaf) => return Some(visit(&keys, leaf)),
                Step::Branch(level) => levels.push(level),
            }
        }
    })
}

fn chain<K: std::borrow::Borrow<Key>>(keys: &[K]) -> String {
    keys.iter()
        .map(|key| key.borrow().0.as_str())
        .collect::<Vec<_>>()
        .join("/")
}

fn open<T>(node: &Node<T>) -> Step<&T, std::collections::btree_map::Iter<'_, Key, Node<T>>> {
    match node {
        Node::Leaf(leaf) => Step::Leaf(leaf),
        Node::Branch(branch) => Step::Branch(branch.children.iter()),
    }
}

fn open_mut<T>(
    node: &mut Node<T>,
) -> Step<&mut T, std::collections::btree_map::IterMut<'_, Key, Node<T>>> {
    match node {
        Node::Leaf(leaf) => Step::Leaf(leaf),
        Node::Branch(branch) => Step::Branch(branch.children.iter_mut()),
    }
}

impl<T> Container<T> {
    /// The keys of the top level.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.children.keys().map(|key| key.0.as_str())
    }

    /// The keys of the top level, with what they lead to.
    pub fn children(&self) -> impl Iterator<Item = (&str, &Node<T>)> {
        self.keys().zip(self.children.values())
    }

    /// Every leaf with its key chain.
    ///
    /// ```
    /// let sizes = nd_core::container! { "b" => 1, "a/10" => 2, "a/9" => 3 };
    /// let lines: Vec<_> = sizes.iter().map(|(chain, size)| format!("{chain}={size}")).collect();
    /// assert_eq!(lines, ["a/9=3", "a/10=2", "b=1"]);
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = (String, &T)> {
        walk(self.children.iter(), open, |keys, leaf| (chain(keys), leaf))
    }

    /// Every leaf with its key chain, to change.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (String, &mut T)> {
        walk(self.children.iter_mut(), open_mut, |keys, leaf| {
            (chain(keys), leaf)
        })
    }

    /// The key chain of every leaf.
    pub fn key_chains(&self) -> impl Iterator<Item = String> {
        self.iter().map(|(chain, _)| chain)
    }

    /// Every leaf.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        walk(self.children.iter(), open, |_, leaf| leaf)
    }

    /// Every leaf, to change.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        walk(self.children.iter_mut(), open_mut, |_, leaf| leaf)
    }

    /// Combines the leaves into one value.
    ///
    /// ```
    /// use nd_core::{container, tensor};
    ///
    /// let model = container! { "w" => tensor![[1, 2], [3, 4]], "b" => tensor![0, 0] };
    /// assert_eq!(model.fold(0, |count, leaf| count + leaf.size()), 6);
    /// ```
    pub fn fold<B>(&self, start: B, combine: impl FnMut(B, &T) -> B) -> B {
        self.values().fold(start, combine)
    }

    /// The same tree with `change` applied to each leaf. For a closure on each element of each
    /// leaf, call the function `map` of `nd-math`.
    ///
    /// ```
    /// let sizes = nd_core::container! { "a/b" => 3 };
    /// assert_eq!(sizes.map(|size| size * 2)["a/b"], 6);
    /// ```
    pub fn map<'a, U>(&'a self, mut change: impl FnMut(&'a T) -> U) -> Container<U> {
        let Ok(mapped) =
            self.map_nodes::<U, Infallible>(&mut |leaf| Ok(change(leaf)), |error, _| error);
        mapped
    }

    /// Like [`map`](Self::map), stopping at the first error, which gains the key chain.
    ///
    /// ```
    /// use nd_core::{container, tensor};
    ///
    /// let model = container! { "layer/w" => tensor![1, 2, 3] };
    /// assert_eq!(model.try_map(|leaf| leaf.reshape([3, 1]))?["layer/w"].ndim(), 2);
    /// assert_eq!(model.try_map(|leaf| leaf.reshape(2)).unwrap_err().key_chain(), Some("layer/w"));
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn try_map<'a, U>(
        &'a self,
        mut change: impl FnMut(&'a T) -> Result<U>,
    ) -> Result<Container<U>> {
        self.map_nodes(&mut change, |error, key| error.under_key(key))
    }

    fn map_nodes<'a, U, E>(
        &'a self,
        change: &mut dyn FnMut(&'a T) -> Result<U, E>,
        locate: fn(E, &str) -> E,
    ) -> Result<Container<U>, E> {
        let children = self.children.iter().map(|(key, node)| {
            let mapped = match node {
                Node::Leaf(leaf) => change(leaf).map(Node::Leaf),
                Node::Branch(branch) => branch.map_nodes(change, locate).map(Node::Branch),
            };
            Ok((key.clone(), mapped.map_err(|error| locate(error, &key.0))?))
        });
        Container::try_from_children(children)
    }

    /// The leaves with their key chains. Empty branches are lost.
    ///
    /// ```
    /// use nd_core::{Container, container};
    ///
    /// let sizes = container! { "a/b" => 3, "c" => 4 };
    /// let flat = sizes.clone().flatten();
    /// assert_eq!(flat, [("a/b".to_string(), 3), ("c".to_string(), 4)]);
    /// assert_eq!(Container::unflatten(flat)?, sizes);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn flatten(self) -> Vec<(String, T)> {
        let open = |node| match node {
            Node::Leaf(leaf) => Step::Leaf(leaf),
            Node::Branch(branch) => Step::Branch(branch.children.into_iter()),
        };
        walk(self.children.into_iter(), open, |keys, leaf| {
            (chain(keys), leaf)
        })
        .collect()
    }
}

impl Container<Tensor> {
    /// The shape of each leaf.
    ///
    /// ```
    /// let model = nd_core::container! { "w" => nd_core::tensor![[1, 2, 3]] };
    /// assert_eq!(model.shapes()["w"], [1, 3]);
    /// ```
    pub fn shapes(&self) -> Container<Vec<usize>> {
        self.map(|leaf| leaf.shape().to_vec())
    }
}

impl<T> IntoIterator for Container<T> {
    type Item = (String, T);
    type IntoIter = std::vec::IntoIter<(String, T)>;

    fn into_iter(self) -> Self::IntoIter {
        self.flatten().into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Container<T> {
    type Item = (String, &'a T);
    type IntoIter = std::vec::IntoIter<(String, &'a T)>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter().collect::<Vec<_>>().into_iter()
    }
}
