//! The arguments of `nd-conv`.

use anyhow::Result;
use ndkit::{Convolve, Padding};
use serde_json::Value as Json;

use crate::args::{FromJson, choice};

impl FromJson for Padding {
    fn from_json(json: &Json) -> Result<Self> {
        match json {
            Json::String(_) => choice(json, &[("SAME", Self::SAME), ("VALID", Self::VALID)]),
            Json::Number(_) => isize::from_json(json).map(Self::from),
            _ => Vec::<(isize, isize)>::from_json(json).map(Self::from),
        }
    }
}

impl FromJson for Convolve {
    fn from_json(json: &Json) -> Result<Self> {
        let modes = [
            ("full", Self::full()),
            ("same", Self::same()),
            ("valid", Self::valid()),
        ];
        choice(json, &modes)
    }
}
