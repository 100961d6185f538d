//! Trees of tensors, or of anything else.

mod combine;
mod display;
mod iter;
mod key;
pub(crate) mod literal;
#[cfg(feature = "rayon")]
mod parallel;
pub(crate) mod select;

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

pub use combine::Difference;
use key::Key;

use crate::Tensor;
use crate::error::{Context, Result, ensure, error};

/// The greatest number of keys from the root to a leaf.
pub const MAX_DEPTH: usize = 128;

/// A tree with sorted string keys. Every operation applies to each leaf of a container of tensors.
///
/// A *key chain* joins keys with `/`. A *sequence* is a branch whose keys are `0..n`; keys that are
/// numbers sort as numbers, before the others. The depth is at most 128.
///
/// ```
/// use nd_core::{container, tensor};
///
/// let mut model = container! {
///     "encoder" => container! { "w" => tensor![1.0, 2.0] },
///     "scale" => tensor![0.5],
/// };
/// model.insert("encoder/b", tensor![0.0])?;
/// assert_eq!(model.key_chains().collect::<Vec<_>>(), ["encoder/b", "encoder/w", "scale"]);
/// assert_eq!((&model * 2.0)["encoder/w"], tensor![2.0, 4.0]);
/// # Ok::<(), nd_core::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Container<T = Tensor> {
    children: BTreeMap<Key, Node<T>>,
}

/// What a key of a [`Container`] leads to. There will never be a third kind.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node<T = Tensor> {
    /// A value.
    Leaf(T),
    /// Further keys.
    Branch(Container<T>),
}

impl<T> Node<T> {
    fn depth(&self) -> usize {
        match self {
            Self::Leaf(_) => 0,
            Self::Branch(branch) => branch.depth().max(1),
        }
    }
}

impl<T> Default for Container<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Container<T> {
    /// An empty container.
    pub fn new() -> Self {
        Self {
            children: BTreeMap::new(),
        }
    }

    /// Inserts one by one, since collecting a map would compile a sort for each type of leaf.
    fn try_from_children<E>(
        children: impl Iterator<Item = Result<(Key, Node<T>), E>>,
    ) -> Result<Self, E> {
        let mut branch = Self::new();
        for child in children {
            let (key, node) = child?;
            branch.children.insert(key, node);
        }
        Ok(branch)
    }

    /// A sequence of leaves, under the keys `0..n`.
    ///
    /// ```
    /// let layers = nd_core::Container::sequence([64, 128]);
    /// assert!(layers.is_sequence());
    /// assert_eq!(layers["1"], 128);
    /// ```
    pub fn sequence(leaves: impl IntoIterator<Item = T>) -> Self {
        let child = |(i, leaf): (usize, T)| (Key(i.to_string()), Node::Leaf(leaf));
        Self {
            children: leaves.into_iter().enumerate().map(child).collect(),
        }
    }

    /// Whether the keys are `0..n`, for some `n` above 0.
    pub fn is_sequence(&self) -> bool {
        !self.children.is_empty() && self.keys().enumerate().all(|(i, key)| key == i.to_string())
    }

    /// The number of leaves, at any depth.
    pub fn len(&self) -> usize {
        self.values().count()
    }

    /// Whether there is no leaf.
    pub fn is_empty(&self) -> bool {
        self.values().next().is_none()
    }

    /// The number of keys in the longest key chain.
    pub fn depth(&self) -> usize {
        let below = |node: &Node<T>| {
            if let Node::Branch(branch) = node {
                branch.depth()
            } else {
                0
            }
        };
        self.children
            .values()
            .map(|node| 1 + below(node))
            .max()
            .unwrap_or(0)
    }

