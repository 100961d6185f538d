//! ndkit's side of `rows/map.toml`.

use anyhow::{Context, Result};
use ndkit::DType;

use crate::{Call, Case};

pub fn call(case: &Case) -> Result<Call> {
    let mut x = case.input(0)?;
    let axis = || case.param::<isize>("axis")?.context("no axis");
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
        "divide" => binary!(divide),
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
        "add_and_subtract" => {
            let y = case.input(1)?;
            Call::new(move || {
                x += &y;
                x -= &y;
                Ok(x.clone())
            })
        }
        "take" => {
            let (indices, axis) = (case.input(1)?, axis()?);
            Call::new(move || ndkit::take(&x, &indices, axis))
        }
        "take_along_axis" => {
            let (indices, axis) = (case.input(1)?, axis()?);
            Call::new(move || ndkit::take_along_axis(&x, &indices, axis))
        }
        "index_put" => {
            let (indices, value) = (
                case.input(1)?,
                case.param::<f64>("scalar")?.context("no scalar")?,
            );
            Call::new(move || ndkit::index_put(&mut x, &indices, value).map(|()| x.clone()))
        }
        "roll" => {
            let (shift, axis) = (case.param::<isize>("shift")?.context("no shift")?, axis()?);
            Call::new(move || ndkit::roll(&x, shift, axis))
        }
        "concat" => {
            let (arrays, axis) = (case.inputs()?, axis()?);
            Call::new(move || ndkit::concat(&arrays, axis))
        }
        "ones_like" => Call::new(move || ndkit::ones_like(&x, ())),
        _ => return Err(case.unknown_op()),
    })
}
