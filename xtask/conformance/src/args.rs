//! Turning the JSON arguments of a case into Rust values.

use std::cell::RefCell;
use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use ndkit::{Axes, Complex, DType, Integers, Scalar, Shape};
use serde_json::{Map, Value as Json};

/// The type of one argument.
pub trait FromJson: Sized {
    fn from_json(json: &Json) -> Result<Self>;
}

/// An options type, which is built from several arguments.
pub trait FromArgs: Sized {
    fn from_args(args: &Args<'_>) -> Result<Self>;
}

/// The named arguments of a call. It notes which are read, so that none is silently ignored.
#[derive(Debug)]
pub struct Args<'a> {
    values: &'a Map<String, Json>,
    read: RefCell<BTreeSet<String>>,
}

impl<'a> Args<'a> {
    pub fn new(values: &'a Map<String, Json>) -> Self {
        Self {
            values,
            read: RefCell::default(),
        }
    }

    /// The argument, unless it is missing or null.
    pub fn get<T: FromJson>(&self, name: &str) -> Result<Option<T>> {
        self.read.borrow_mut().insert(name.into());
        let json = self.values.get(name).filter(|json| !json.is_null());
        json.map(T::from_json)
            .transpose()
            .with_context(|| format!("argument {name}"))
    }

    pub fn required<T: FromJson>(&self, name: &str) -> Result<T> {
        self.get(name)?
            .with_context(|| format!("argument {name} is missing"))
    }

    /// `options` after `set`, if the argument is given.
    pub fn set<O, T: FromJson>(
        &self,
        options: O,
        name: &str,
        set: impl FnOnce(O, T) -> O,
    ) -> Result<O> {
        Ok(match self.get(name)? {
            Some(value) => set(options, value),
            None => options,
        })
    }

    /// `options` after `set`, if the argument is true.
    pub fn flag<O>(&self, options: O, name: &str, set: impl FnOnce(O) -> O) -> Result<O> {
        self.set(
            options,
            name,
            |options, on| if on { set(options) } else { options },
        )
    }

    pub fn check_all_read(&self) -> Result<()> {
        let read = self.read.borrow();
        let ignored: Vec<_> = self
            .values
            .keys()
            .filter(|name| !read.contains(*name))
            .collect();
        ensure!(
            ignored.is_empty(),
            "the arguments {ignored:?} were not passed on"
        );
        Ok(())
    }
}

/// The one of `choices` that `json` names.
pub fn choice<T: Clone>(json: &Json, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(name, _)| json == name);
    found
        .map(|(_, value)| value.clone())
        .with_context(|| format!("{json} is not a known choice"))
}

macro_rules! by_serde {
    ($($type:ty),+) => {$(
        impl FromJson for $type {
            fn from_json(json: &Json) -> Result<Self> {
                Ok(serde::Deserialize::deserialize(json)?)
            }
        }
    )+};
}

by_serde!(bool, u8, u32, u64, usize, i32, i64, isize, String, Json);

/// `"nan"`, `"inf"` and `"-inf"` are strings.
impl FromJson for f64 {
    fn from_json(json: &Json) -> Result<Self> {
        json.as_f64()
            .or_else(|| json.as_str()?.parse().ok())
            .with_context(|| format!("{json} is not a number"))
    }
}

impl FromJson for Complex<f64> {
    fn from_json(json: &Json) -> Result<Self> {
        <(f64, f64)>::from_json(json).map(|(re, im)| Self::new(re, im))
    }
}

impl FromJson for Scalar {
    fn from_json(json: &Json) -> Result<Self> {
        Ok(match json {
            Json::Bool(value) => Self::Bool(*value),
            Json::Number(number) if !number.is_f64() => {
                Self::Int(number.as_i128().context("an integer")?)
            }
            Json::Object(_) => Self::Complex(Complex::from_json(&json["complex"])?),
            _ => Self::Float(f64::from_json(json)?),
        })
    }
}

impl FromJson for DType {
    fn from_json(json: &Json) -> Result<Self> {
        Ok(String::from_json(json)?.parse()?)
    }
}

/// An axis, or `"flat"` for NumPy's `None`.
impl FromJson for Option<isize> {
    fn from_json(json: &Json) -> Result<Self> {
        (json != "flat").then(|| isize::from_json(json)).transpose()
    }
}

/// A single value is a list of one.
impl<T: FromJson> FromJson for Vec<T> {
    fn from_json(json: &Json) -> Result<Self> {
        json.as_array()
            .map_or(std::slice::from_ref(json), |items| items)
            .iter()
            .map(T::from_json)
            .collect()
    }
}

impl<A: FromJson, B: FromJson> FromJson for (A, B) {
    fn from_json(json: &Json) -> Result<Self> {
        let Some([a, b]) = json.as_array().map(Vec::as_slice) else {
            bail!("{json} is not a pair")
        };
        Ok((A::from_json(a)?, B::from_json(b)?))
    }
}

impl FromJson for Shape {
    fn from_json(json: &Json) -> Result<Self> {
        Vec::<usize>::from_json(json).map(Self::from)
    }
}

impl FromJson for Integers {
    fn from_json(json: &Json) -> Result<Self> {
        Vec::<isize>::from_json(json).map(Self::from)
    }
}

/// `"all"` is `..`.
impl FromJson for Axes {
    fn from_json(json: &Json) -> Result<Self> {
        if json == "all" {
            Ok(Self::from(..))
        } else {
            Vec::<isize>::from_json(json).map(Self::from)
        }
    }
}

/// As options, the argument `axes` or `axis`, by default all.
impl FromArgs for Axes {
    fn from_args(args: &Args<'_>) -> Result<Self> {
        Ok(args.get("axes")?.or(args.get("axis")?).unwrap_or_default())
    }
}
