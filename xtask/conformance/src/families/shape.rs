//! The arguments and calls of `nd-shape`.

use anyhow::{Context, Result, bail};
use ndkit::ndarray::SliceInfoElem;
use ndkit::{
    PadWidth, Sections, Shape, SliceRange, Slices, Split, Subscript, SubscriptItem, Tensor,
};
use serde_json::Value as Json;

use crate::args::{FromArgs, FromJson, choice};
use crate::call::Call;
use crate::value::Value;

impl FromJson for PadWidth {
    fn from_json(json: &Json) -> Result<Self> {
        match json {
            Json::Array(_) => Vec::<(usize, usize)>::from_json(json).map(Self::from),
            _ => usize::from_json(json).map(Self::from),
        }
    }
}

impl FromJson for Sections {
    fn from_json(json: &Json) -> Result<Self> {
        match json {
            Json::Array(_) => Vec::<isize>::from_json(json).map(Self::from),
            _ => usize::from_json(json).map(Self::from),
        }
    }
}

/// The start, the stop and the step of a slice, any of which may be null.
fn bounds(json: &Json) -> Result<(Option<isize>, Option<isize>, isize)> {
    let (start, stop, step): (_, _, Option<_>) = serde_json::from_value(json.clone())?;
    Ok((start, stop, step.unwrap_or(1)))
}

impl FromJson for SubscriptItem {
    fn from_json(json: &Json) -> Result<Self> {
        Ok(match json {
            Json::Null => Self::NewAxis,
            Json::String(_) => choice(json, &[("...", Self::Ellipsis)])?,
            Json::Bool(keep) => Self::from(*keep),
            Json::Number(_) => Self::Integer(isize::from_json(json)?),
            Json::Object(_) => Self::Array(Tensor::from_json(json)?),
            Json::Array(_) => {
                let (start, stop, step) = bounds(json)?;
                SliceRange::new(start, stop).step(step).into()
            }
        })
    }
}

impl FromJson for Subscript {
    fn from_json(json: &Json) -> Result<Self> {
        Vec::<SubscriptItem>::from_json(json).map(Self::from)
    }
}

impl FromJson for SliceInfoElem {
    fn from_json(json: &Json) -> Result<Self> {
        Ok(match json {
            Json::Null => Self::NewAxis,
            Json::Number(_) => Self::Index(isize::from_json(json)?),
            _ => {
                let (start, end, step) = bounds(json)?;
                let start = start.unwrap_or(0);
                Self::Slice { start, end, step }
            }
        })
    }
}

impl FromJson for Slices {
    fn from_json(json: &Json) -> Result<Self> {
        Vec::<SliceInfoElem>::from_json(json).map(Self::from)
    }
}

fn first<'a>(call: &'a Call<'_>) -> Result<&'a Tensor> {
    call.arrays.first().context("there is no array")?.tensor()
}

pub fn index_put(call: &Call<'_>) -> Result<Value> {
    let subscript: Subscript = call.args.required("subscript")?;
    let mut x = first(call)?.clone();
    match call.arrays {
        [_, Value::Tensor(values)] => ndkit::index_put(&mut x, subscript, values)?,
        [_, Value::Scalar(value)] => ndkit::index_put(&mut x, subscript, value)?,
        _ => bail!("it takes a tensor and the values"),
    }
    Ok(x.into())
}

pub fn broadcast_arrays(call: &Call<'_>) -> Result<Value> {
    Ok(ndkit::broadcast_arrays(call.tensors()?)?.into())
}

pub fn broadcast_shapes(call: &Call<'_>) -> Result<Value> {
    let shape = ndkit::broadcast_shapes(call.args.required::<Vec<Shape>>("shapes")?)?;
    Ok(Tensor::from_iter(shape.into_iter().map(|len| len as i64)).into())
}

pub fn unstack(call: &Call<'_>) -> Result<Value> {
    Ok(ndkit::unstack(first(call)?, Split::from_args(&call.args)?)?.into())
}

pub fn split(call: &Call<'_>) -> Result<Value> {
    let sections: Sections = call.args.required("sections")?;
    Ok(ndkit::split(first(call)?, sections, Split::from_args(&call.args)?)?.into())
}

pub fn array_split(call: &Call<'_>) -> Result<Value> {
    let sections: Sections = call.args.required("sections")?;
    Ok(ndkit::array_split(first(call)?, sections, Split::from_args(&call.args)?)?.into())
}
