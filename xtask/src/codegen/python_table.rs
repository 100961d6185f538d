//! `bindings.toml`: what the Python package needs to know beyond the rows of the table.

use std::collections::BTreeMap;
use std::fs;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::table::{Family, Form, Op};
use crate::workspace::root;

/// The contents of the file, which explains them.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bindings {
    handwritten: Vec<String>,
    omitted: Vec<String>,
    views: Vec<String>,
    in_submodule: Vec<String>,
    without_method: Vec<String>,
    annotations: BTreeMap<String, String>,
    options: BTreeMap<String, Options>,
    functions: BTreeMap<String, Overrides>,
}

/// How keywords fill one options type.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    pub new: Option<String>,
    pub keywords: Vec<Keyword>,
    signature: String,
    method: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Overrides {
    name: Option<String>,
    signature: Option<String>,
    #[serde(default)]
    defaults: BTreeMap<String, String>,
}

/// A keyword, written `name: Type = default -> setter`. The last two parts are optional.
#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Keyword {
    pub name: String,
    pub type_name: String,
    default: Option<String>,
    pub setter: String,
}

impl TryFrom<String> for Keyword {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (name, rest) = text
            .split_once(": ")
            .ok_or(format!("{text:?} is not `name: Type`"))?;
        let (rest, setter) = rest.split_once(" -> ").unwrap_or((rest, name));
        let (type_name, default) = split_default(rest);
        Ok(Self {
            name: name.into(),
            type_name: type_name.into(),
            default: default.map(Into::into),
            setter: setter.into(),
        })
    }
}

fn split_default(text: &str) -> (&str, Option<&str>) {
    let parts = text.split_once('=');
    parts.map_or((text, None), |(head, default)| {
        (head.trim(), Some(default.trim()))
    })
}

/// One function of the package.
#[derive(Debug)]
pub struct Function<'a> {
    pub op: &'a Op,
    pub rust_name: &'a str,
    pub name: &'a str,
    pub options: Option<&'a Options>,
    /// The parameters as Python declares them.
    pub signature: String,
    /// Those of the method, if there is one.
    pub method: Option<String>,
    pub is_view: bool,
    pub in_submodule: bool,
}

pub fn read() -> Result<Bindings> {
    toml::from_str(&fs::read_to_string(
        root().join("crates/nd-python/bindings.toml"),
    )?)
    .context("bindings.toml")
}

fn has(names: &[String], name: &str) -> bool {
    names.iter().any(|listed| listed == name)
}

impl Bindings {
    /// The functions that are generated for `family`. A row that is not described yet has none, so
    /// that an operation can be added in Rust first; a test then asks for the description.
    pub fn functions<'a>(&'a self, family: &'a Family) -> Result<Vec<Function<'a>>> {
        let described = self.wanted(family).filter(|(op, _)| self.describes(op));
        described
            .map(|(op, name)| {
                self.function(op, name)
                    .with_context(|| format!("bindings.toml: {name}"))
            })
            .collect()
    }

