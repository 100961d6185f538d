//! ndkit's side of `rows/reduce.toml`.

use anyhow::Result;
use ndarray::{ArrayD, Axis, NdFloat};
use ndkit::prelude::*;
use ndkit::{Axes, Element};

use crate::{Call, Case};

pub fn call(case: &Case) -> Result<Call> {
    let x = case.input(0)?;
    let listed = case.param_list::<isize>("axis")?;
    let axes = listed.as_ref().map_or(Axes::from(..), Axes::from);
    let axis = listed.as_ref().map_or(-1, |axes| axes[0]);
    let call = match case.op() {
        "sum" => Call::new(move || x.sum(axes.clone())),
        "prod" => Call::new(move || x.prod(axes.clone())),
        "mean" => Call::new(move || x.mean(axes.clone())),
        "max" => Call::new(move || x.max(axes.clone())),
        "argmax" => Call::new(move || x.argmax(axes.clone())),
        "var" => Call::new(move || x.var(axes.clone())),
        "nansum" => Call::new(move || x.nansum(axes.clone())),
        "median" => Call::new(move || x.median(axes.clone())),
        "cumulative_sum" => Call::new(move || x.cumulative_sum(axis)),
        "trapezoid" => {
            let mut options = Integrate::from(axis);
            if let Some(points) = case.inputs()?.get(1) {
                options = options.x(points);
            }
            Call::new(move || x.trapezoid(options.clone()))
        }
        _ => return Err(case.unknown_op()),
    };
    let x = case.input(0)?;
    Ok(match x.dtype() {
        DType::F32 => beside_ndarray::<f32>(call, case.op(), x.into_array()?, listed),
        DType::F64 => beside_ndarray::<f64>(call, case.op(), x.into_array()?, listed),
        _ => call,
    })
}

/// Adds ndarray's time, if one of its methods does the work.
fn beside_ndarray<T>(call: Call, op: &str, x: ArrayD<T>, axes: Option<Vec<isize>>) -> Call
where
    T: Element + NdFloat + num_traits::FromPrimitive,
{
    let axis = match axes.as_deref() {
        None if op == "sum" => return call.beside("ndarray", move || x.sum()),
        Some(&[axis]) => Axis(axis.rem_euclid(x.ndim() as isize) as usize),
        _ => return call,
    };
    match op {
        "sum" => call.beside("ndarray", move || x.sum_axis(axis)),
        "mean" => call.beside("ndarray", move || x.mean_axis(axis)),
        "var" => call.beside("ndarray", move || x.var_axis(axis, T::zero())),
        _ => call,
    }
}
