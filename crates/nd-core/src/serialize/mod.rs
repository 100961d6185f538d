//! serde support. The format is stable; `docs/files.md` describes it.

mod container;
mod tensor;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::DType;

/// As its NumPy name.
impl Serialize for DType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for DType {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(de::Error::custom)
    }
}