    fn wanted<'a>(&self, family: &'a Family) -> impl Iterator<Item = (&'a Op, &'a str)> {
        let names = family
            .ops()
            .flat_map(|op| op.names().map(move |name| (op, name)));
        names.filter(|(_, name)| !has(&self.handwritten, name) && !has(&self.omitted, name))
    }

    fn describes(&self, op: &Op) -> bool {
        op.form != Form::Manual
            && op
                .options
                .iter()
                .all(|name| self.options.contains_key(name))
            && op
                .params
                .iter()
                .all(|param| self.annotations.contains_key(&param.type_name))
    }

    fn function<'a>(&'a self, op: &'a Op, rust_name: &'a str) -> Result<Function<'a>> {
        let overrides = self
            .functions
            .get(rust_name)
            .or(self.functions.get(&op.name));
        let name = overrides
            .and_then(|overrides| overrides.name.as_deref())
            .unwrap_or(rust_name);
        let options = op.options.as_ref().map(|name| &self.options[name]);
        let tail = overrides
            .and_then(|overrides| overrides.signature.clone())
            .unwrap_or_else(|| {
                let params = op.params.iter().map(|param| param.name.as_str());
                let keywords = options.map(|options| options.signature.as_str());
                params.chain(keywords).collect::<Vec<_>>().join(", ")
            });
        let method_tail = options
            .and_then(|options| options.method.as_ref())
            .unwrap_or(&tail);
        let has_method = op.has_method() && !has(&self.without_method, name);
        Ok(Function {
            op,
            rust_name,
            name,
            options,
            signature: self.signature(op, &tail, overrides)?,
            method: has_method
                .then(|| self.signature(op, method_tail, overrides))
                .transpose()?,
            is_view: has(&self.views, name),
            in_submodule: has(&self.in_submodule, name),
        })
    }

    /// The arrays, the parameters that `tail` names, and `out`.
    fn signature(&self, op: &Op, tail: &str, overrides: Option<&Overrides>) -> Result<String> {
        let declare = |array: &String| match array.strip_prefix('*') {
            Some(list) => format!("{list}: Arrays"),
            None => format!("{array}: ArrayLike"),
        };
        let mut parts: Vec<_> = op.arrays.iter().map(declare).collect();
        let tail: Vec<_> = tail.split(", ").filter(|part| !part.is_empty()).collect();
        if !parts.is_empty() && !tail.contains(&"/") {
            // An array with a telling name, such as `filters`, may be passed by it.
            let anonymous = op.arrays[1..]
                .iter()
                .take_while(|name| name.starts_with('x'));
            parts.insert(1 + anonymous.count(), "/".into());
        }
        for &part in &tail {
            parts.push(match part {
                "/" | "*" => part.into(),
                _ => self.parameter(op, part, overrides)?,
            });
        }
        if op.form == Form::Compute {
            parts.extend((!tail.contains(&"*")).then(|| "*".into()));
            parts.push("out: Out = None".into());
        }
        Ok(parts.join(", "))
    }

    fn parameter(&self, op: &Op, part: &str, overrides: Option<&Overrides>) -> Result<String> {
        let (name, default) = split_default(part);
        let mut keywords = op
            .options
            .iter()
            .flat_map(|options| &self.options[options].keywords);
        let (type_name, usual) = match op.params.iter().find(|param| param.name == name) {
            Some(param) => (&param.type_name, None),
            None => keywords
                .find(|keyword| keyword.name == name)
                .map(|keyword| (&keyword.type_name, keyword.default.as_deref()))
                .with_context(|| format!("there is no parameter or keyword `{name}`"))?,
        };
        let annotation = self.annotations.get(type_name);
        let annotation = annotation.with_context(|| format!("`{type_name}` has no annotation"))?;
        let overridden = overrides.and_then(|overrides| overrides.defaults.get(name));
        Ok(match overridden.map(String::as_str).or(default).or(usual) {
            Some("None") if !annotation.ends_with("None") => {
                format!("{name}: {annotation} | None = None")
            }
            Some(default) => format!("{name}: {annotation} = {default}"),
            None => format!("{name}: {annotation}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codegen::table;

    #[test]
    fn every_operation_is_described() {
        let (bindings, families) = (read().unwrap(), table::read().unwrap());
        let wanted = families.iter().flat_map(|family| bindings.wanted(family));
        let skipped: Vec<_> = wanted
            .filter(|(op, _)| !bindings.describes(op))
            .map(|(_, name)| name)
            .collect();
        assert!(
            skipped.is_empty(),
            "bindings.toml says nothing of {skipped:?}"
        );
    }

    #[test]
    fn every_name_is_that_of_an_operation() {
        let (bindings, families) = (read().unwrap(), table::read().unwrap());
        let known: Vec<_> = families
            .iter()
            .flat_map(Family::ops)
            .flat_map(Op::names)
            .collect();
        let Bindings {
            handwritten,
            omitted,
            functions,
            ..
        } = &bindings;
        let named = handwritten.iter().chain(omitted).chain(functions.keys());
        let unknown: Vec<_> = named
            .filter(|name| !known.contains(&name.as_str()))
            .collect();
        assert!(unknown.is_empty(), "the table has no {unknown:?}");
    }
}