    /// The keys that lead to `chain`. A key that holds a `/` itself is found first.
    fn locate<'c>(&self, chain: &'c str) -> Option<Vec<&'c str>> {
        if self.children.contains_key(&Key::new(chain)) {
            return Some(vec![chain]);
        }
        let (key, rest) = chain.split_once('/')?;
        let Node::Branch(branch) = self.children.get(&Key::new(key))? else {
            return None;
        };
        Some([vec![key], branch.locate(rest)?].concat())
    }

    /// The branch that holds `chain`, and its last key.
    fn parent_mut(&mut self, chain: &str) -> Option<(&mut Self, Key)> {
        let keys = self.locate(chain)?;
        let (last, above) = keys.split_last()?;
        let parent = above.iter().try_fold(self, |parent, key| {
            match parent.children.get_mut(&Key::new(key))? {
                Node::Branch(branch) => Some(branch),
                Node::Leaf(_) => None,
            }
        });
        Some((parent?, Key::new(last)))
    }

    /// The leaf or branch at a key chain.
    pub fn node(&self, chain: &str) -> Option<&Node<T>> {
        self.children.get(&Key::new(chain)).or_else(|| {
            let (key, rest) = chain.split_once('/')?;
            self.branch(key)?.node(rest)
        })
    }

    /// The leaf at a key chain. Indexing does the same, but panics if there is none.
    ///
    /// ```
    /// let sizes = nd_core::container! { "a/b" => 3 };
    /// assert_eq!(sizes.get("a/b"), Some(&3));
    /// assert_eq!(sizes.get("a"), None);
    /// assert_eq!(sizes.branch("a").unwrap()["b"], 3);
    /// ```
    pub fn get(&self, chain: &str) -> Option<&T> {
        if let Node::Leaf(leaf) = self.node(chain)? {
            Some(leaf)
        } else {
            None
        }
    }

    /// The leaf at a key chain, to change.
    pub fn get_mut(&mut self, chain: &str) -> Option<&mut T> {
        let (parent, key) = self.parent_mut(chain)?;
        if let Node::Leaf(leaf) = parent.children.get_mut(&key)? {
            Some(leaf)
        } else {
            None
        }
    }

    /// The branch at a key chain.
    pub fn branch(&self, chain: &str) -> Option<&Self> {
        if let Node::Branch(branch) = self.node(chain)? {
            Some(branch)
        } else {
            None
        }
    }

    /// Puts a leaf at a key chain, making the branches above it, and returns what was there.
    ///
    /// Fails if a key is empty, if a leaf stands where a branch is needed, or past the depth limit.
    ///
    /// ```
    /// let mut sizes = nd_core::Container::new();
    /// sizes.insert("a/b", 3)?;
    /// assert!(sizes.insert("a/b/c", 4).is_err());
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn insert(&mut self, chain: &str, leaf: T) -> Result<Option<Node<T>>> {
        self.insert_node(chain, Node::Leaf(leaf))
    }

    /// Like [`insert`](Self::insert), for a leaf or a whole branch.
    pub fn insert_node(&mut self, chain: &str, node: Node<T>) -> Result<Option<Node<T>>> {
        let keys = self.route(chain, &node).during("insert")?;
        Ok(self.put(&keys, node))
    }

    /// Puts `node` under `key` itself, even if that is empty or holds a `/`. Such keys keep the
    /// names in an archive that cannot form a tree. Fails past the depth limit.
    pub fn insert_literal(&mut self, key: &str, node: Node<T>) -> Result<Option<Node<T>>> {
        check_depth(1 + node.depth()).during("insert_literal")?;
        Ok(self.put(&[key], node))
    }

    /// The keys under which `node` would be put.
    fn route<'c>(&self, chain: &'c str, node: &Node<T>) -> Result<Vec<&'c str>> {
        let existing = self.locate(chain);
        let is_new = existing.is_none();
        let keys = existing.unwrap_or_else(|| chain.split('/').collect());
        check_depth(keys.len() + node.depth())?;
        ensure!(
            !is_new || !keys.contains(&""),
            Key,
            "the key chain {chain:?} has an empty key"
        );
        let mut branch = self;
        for key in &keys[..keys.len() - 1] {
            match branch.children.get(&Key::new(key)) {
                Some(Node::Branch(next)) => branch = next,
                Some(Node::Leaf(_)) => {
                    return Err(error!(
                        Key,
                        "{chain:?} leads through the leaf {key:?}; remove that first"
                    ));
                }
                None => break,
            }
        }
        Ok(keys)
    }

    fn put(&mut self, keys: &[&str], node: Node<T>) -> Option<Node<T>> {
        match keys {
            [] => None,
            [key] => self.children.insert(Key::new(key), node),
            [key, rest @ ..] => match self
                .children
                .entry(Key::new(key))
                .or_insert(Node::Branch(Self::new()))
            {
                Node::Branch(branch) => branch.put(rest, node),
                Node::Leaf(_) => unreachable!("the route has no leaf in it"),
            },
        }
    }

    /// Takes out the leaf or branch at a key chain.
    ///
    /// ```
    /// use nd_core::{Node, container};
    ///
    /// let mut sizes = container! { "a/b" => 3, "c" => 4 };
    /// assert_eq!(sizes.remove("a/b"), Some(Node::Leaf(3)));
    /// assert_eq!(sizes.len(), 1);
    /// ```
    pub fn remove(&mut self, chain: &str) -> Option<Node<T>> {
        let (parent, key) = self.parent_mut(chain)?;
        parent.children.remove(&key)
    }

    /// Drops the leaves that `keep` refuses, and the branches which that empties.
    ///
    /// ```
    /// let mut sizes = nd_core::container! { "a/b" => 3, "c" => 4 };
    /// sizes.retain(|size| size % 2 == 0);
    /// assert_eq!(sizes, nd_core::container! { "c" => 4 });
    /// ```
    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        self.retain_leaves(&mut keep);
    }

    fn retain_leaves(&mut self, keep: &mut dyn FnMut(&T) -> bool) {
        self.children.retain(|_, node| match node {
            Node::Leaf(leaf) => keep(leaf),
            Node::Branch(branch) if branch.children.is_empty() => true,
            Node::Branch(branch) => {
                branch.retain_leaves(keep);
                !branch.children.is_empty()
            }
        });
    }

    fn missing(&self, chain: &str) -> crate::Error {
        let known: Vec<_> = self.key_chains().take(9).collect();
        let more = if known.len() > 8 { " and more" } else { "" };
        error!(
            Key,
            "there is no leaf at {chain:?}; the container has {:?}{more}",
            &known[..known.len().min(8)]
        )
    }
}

fn check_depth(depth: usize) -> Result<()> {
    ensure!(
        depth <= MAX_DEPTH,
        Limit,
        "a container of depth {depth} exceeds the limit of {MAX_DEPTH}"
    );
    Ok(())
}

impl<T> Index<&str> for Container<T> {
    type Output = T;

    #[track_caller]
    fn index(&self, chain: &str) -> &T {
        let Some(leaf) = self.get(chain) else {
            panic!("{}", self.missing(chain))
        };
        leaf
    }
}

impl<T> IndexMut<&str> for Container<T> {
    #[track_caller]
    fn index_mut(&mut self, chain: &str) -> &mut T {
        assert!(self.get(chain).is_some(), "{}", self.missing(chain));
        self.get_mut(chain).expect("the leaf was just found")
    }
}
