//! ndkit's side of `rows/resnet.toml`: the network of the `resnet` example.

#[path = "../../../crates/ndkit/examples/resnet/model.rs"]
mod model;

use anyhow::Result;
use ndkit::Container;

use self::model::ResNet;
use crate::{Call, Case};

pub fn call(case: &Case) -> Result<Call> {
    if case.op() != "resnet18" {
        return Err(case.unknown_op());
    }
    let network = ResNet::new(&Container::unflatten(case.weights()?)?)?;
    let images = case.input(0)?;
    Ok(Call::new(move || network.logits(&images)))
}
