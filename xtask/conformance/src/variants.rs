//! The ways in which every case is run.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, Result, anyhow, ensure};
use nd_core::internal::{MAX_RANK, Output};
use ndkit::{DType, Order, Tensor, container, s};

use crate::args::Args;
use crate::call::{Call, Op};
use crate::case::Case;
use crate::compare::compare;
use crate::value::Value;

type Relayout = fn(&Tensor) -> ndkit::Result<Tensor>;

const LAYOUTS: [(&str, Relayout); 3] = [
    ("row-major", Tensor::copy),
    ("column-major", |x| x.contiguous(Order::F)?.copy()),
    ("reversed and gapped", scattered),
];

/// The same values with every axis reversed in memory and a gap after each element.
fn scattered(x: &Tensor) -> ndkit::Result<Tensor> {
    if x.ndim() == MAX_RANK {
        return x.flip(..)?.contiguous(Order::C)?.flip(..);
    }
    let mut doubled = Output::new(&[x.shape(), &[2]].concat(), x.dtype())?.zeros()?;
    let mut second = vec![s![..][0]; x.ndim()];
    second.push(s![1][0]);
    doubled.slice_mut(&second)?.assign(x.flip(..)?)?;
    doubled.slice(&second)?.flip(..)
}

/// Runs `case` on each layout, through the `_into` form, and inside a container.
pub fn check(op: &Op, case: &Case) -> Result<()> {
    for (layout, relayout) in LAYOUTS {
        let arrays = case
            .arrays
            .iter()
            .map(|array| array.map_tensors(&relayout))
            .collect::<Result<Vec<_>, _>>()?;
        check_forms(
            op,
            case,
            &arrays,
            (case.out.as_ref(), &case.expected),
            relayout,
        )
        .with_context(|| format!("with {layout} arrays"))?;
    }
    let has_tree = case
        .arrays
        .iter()
        .any(|array| matches!(array, Value::Tree(_)));
    if let Some(first) = case
        .arrays
        .iter()
        .position(|array| array.tensor().is_ok())
        .filter(|_| op.nests && !has_tree)
    {
        let mut arrays = case.arrays.clone();
        arrays[first] = nested(&arrays[first]);
        let (out, expected) = (case.out.as_ref().map(nested), nested(&case.expected));
        check_forms(op, case, &arrays, (out.as_ref(), &expected), Tensor::copy)
            .context("inside a container")?;
    }
    Ok(())
}

fn nested(value: &Value) -> Value {
    match value {
        Value::Error(_) => value.clone(),
        _ => Value::Tree(container! { "a" => value.clone(), "b/c" => value.clone() }),
    }
}

fn check_forms(
    op: &Op,
    case: &Case,
    arrays: &[Value],
    (out, expected): (Option<&Value>, &Value),
    relayout: Relayout,
) -> Result<()> {
    let run = |out: Option<Value>| {
        let call = Call {
            arrays,
            args: Args::new(&case.args),
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| (op.call)(&call, out)))
            .map_err(|_| anyhow!("it panicked"))?;
        let actual = match outcome.map_err(anyhow::Error::downcast::<ndkit::Error>) {
            Ok(value) => value,
            Err(Ok(error)) if matches!(expected, Value::Error(_)) => {
                Value::Error(format!("{:?}", error.kind()))
            }
            Err(Ok(error)) => return Err(anyhow!("expected:\n{expected}\nactual:\n{error:?}")),
            Err(Err(error)) => return Err(error),
        };
        call.args.check_all_read()?;
        compare(expected, &actual, &case.tolerance)
            .map_err(|error| anyhow!("{error}\nexpected:\n{expected}\nactual:\n{actual}"))
    };
    if let Some(out) = out {
        ensure!(
            op.has_into,
            "the case has an `out`, but there is no `_into` form"
        );
        return run(Some(out.map_tensors(&relayout)?)).context("into its `out`");
    }
    run(None)?;
    if op.has_into && !matches!(expected, Value::Error(_)) {
        let out = stale(expected)?.map_tensors(&relayout)?;
        run(Some(out)).context("through `_into`")?;
    }
    Ok(())
}

/// An `out` for `expected`, holding values that a result is unlikely to have.
fn stale(expected: &Value) -> ndkit::Result<Value> {
    let filled = |dtype: DType, shape: &[usize]| {
        let mut tensor = Output::new(shape, dtype)?.zeros()?;
        if dtype.is_numeric() {
            tensor.assign(
                Tensor::from(if dtype.is_integer() { 85.0 } else { f64::NAN }).astype(dtype)?,
            )?;
        }
        Ok(Value::Tensor(tensor))
    };
    match expected {
        Value::Tensor(tensor) => filled(tensor.dtype(), tensor.shape()),
        Value::Shaped(dtype, shape) => filled(*dtype, shape),
        Value::Tree(tree) => tree.try_map(stale).map(Value::Tree),
        other => Ok(other.clone()),
    }
}
