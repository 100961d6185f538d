//! The table of operations: the rows of `crates/nd-<family>/ops/<group>.toml`.
//! `xtask/README.md` lists their keys.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::options::{Enum, Options};
use crate::workspace::root;

/// The operations of one crate, `nd-<name>`.
#[derive(Debug)]
pub struct Family {
    pub name: String,
    pub groups: Vec<Group>,
}

/// The rows of one file.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Group {
    #[serde(skip)]
    pub name: String,
    #[serde(default, rename = "op")]
    pub ops: Vec<Op>,
    #[serde(default)]
    options: Vec<Options>,
    #[serde(default, rename = "enum")]
    enums: Vec<Enum>,
}

/// One operation.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Op {
    pub name: String,
    #[serde(default)]
    pub aliases: Vec<String>,
    #[serde(default)]
    pub arrays: Vec<String>,
    #[serde(default)]
    pub optional: Vec<String>,
    #[serde(default)]
    pub params: Vec<Param>,
    pub options: Option<String>,
    pub run: Option<String>,
    #[serde(default)]
    pub form: Form,
    pub method: Option<bool>,
    pub returns: Option<String>,
    #[serde(default)]
    pub python: Python,
    pub doc: String,
    #[serde(default)]
    pub example: String,
}

/// Where Python's function differs from Rust's.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Python {
    pub form: PythonForm,
    pub name: Option<String>,
    pub signature: Option<String>,
    pub defaults: BTreeMap<String, String>,
    pub method: Option<bool>,
    pub in_submodule: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PythonForm {
    /// The result is a new array.
    #[default]
    Compute,
    /// The result shares memory with the input, as in NumPy.
    View,
    /// nd-python has the function.
    Manual,
    /// Python has no such function.
    None,
}

/// What is generated for a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Form {
    /// The function, its `_into` form and its method.
    #[default]
    Compute,
    /// No `_into` form: the result shares storage, or its shape depends on the data.
    View,
    /// The crate has the function. Only a method is generated, if the row says what it `returns`.
    Manual,
}

/// A required argument that is not an array, written `name: Type`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Param {
    pub name: String,
    pub type_name: String,
}

impl TryFrom<String> for Param {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (name, type_name) = text
            .split_once(": ")
            .ok_or(format!("{text:?} is not `name: Type`"))?;
        Ok(Self {
            name: name.into(),
            type_name: type_name.into(),
        })
    }
}

impl Param {
    /// Primitives and `DType` are taken as they are, other types as `impl Into<Type>`.
    pub fn is_plain(&self) -> bool {
        self.type_name.starts_with(char::is_lowercase) || self.type_name == "DType"
    }
}

impl Op {
    /// The name and then the aliases.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.name)
            .chain(&self.aliases)
            .map(String::as_str)
    }

    /// The name of the one array argument if it is a list of arrays, written `*name`.
    pub fn list(&self) -> Option<&str> {
        self.arrays.first()?.strip_prefix('*')
    }

    /// The parameters and then the options.
    pub fn settings(&self) -> Vec<Param> {
        let options = self.options.iter().map(|type_name| Param {
            name: "options".into(),
            type_name: type_name.clone(),
        });
        self.params.iter().cloned().chain(options).collect()
    }

    /// Whether tensors and containers get a method of this name.
    pub fn has_method(&self) -> bool {
        (self.form != Form::Manual || self.returns.is_some())
            && self
                .method
                .unwrap_or(!self.arrays.is_empty() && self.list().is_none())
    }

    /// The first paragraph of the documentation, on one line.
    pub fn summary(&self) -> String {
        self.doc
            .trim()
            .split("\n\n")
            .next()
            .unwrap_or_default()
            .replace('\n', " ")
    }
}

impl Family {
    pub fn ops(&self) -> impl Iterator<Item = &Op> {
        self.groups.iter().flat_map(|group| &group.ops)
    }

    pub fn options(&self) -> impl Iterator<Item = &Options> {
        self.groups.iter().flat_map(|group| &group.options)
    }

    pub fn enums(&self) -> impl Iterator<Item = &Enum> {
        self.groups.iter().flat_map(|group| &group.enums)
    }

    pub fn options_named(&self, name: &str) -> Option<&Options> {
        self.options().find(|options| options.name == name)
    }

    /// The names of the enums and the options.
    pub fn type_names(&self) -> impl Iterator<Item = &str> {
        let enums = self.enums().map(|row| row.name.as_str());
        enums.chain(self.options().map(|row| row.name.as_str()))
    }

    /// The name of the trait, or the Python class, that holds the methods.
    pub fn methods_name(&self) -> String {
        format!(
            "{}{}Methods",
            self.name[..1].to_uppercase(),
            &self.name[1..]
        )
    }
}

/// `ConvTranspose` gives `conv_transpose`.
pub fn snake_case(name: &str) -> String {
    let letters = name.char_indices().flat_map(|(i, letter)| {
        let gap = (i > 0 && letter.is_uppercase()).then_some('_');
        gap.into_iter().chain(letter.to_lowercase())
    });
    letters.collect()
}

/// A name as Rust must spell it.
pub fn identifier(name: &str) -> String {
    if name == "where" {
        format!("r#{name}")
    } else {
        name.into()
    }
}

/// Reads the table of every crate that has one.
pub fn read() -> Result<Vec<Family>> {
    let family = |folder: &PathBuf| {
        let groups = sorted_entries(&folder.join("ops"))?
            .iter()
            .map(|file| read_group(file))
            .collect::<Result<_>>()?;
        Ok(Family {
            name: stem(folder).replace("nd-", ""),
            groups,
        })
    };
    sorted_entries(&root().join("crates"))?
        .iter()
        .filter(|folder| folder.join("ops").is_dir())
        .map(family)
        .collect()
}

fn read_group(file: &Path) -> Result<Group> {
    let group: Group =
        toml::from_str(&fs::read_to_string(file)?).with_context(|| file.display().to_string())?;
    for op in &group.ops {
        ensure!(
            op.form == Form::Manual || !op.example.is_empty(),
            "{} has no example",
            op.name
        );
        ensure!(
            op.list().is_none() || op.arrays.len() == 1,
            "{} has a list beside other arrays",
            op.name
        );
        let may_be_absent = |name| op.arrays.iter().skip(1).any(|array| array == name);
        ensure!(
            op.optional.iter().all(may_be_absent),
            "an `optional` of {} is not one of its arrays after the first",
            op.name
        );
    }
    for field in group.options.iter().flat_map(|options| &options.fields) {
        let (name, type_name) = (field.path(), field.declared_type());
        ensure!(
            !type_name.is_empty(),
            "the option {name:?} is not `name: Type`"
        );
        // Python's signature shows the default, so that of a number cannot be left to `Default`.
        let is_primitive = matches!(type_name, "bool" | "f64" | "isize" | "usize");
        ensure!(
            !is_primitive || field.default().is_some() || field.is_required(),
            "the option {name} needs a default: `{name}: {type_name} = ..`"
        );
    }
    for row in &group.enums {
        ensure!(!row.variants.is_empty(), "{} has no variants", row.name);
    }
    Ok(Group {
        name: stem(file),
        ..group
    })
}

pub fn sorted_entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().display().to_string()
}
