//! A container as a map from each key to a `leaf` or a `branch`.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, DeserializeSeed, EnumAccess, MapAccess, VariantAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::container::MAX_DEPTH;
use crate::{Container, Node};

const VARIANTS: &[&str] = &["leaf", "branch"];

impl<T: Serialize> Serialize for Container<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.children())
    }
}

impl<T: Serialize> Serialize for Node<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Leaf(leaf) => serializer.serialize_newtype_variant("Node", 0, VARIANTS[0], leaf),
            Self::Branch(branch) => {
                serializer.serialize_newtype_variant("Node", 1, VARIANTS[1], branch)
            }
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Container<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        BranchAt(0, PhantomData).deserialize(deserializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Node<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        NodeAt(0, PhantomData).deserialize(deserializer)
    }
}

/// These count the depth on the way down, since not every format bounds its own recursion.
struct BranchAt<T>(usize, PhantomData<T>);
struct NodeAt<T>(usize, PhantomData<T>);

#[derive(Deserialize)]
#[serde(variant_identifier, rename_all = "lowercase")]
enum Variant {
    Leaf,
    Branch,
}

impl<'de, T: Deserialize<'de>> DeserializeSeed<'de> for BranchAt<T> {
    type Value = Container<T>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de, T: Deserialize<'de>> de::Visitor<'de> for BranchAt<T> {
    type Value = Container<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from keys to leaves and branches")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
        let mut branch = Container::new();
        while let Some(key) = entries.next_key::<String>()? {
            if self.0 == MAX_DEPTH {
                return Err(de::Error::custom(format!(
                    "the container is deeper than the limit of {MAX_DEPTH}"
                )));
            }
            let node = entries.next_value_seed(NodeAt(self.0 + 1, PhantomData))?;
            if branch
                .insert_literal(&key, node)
                .map_err(de::Error::custom)?
                .is_some()
            {
                return Err(de::Error::custom(format!("the key {key:?} is repeated")));
            }
        }
        Ok(branch)
    }
}

impl<'de, T: Deserialize<'de>> DeserializeSeed<'de> for NodeAt<T> {
    type Value = Node<T>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_enum("Node", VARIANTS, self)
    }
}

impl<'de, T: Deserialize<'de>> de::Visitor<'de> for NodeAt<T> {
    type Value = Node<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a leaf or a branch")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, node: A) -> Result<Self::Value, A::Error> {
        match node.variant()? {
            (Variant::Leaf, leaf) => leaf.newtype_variant().map(Node::Leaf),
            (Variant::Branch, branch) => branch
                .newtype_variant_seed(BranchAt(self.0, PhantomData))
                .map(Node::Branch),
        }
    }
}
