//! The methods of `ndkit.random.Generator`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use nd_core::internal::Context;
use ndkit::{Generator, Permutation, Random, RandomIntegers, Scalar, Shape};
use pyo3::prelude::*;

use crate::call::{Call, Entry, Object};
use crate::error::{Error, Result};
use crate::exchange::number::PythonNumber;
use crate::exchange::refuse_masked;
use crate::execution::ArrayArgument;

/// The base class of `Generator`, which holds its state.
#[pyclass(frozen, subclass, module = "ndkit._native")]
#[derive(Debug)]
pub(crate) struct GeneratorBase(Mutex<Generator>);

#[pymethods]
impl GeneratorBase {
    #[new]
    fn new(seed: &Bound<'_, PyAny>) -> Result<Self> {
        refuse_masked(seed)?;
        let about = |error| Error::from(error).about(seed.py(), "`seed`, of up to 128 bits");
        let seed = seed.extract().map_err(about)?;
        Ok(Self(Mutex::new(Generator::from_u128(seed))))
    }

    fn _state(&self) -> Vec<u8> {
        self.lock().to_bytes()
    }

    fn _resume(&self, state: &[u8]) -> Result<()> {
        *self.lock() = Generator::from_bytes(state).during("Generator")?;
        Ok(())
    }
}

impl GeneratorBase {
    fn lock(&self) -> MutexGuard<'_, Generator> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) const ENTRIES: &[Entry] = &[
    ("random", random),
    ("uniform", uniform),
    ("standard_normal", standard_normal),
    ("normal", normal),
    ("integers", integers),
    ("permutation", permutation),
];

/// Calls a method of the generator `self`, or its `_into` form.
macro_rules! draw {
    ($call:ident, $method:ident / $into:ident($($argument:expr),+)) => {{
        let stream = $call.value("self")?.cast::<GeneratorBase>()?.get();
        match $call.execution.out() {
            None => $call.create(|| stream.lock().$method($($argument),+)),
            Some(_) => $call.fill(|out| stream.lock().$into($($argument,)+ out)),
        }
    }};
}

/// The argument `size`, or else the shape of `out`, or else that of one number.
fn size(call: &Call<'_, '_>) -> Result<Shape> {
    let of_out = || call.execution.out().map(|out| out.shape().into());
    Ok(call.optional("size")?.or_else(of_out).unwrap_or_default())
}

fn floats(call: &Call<'_, '_>) -> Result<(Shape, Random)> {
    Ok((
        size(call)?,
        call.set(Random::new(), "dtype", Random::dtype)?,
    ))
}

fn random(call: &Call<'_, '_>) -> Result<Object> {
    let (shape, options) = floats(call)?;
    draw!(call, random / random_into(shape, options))
}

fn uniform(call: &Call<'_, '_>) -> Result<Object> {
    let (low, high, (shape, options)) =
        (call.required("low")?, call.required("high")?, floats(call)?);
    draw!(call, uniform / uniform_into(low, high, shape, options))
}

fn standard_normal(call: &Call<'_, '_>) -> Result<Object> {
    let (shape, options) = floats(call)?;
    draw!(call, standard_normal / standard_normal_into(shape, options))
}

fn normal(call: &Call<'_, '_>) -> Result<Object> {
    let (loc, scale, (shape, options)) = (
        call.required("loc")?,
        call.required("scale")?,
        floats(call)?,
    );
    draw!(call, normal / normal_into(loc, scale, shape, options))
}

fn integers(call: &Call<'_, '_>) -> Result<Object> {
    let (first, shape): (Scalar, _) = (call.required("low")?, size(call)?);
    let (low, high) = call
        .optional("high")?
        .map_or((Scalar::Int(0), first), |high| (first, high));
    let options = call.set(RandomIntegers::new(), "dtype", RandomIntegers::dtype)?;
    let options = call.flag(options, "endpoint", RandomIntegers::endpoint)?;
    draw!(call, integers / integers_into(low, high, shape, options))
}

fn permutation(call: &Call<'_, '_>) -> Result<Object> {
    let x = call.operand("x")?;
    let x = match x.tensor() {
        Some(count) if count.ndim() == 0 && count.dtype().is_integer() => {
            ArrayArgument::PythonNumber(PythonNumber::Plain(count.get(())?))
        }
        _ => x,
    };
    let options = call.set(Permutation::new(), "axis", Permutation::axis)?;
    draw!(call, permutation / permutation_into(x.any(), options))
}
