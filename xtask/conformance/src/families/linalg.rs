//! The options of `nd-linalg`.

use anyhow::Result;
use ndkit::{Integers, Tensordot, Vecdot};
use serde_json::Value as Json;

use crate::args::{Args, FromArgs, FromJson};

impl FromArgs for Vecdot {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        args.set(Self::new(), "axis", Self::axis)
    }
}

impl FromArgs for Tensordot {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        match args.get::<Json>("axes")? {
            None => Ok(Self::new()),
            Some(pair @ Json::Array(_)) => <(Integers, Integers)>::from_json(&pair).map(Self::from),
            Some(count) => usize::from_json(&count).map(Self::from),
        }
    }
}
