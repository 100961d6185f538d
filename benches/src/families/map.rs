//! ndkit's side of `rows/map.toml`.

use anyhow::Result;

use crate::{Call, Case};

pub fn call(case: &Case) -> Result<Call> {
    let x = case.input(0)?;
    Ok(match case.op() {
        "add" => {
            let y = case.input(1)?;
            Call::new(move || Ok(&x + &y))
        }
        _ => return Err(case.unknown_op()),
    })
}
