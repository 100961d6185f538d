//! Applying an operation to some of the leaves.

use super::{Container, Node};
use crate::Tensor;
use crate::error::{Context, Result, ensure};

/// Some leaves of a container, to which an operation applies. See [`Container::select`].
#[derive(Debug)]
#[must_use]
pub struct Selection<'a, T = Tensor> {
    container: &'a Container<T>,
    /// `None` selects everything.
    chains: Option<Vec<String>>,
    inverted: bool,
    prunes: bool,
    maps_sequences: bool,
}

impl<T> Clone for Selection<'_, T> {
    fn clone(&self) -> Self {
        Self {
            chains: self.chains.clone(),
            ..*self
        }
    }
}

/// What an operation on a selection does with a leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeafAction {
    /// Computes on it.
    Apply,
    /// Passes it through.
    Keep,
    /// Leaves it out of the result.
    Prune,
}

impl<T> Container<T> {
    /// Limits the next operation to the leaves at or below `key_chains`. The others pass through.
    ///
    /// Chains match whole keys, so `a` does not select `ab`. One that matches nothing makes the
    /// operation fail.
    ///
    /// ```
    /// use nd_core::container;
    ///
    /// let sizes = container! { "a/x" => 1, "ab" => 2 };
    /// let double = |size: &i32| Ok(size * 2);
    /// assert_eq!(sizes.select(["a"]).try_map(double)?, container! { "a/x" => 2, "ab" => 2 });
    /// assert_eq!(sizes.select(["a"]).invert().prune().try_map(double)?, container! { "ab" => 4 });
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn select<S: AsRef<str>>(
        &self,
        key_chains: impl IntoIterator<Item = S>,
    ) -> Selection<'_, T> {
        let chains = key_chains
            .into_iter()
            .map(|chain| chain.as_ref().into())
            .collect();
        Selection {
            chains: Some(chains),
            ..self.select_all()
        }
    }

    /// Selects every leaf, to go on with [`Selection::map_sequences`].
    pub fn select_all(&self) -> Selection<'_, T> {
        Selection {
            container: self,
            chains: None,
            inverted: false,
            prunes: false,
            maps_sequences: true,
        }
    }
}

impl<'a, T> Selection<'a, T> {
    /// Selects the leaves that the key chains do not. This is Ivy's `to_apply=False`.
    pub fn invert(self) -> Self {
        Self {
            inverted: !self.inverted,
            ..self
        }
    }

    /// Drops the leaves that are left out from the result, with the branches which that empties.
    pub fn prune(self) -> Self {
        Self {
            prunes: true,
            ..self
        }
    }

    /// Whether leaves inside nested sequences can be selected, as they can by default.
    pub fn map_sequences(self, map: bool) -> Self {
        Self {
            maps_sequences: map,
            ..self
        }
    }

    /// Applies `change` to the selected leaves.
    pub fn try_map(&self, mut change: impl FnMut(&T) -> Result<T>) -> Result<Container<T>>
    where
        T: Clone,
    {
        let mut leaves = self.resolve().during("select")?;
        leaves.retain(|&(_, action)| action != LeafAction::Prune);
        leaves.try_map(|&(leaf, action)| {
            if action == LeafAction::Apply {
                change(leaf)
            } else {
                Ok(leaf.clone())
            }
        })
    }

    /// Every leaf with its action.
    #[doc(hidden)]
    pub fn resolve(&self) -> Result<Container<(&'a T, LeafAction)>> {
        let mut named = Vec::new();
        for chain in self.chains.iter().flatten() {
            let node = self.container.node(chain);
            ensure!(
                node.is_some(),
                Key,
                "the key chain {chain:?} selects nothing; the top keys are {:?}",
                self.container.keys().collect::<Vec<_>>()
            );
            named.extend(node.map(std::ptr::from_ref));
        }
        named.sort_unstable();
        Ok(self.mark(self.container, &named, self.chains.is_none(), false))
    }

    fn mark(
        &self,
        branch: &'a Container<T>,
        named: &[*const Node<T>],
        below_named: bool,
        in_sequence: bool,
    ) -> Container<(&'a T, LeafAction)> {
        let children = branch.children.iter().map(|(key, node)| {
            let is_named = below_named || named.binary_search(&std::ptr::from_ref(node)).is_ok();
            let marked = match node {
                Node::Leaf(leaf) if is_named != self.inverted && !in_sequence => {
                    Node::Leaf((leaf, LeafAction::Apply))
                }
                Node::Leaf(leaf) => Node::Leaf((
                    leaf,
                    if self.prunes {
                        LeafAction::Prune
                    } else {
                        LeafAction::Keep
                    },
                )),
                Node::Branch(next) => {
                    let skipped = in_sequence || !self.maps_sequences && next.is_sequence();
                    Node::Branch(self.mark(next, named, is_named, skipped))
                }
            };
            (key.clone(), marked)
        });
        Container {
            children: children.collect(),
        }
    }
}
