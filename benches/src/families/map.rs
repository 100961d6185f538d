//! ndkit's side of `rows/map.toml`.

use anyhow::{Context, Result};
use ndkit::DType;

use crate::{Call, Case};

pub fn call(case: &Case) -> Result<Call> {
    let x = case.input(0)?;
    macro_rules! unary {
        ($function:ident) => {
            Call::new(move || ndkit::$function(&x))
        };
    }
    macro_rules! binary {
        ($function:ident) => {
            match case.param::<f64>("scalar")? {
                Some(scalar) => Call::new(move || ndkit::$function(&x, scalar)),
                None => {
                    let y = case.input(1)?;
                    Call::new(move || ndkit::$function(&x, &y))
                }
            }
        };
    }
    Ok(match case.op() {
        "exp" => unary!(exp),
        "isinf" => unary!(isinf),
        "log" => unary!(log),
        "sin" => unary!(sin),
        "tanh" => unary!(tanh),
        "add" => binary!(add),
        "greater" => binary!(greater),
        "multiply" => binary!(multiply),
        "pow" => binary!(pow),
        "softmax" => Call::new(move || ndkit::softmax(&x, -1)),
        "astype" => {
            let dtype: DType = case
                .param::<String>("dtype")?
                .context("no dtype")?
                .parse()?;
            Call::new(move || x.astype(dtype))
        }
        "matmul" => {
            let y = case.input(1)?;
            Call::new(move || ndkit::matmul(&x, &y))
        }
        "ones_like" => Call::new(move || ndkit::ones_like(&x, ())),
        _ => return Err(case.unknown_op()),
    })
}
