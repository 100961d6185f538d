//! Building a container from key chains.

use super::{Container, Key, Node};
use crate::error::{Context, Result, ensure};

/// Makes a [`Container`] from key chains with a leaf or another container each.
///
/// Panics where [`Container::insert`] fails.
///
/// ```
/// use nd_core::{container, tensor};
///
/// let nested = container! { "layer" => container! { "w" => tensor![1, 2] } };
/// assert_eq!(nested, container! { "layer/w" => tensor![1, 2] });
/// ```
#[macro_export]
macro_rules! container {
    ($($chain:expr => $value:expr),* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::internal::LeafLiteral as _;
        $crate::internal::container_literal([$(
            (::std::string::ToString::to_string(&$chain), $crate::internal::Literal($value).into_node())
        ),*])
    }};
}

/// A value in [`container!`]. Its inherent method, which only a container has, is preferred to that
/// of [`LeafLiteral`]. So a container becomes a branch and the type of the leaves is inferred.
#[derive(Debug)]
pub struct Literal<V>(pub V);

impl<T> Literal<Container<T>> {
    /// A branch.
    pub fn into_node(self) -> Node<T> {
        Node::Branch(self.0)
    }
}

/// See [`Literal`].
pub trait LeafLiteral<T> {
    /// A leaf.
    fn into_node(self) -> Node<T>;
}

impl<T> LeafLiteral<T> for Literal<T> {
    fn into_node(self) -> Node<T> {
        Node::Leaf(self.0)
    }
}

/// The work of [`container!`].
#[track_caller]
pub fn container_literal<T, const N: usize>(entries: [(String, Node<T>); N]) -> Container<T> {
    let mut container = Container::new();
    for (chain, node) in entries {
        if let Err(error) = container.insert_node(&chain, node) {
            panic!("{error}");
        }
    }
    container
}

impl<T> Container<T> {
    /// Builds a tree from leaves with their key chains, undoing [`flatten`](Self::flatten).
    ///
    /// A name that cannot be part of a tree, such as `"a//b"`, or `"a/b"` beside a leaf `"a"`, stays
    /// one literal key, whatever the order. A repeated name is an error, as is one past the depth
    /// limit.
    ///
    /// ```
    /// let tree = nd_core::Container::unflatten([("a/b", 1), ("a", 2), ("c/d", 3)])?;
    /// assert_eq!(tree.keys().collect::<Vec<_>>(), ["a", "a/b", "c"]);
    /// assert_eq!(tree["a/b"], 1);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn unflatten<S: AsRef<str>>(leaves: impl IntoIterator<Item = (S, T)>) -> Result<Self> {
        let (chains, mut leaves): (Vec<_>, Vec<_>) = leaves
            .into_iter()
            .map(|(chain, leaf)| (chain, Some(leaf)))
            .unzip();
        let mut tree = Self::new();
        // A name then comes before those that it is a prefix of.
        for (chain, index) in sorted(chains.iter().map(S::as_ref).zip(0..).collect()) {
            let leaf = leaves[index].take().expect("each index comes once");
            tree.adopt(chain, Node::Leaf(leaf)).during("unflatten")?;
        }
        Ok(tree)
    }

    fn adopt(&mut self, chain: &str, node: Node<T>) -> Result<()> {
        ensure!(
            self.node(chain).is_none(),
            Key,
            "the key chain {chain:?} is repeated"
        );
        match self.route(chain, &node) {
            Ok(keys) => self.put(&keys, node),
            Err(error) if error.kind() == crate::ErrorKind::Limit => return Err(error),
            Err(_) => self.children.insert(Key::new(chain), node),
        };
        Ok(())
    }
}

/// Not generic, so that the sort is compiled once.
fn sorted(mut chains: Vec<(&str, usize)>) -> Vec<(&str, usize)> {
    chains.sort_unstable();
    chains
}
