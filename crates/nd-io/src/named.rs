//! The names and tensors that a file of several arrays is made from, and the tree that it loads as.

use std::borrow::Borrow;
use std::collections::HashSet;

use nd_core::internal::ensure;
use nd_core::{Container, Node, Result, Tensor};

use crate::errors::in_member;

/// What a file of several arrays is made from: a [`Container`], whose key chains name them, a
/// [`NamedList`], or an array, slice or `Vec` of tensors, which are named `arr_0`, `arr_1` and so
/// on. The file keeps their order. This trait is sealed.
pub trait NamedArrays: sealed::Named {}

impl<A: sealed::Named + ?Sized> NamedArrays for A {}

/// Tensors with names, which a file lists in the order given. A [`Container`] would sort them.
///
/// ```
/// use nd_io::{NamedList, Npz, savez, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("data.npz");
/// savez(&path, NamedList::from_iter([("y", tensor![1]), ("x", tensor![2])]))?;
/// assert!(Npz::open(&path)?.names().eq(["y", "x"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct NamedList(Vec<(String, Tensor)>);

impl<S: Into<String>, T: Borrow<Tensor>> FromIterator<(S, T)> for NamedList {
    fn from_iter<I: IntoIterator<Item = (S, T)>>(pairs: I) -> Self {
        let owned = |(name, x): (S, T)| (name.into(), x.borrow().clone());
        Self(pairs.into_iter().map(owned).collect())
    }
}

pub(crate) type Pair<'a> = (String, &'a Tensor);

pub(crate) mod sealed {
    use super::*;

    pub trait Named {
        fn named(&self) -> Vec<Pair<'_>>;
    }

    impl Named for Container {
        fn named(&self) -> Vec<Pair<'_>> {
            self.iter().collect()
        }
    }

    impl Named for NamedList {
        fn named(&self) -> Vec<Pair<'_>> {
            self.0.iter().map(|(name, x)| (name.clone(), x)).collect()
        }
    }

    impl<T: Borrow<Tensor>> Named for [T] {
        fn named(&self) -> Vec<Pair<'_>> {
            let numbered = self.iter().enumerate();
            Vec::from_iter(numbered.map(|(index, x)| (format!("arr_{index}"), x.borrow())))
        }
    }

    impl<T: Borrow<Tensor>, const N: usize> Named for [T; N] {
        fn named(&self) -> Vec<Pair<'_>> {
            self[..].named()
        }
    }

    impl<T: Borrow<Tensor>> Named for Vec<T> {
        fn named(&self) -> Vec<Pair<'_>> {
            self[..].named()
        }
    }

    impl<A: Named + ?Sized> Named for &A {
        fn named(&self) -> Vec<Pair<'_>> {
            A::named(self)
        }
    }
}

pub(crate) fn check_distinct(arrays: &[Pair<'_>]) -> Result<()> {
    let mut names = HashSet::new();
    arrays.iter().try_for_each(|(name, _)| {
        in_member(name, || {
            ensure!(
                names.insert(name),
                Key,
                "two arrays have this name; rename one"
            );
            Ok(())
        })
    })
}

/// The tree whose key chains are the names of `members`. A structured member is a branch.
pub(crate) fn tree(members: Vec<(&str, Node)>) -> Result<Container> {
    graft(&Container::unflatten(members)?)
}

fn graft(members: &Container<Node>) -> Result<Container> {
    let mut tree = Container::new();
    for (key, child) in members.children() {
        let node = match child {
            Node::Leaf(member) => member.clone(),
            Node::Branch(branch) => Node::Branch(graft(branch)?),
        };
        tree.insert_literal(key, node)?;
    }
    Ok(tree)
}
