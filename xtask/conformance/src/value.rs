//! The inputs and results of cases.

use std::fmt;

use anyhow::{Context, Result, bail};
use nd_core::internal::Any;
use ndkit::{Complex, Container, DType, Scalar, Tensor};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::args::FromJson;

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Json")]
pub enum Value {
    Tensor(Tensor),
    Scalar(Scalar),
    Tree(Container<Value>),
    List(Vec<Value>),
    /// Expected: a tensor of which only the dtype and the shape are known.
    Shaped(DType, Vec<usize>),
    /// Expected: an error of the kind with this name.
    Error(String),
}

impl Value {
    pub fn operand(&self) -> Result<Any<'_>> {
        match self {
            Self::Tensor(tensor) => Ok(Any::Tensor(tensor)),
            Self::Scalar(scalar) => Ok(Any::Scalar(*scalar)),
            other => bail!("{other} is not an operand"),
        }
    }

    pub fn tensor(&self) -> Result<&Tensor> {
        let Self::Tensor(tensor) = self else {
            bail!("{self} is not a tensor")
        };
        Ok(tensor)
    }

    /// The value with `change` applied to every tensor in it.
    pub fn map_tensors(
        &self,
        change: &dyn Fn(&Tensor) -> ndkit::Result<Tensor>,
    ) -> ndkit::Result<Self> {
        Ok(match self {
            Self::Tensor(tensor) => Self::Tensor(change(tensor)?),
            Self::Tree(tree) => Self::Tree(tree.try_map(|leaf| leaf.map_tensors(change))?),
            other => other.clone(),
        })
    }

    /// A tree of tensors as ndkit takes it.
    pub fn container(&self) -> Option<Container> {
        let Self::Tree(tree) = self else { return None };
        tree.values()
            .all(|leaf| leaf.tensor().is_ok())
            .then(|| tree.map(|leaf| leaf.tensor().expect("checked").clone()))
    }
}

impl From<Tensor> for Value {
    fn from(tensor: Tensor) -> Self {
        Self::Tensor(tensor)
    }
}

impl From<Container> for Value {
    fn from(container: Container) -> Self {
        Self::Tree(container.map(|leaf| leaf.clone().into()))
    }
}

impl From<Vec<Tensor>> for Value {
    fn from(tensors: Vec<Tensor>) -> Self {
        Self::List(tensors.into_iter().map(Self::Tensor).collect())
    }
}

impl TryFrom<Json> for Value {
    type Error = anyhow::Error;

    fn try_from(json: Json) -> Result<Self> {
        Self::from_json(&json)
    }
}

impl FromJson for Value {
    fn from_json(json: &Json) -> Result<Self> {
        Ok(if json.is_array() {
            Self::List(Vec::from_json(json)?)
        } else if let Some(tree) = json["tree"].as_object() {
            let leaves = tree
                .iter()
                .map(|(chain, leaf)| Ok((chain, Self::from_json(leaf)?)));
            Self::Tree(Container::unflatten(leaves.collect::<Result<Vec<_>>>()?)?)
        } else if let Some(kind) = json["error"].as_str() {
            Self::Error(kind.into())
        } else if json.get("data").is_some() {
            Self::Tensor(Tensor::from_json(json)?)
        } else if json.get("dtype").is_some() {
            Self::Shaped(
                DType::from_json(&json["dtype"])?,
                Vec::from_json(&json["shape"])?,
            )
        } else {
            Self::Scalar(Scalar::from_json(json)?)
        })
    }
}

/// `data` holds the elements in row-major order, or one that fills the shape.
impl FromJson for Tensor {
    fn from_json(json: &Json) -> Result<Self> {
        let (dtype, data) = (DType::from_json(&json["dtype"])?, &json["data"]);
        let shape: Vec<usize> = Vec::from_json(&json["shape"])?;
        let flat = match dtype {
            DType::Bool => Self::from(Vec::<bool>::from_json(data)?),
            DType::Unicode(_) => Self::from_strings(Vec::<String>::from_json(data)?)?,
            DType::Bytes(_) => Self::from_byte_strings(Vec::<Vec<u8>>::from_json(data)?)?,
            _ if dtype.is_unsigned_integer() => Self::from(Vec::<u64>::from_json(data)?),
            _ if dtype.is_float() => Self::from(Vec::<f64>::from_json(data)?),
            _ if dtype.is_complex() => Self::from(Vec::<Complex<f64>>::from_json(data)?),
            _ => Self::from(Vec::<i64>::from_json(data)?),
        };
        let flat = flat.astype(dtype)?;
        let filled = if flat.size() == 1 {
            flat.reshape(())?.broadcast_to(shape)?.copy()
        } else {
            flat.reshape(shape)
        };
        filled.context("the data does not fill the shape")
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tensor(tensor) => write!(f, "{tensor:?}"),
            Self::Scalar(scalar) => write!(f, "{scalar}"),
            Self::Tree(tree) => write!(f, "{tree}"),
            Self::List(items) => items.iter().try_for_each(|item| writeln!(f, "- {item}")),
            Self::Shaped(dtype, shape) => write!(f, "a {dtype} tensor of shape {shape:?}"),
            Self::Error(kind) => write!(f, "an error of kind {kind}"),
        }
    }
}
