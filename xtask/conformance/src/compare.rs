//! Whether a result is the expected one.

use anyhow::{Result, bail, ensure};
use ndkit::{Complex, DType, Tensor};
use serde::Deserialize;

use crate::value::Value;

/// The error allowed in a floating-point element is the sum of these. Other dtypes are exact.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tolerance {
    /// As a share of the expected element.
    relative: f64,
    absolute: f64,
    /// As a share of the largest finite expected element.
    of_largest: f64,
}

pub fn compare(expected: &Value, actual: &Value, tolerance: &Tolerance) -> Result<()> {
    match (expected, actual) {
        (Value::Tensor(expected), Value::Tensor(actual)) => {
            compare_tensors(expected, actual, tolerance)
        }
        (Value::Shaped(dtype, shape), Value::Tensor(actual)) => {
            compare_kinds(*dtype, shape, actual)
        }
        (Value::Tree(expected), Value::Tree(actual)) => {
            ensure!(
                expected.key_chains().eq(actual.key_chains()),
                "the keys differ"
            );
            expected
                .values()
                .zip(actual.values())
                .try_for_each(|(e, a)| compare(e, a, tolerance))
        }
        (Value::List(expected), Value::List(actual)) if expected.len() == actual.len() => expected
            .iter()
            .zip(actual)
            .try_for_each(|(e, a)| compare(e, a, tolerance)),
        (Value::Scalar(expected), Value::Scalar(actual)) if expected == actual => Ok(()),
        (Value::Error(expected), Value::Error(actual)) if expected == actual => Ok(()),
        _ => bail!("the result differs"),
    }
}

fn compare_kinds(dtype: DType, shape: &[usize], actual: &Tensor) -> Result<()> {
    ensure!(
        actual.dtype() == dtype,
        "the dtype is {}, not {dtype}",
        actual.dtype()
    );
    ensure!(
        actual.shape() == shape,
        "the shape is {:?}, not {shape:?}",
        actual.shape()
    );
    Ok(())
}

fn compare_tensors(expected: &Tensor, actual: &Tensor, tolerance: &Tolerance) -> Result<()> {
    compare_kinds(expected.dtype(), expected.shape(), actual)?;
    if !expected.dtype().real().is_float() {
        ensure!(expected == actual, "the elements differ");
        return Ok(());
    }
    let widened = |x: &Tensor| x.astype(DType::ComplexF64)?.to_vec::<Complex<f64>>();
    let (expected, actual) = (widened(expected)?, widened(actual)?);
    let largest = expected.iter().map(|z| magnitude(*z)).fold(0.0, f64::max);
    let slack = tolerance.absolute + tolerance.of_largest * largest;
    // With a relative tolerance alone, a zero must have the right sign.
    let signs_count = tolerance.absolute == 0.0 && tolerance.of_largest == 0.0;
    for (i, (e, a)) in expected.iter().zip(&actual).enumerate() {
        let allowed = slack + tolerance.relative * magnitude(*e);
        let close = |e: f64, a: f64| match (e, a) {
            (0.0, 0.0) => !signs_count || e.is_sign_negative() == a.is_sign_negative(),
            _ if e.is_finite() => (e - a).abs() <= allowed,
            _ => e == a || e.is_nan() && a.is_nan(),
        };
        ensure!(
            close(e.re, a.re) && close(e.im, a.im),
            "element {i} is {a:e}, not {e:e} within {allowed:e}"
        );
    }
    Ok(())
}

/// The larger finite part.
fn magnitude(z: Complex<f64>) -> f64 {
    [z.re, z.im]
        .into_iter()
        .filter(|part| part.is_finite())
        .fold(0.0, |most, part| most.max(part.abs()))
}
