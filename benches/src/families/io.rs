//! ndkit's side of `rows/io.toml`.

use anyhow::Result;

use crate::{Call, Case};

pub fn call(case: &Case) -> Result<Call> {
    Err(case.unknown_op())
}
