//! The arguments of `nd-linalg`.

use anyhow::Result;
use ndkit::{Integers, Tensordot};
use serde_json::Value as Json;

use crate::args::FromJson;

impl FromJson for Tensordot {
    fn from_json(json: &Json) -> Result<Self> {
        match json {
            Json::Array(_) => <(Integers, Integers)>::from_json(json).map(Self::from),
            _ => usize::from_json(json).map(Self::from),
        }
    }
}
