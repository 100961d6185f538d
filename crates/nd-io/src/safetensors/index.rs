//! The index of a sharded model: JSON whose `weight_map` names the file of each tensor.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use nd_core::Result;
use nd_core::internal::{ensure, error};
use serde_json::Value;

use crate::errors::excerpt;

pub(super) struct Index {
    /// The shard of each tensor, relative to the index's folder.
    pub(super) shards: BTreeMap<String, String>,
    pub(super) metadata: BTreeMap<String, String>,
}

impl Index {
    pub(super) fn parse(json: &[u8]) -> Result<Self> {
        let refuse = |why: &dyn std::fmt::Display| {
            error!(
                Format,
                "this is text, not a safetensors file, nor the JSON index of one: {why}"
            )
        };
        let root: Value = serde_json::from_slice(json).map_err(|error| refuse(&error))?;
        let weight_map = root["weight_map"].as_object();
        let (mut shards, mut metadata) = (BTreeMap::new(), BTreeMap::new());
        for (name, shard) in weight_map.ok_or_else(|| refuse(&"it has no \"weight_map\""))? {
            let shard = shard.as_str();
            let shard = shard.ok_or_else(|| refuse(&"a shard's name is no string"))?;
            // Symbolic links may lead elsewhere, as those in Hugging Face's cache do.
            let stays = |part| matches!(part, Component::Normal(_) | Component::CurDir);
            ensure!(
                Path::new(shard).components().all(stays),
                Format,
                "the shard {} lies outside the folder of the index",
                excerpt(shard)
            );
            shards.insert(name.clone(), shard.into());
        }
        for (key, value) in root["metadata"].as_object().into_iter().flatten() {
            let text = value.as_str().map_or_else(|| value.to_string(), Into::into);
            metadata.insert(key.clone(), text);
        }
        Ok(Self { shards, metadata })
    }
}
