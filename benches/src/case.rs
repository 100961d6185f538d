//! A row with its inputs drawn: all that a family's module is given.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Error, Result, anyhow};
use ndkit::Tensor;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::input::{Drawn, Input};
use crate::tensors::{self, ArrayFile};
use crate::weights::Model;

/// The keys of a row that say what to run.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Work {
    op: String,
    inputs: Vec<Input>,
    #[serde(default)]
    params: Map<String, Value>,
    weights: Option<Model>,
    /// Whether to show the time that merely reading the first input takes.
    #[serde(default)]
    bandwidth: bool,
}

/// A row with its inputs drawn.
#[derive(Debug)]
pub struct Case {
    work: Work,
    inputs: Vec<Rc<Drawn>>,
    weights: Vec<(String, Drawn)>,
    folder: PathBuf,
}

impl Case {
    /// Draws the inputs, which are the same in every run. Files go into `folder`.
    pub fn draw(work: Work, folder: &Path) -> Result<Self> {
        let mut inputs = Vec::new();
        for (seed, input) in (0..).zip(&work.inputs) {
            inputs.push(Rc::new(input.draw(seed)?));
            if input.csv {
                input.write_csv(seed, &folder.join(format!("input{seed}.csv")))?;
            }
        }
        let named = work.weights.map(Model::weights).unwrap_or_default();
        let weights = (inputs.len() as u64..)
            .zip(named)
            .map(|(seed, (name, input))| Ok((name, input.draw(seed)?)))
            .collect::<Result<_>>()?;
        Ok(Self {
            work,
            inputs,
            weights,
            folder: folder.into(),
        })
    }

    /// Writes the inputs and weights to files for the peers, and returns where they are.
    pub fn share(&self) -> Result<Value> {
        let write = |name: &str, drawn: &Drawn| {
            let path = self.path(&format!("{name}.bin"));
            ArrayFile::write(path, drawn.element, &drawn.shape, drawn.bytes())
        };
        let inputs = (self.inputs.iter().enumerate())
            .map(|(index, drawn)| write(&format!("input{index}"), drawn))
            .collect::<Result<Vec<_>>>()?;
        let weights = (self.weights.iter())
            .map(|(name, drawn)| Ok((name.clone(), json!(write(name, drawn)?))))
            .collect::<Result<Map<_, _>>>()?;
        Ok(json!({ "inputs": inputs, "weights": weights }))
    }

    /// The row's `op`.
    pub fn op(&self) -> &str {
        &self.work.op
    }

    /// The error for an `op` that the family does not have.
    pub fn unknown_op(&self) -> Error {
        anyhow!("benches/src/families has no call for {:?}", self.op())
    }

    /// A new tensor with the values of the row's input at `index`.
    pub fn input(&self, index: usize) -> Result<Tensor> {
        let drawn = (self.inputs.get(index))
            .with_context(|| format!("{} needs {} inputs", self.op(), index + 1))?;
        tensors::build(drawn, self.work.inputs[index].permute.as_deref())
    }

    /// All of the row's inputs.
    pub fn inputs(&self) -> Result<Vec<Tensor>> {
        (0..self.inputs.len()).map(|at| self.input(at)).collect()
    }

    /// The weights of the row's model, named and shaped as in its safetensors file.
    pub fn weights(&self) -> Result<Vec<(String, Tensor)>> {
        (self.weights.iter())
            .map(|(name, drawn)| Ok((name.clone(), tensors::build(drawn, None)?)))
            .collect()
    }

    /// The parameter `name`, if the row has it.
    pub fn param<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let value = self.work.params.get(name).map(T::deserialize);
        (value.transpose()).with_context(|| format!("bad parameter {name}"))
    }

    /// A parameter that may be one value or a list of them, such as `axis` or `stride`.
    pub fn param_list<T: DeserializeOwned>(&self, name: &str) -> Result<Option<Vec<T>>> {
        match self.work.params.get(name) {
            Some(Value::Array(_)) => self.param(name),
            _ => Ok(self.param(name)?.map(|value| vec![value])),
        }
    }

    /// A file in a folder that is emptied after the row. With `csv = true`, `input0.csv` is there.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub(crate) fn bandwidth_input(&self) -> Option<Rc<Drawn>> {
        self.inputs.first().filter(|_| self.work.bandwidth).cloned()
    }
}
