//! The way from a public function to an operation: operands, containers and destinations.
//!
//! Generated functions call [`compute`] and [`compute_into`]. The work behind them is not generic,
//! so a user's crate compiles almost nothing for a call.

pub(crate) mod apply;
pub(crate) mod nest;
pub(crate) mod operand;
pub(crate) mod options;
pub(crate) mod promote;
pub(crate) mod sink;

use smallvec::SmallVec;

use self::operand::{Arg, Destination, Nested, Out};
use self::sink::{Outcome, Sink, Target};
use crate::engine::view::View;
use crate::error::{Context, Result};
use crate::{Container, Tensor};

/// An operation with its options bound: it takes one view for each array argument.
pub type Operation<'a> = dyn Fn(&[&View<'_>], Sink<'_>) -> Result<Outcome> + Sync + 'a;

/// An operation that has several results.
pub type Several<'a> = dyn Fn(&[&View<'_>]) -> Result<Vec<Tensor>> + Sync + 'a;

/// Like [`compute`] for several results. Every leaf must give equally many; if the operation
/// runs on no leaf, there are `default_count`.
pub fn compute_several<R: Nested>(
    name: &'static str,
    args: &[Arg<'_>],
    default_count: usize,
    operation: &Several<'_>,
) -> Result<Vec<R>> {
    R::compute_several(args, default_count, operation).during(name)
}

fn several_tensors(args: &[Arg<'_>], operation: &Several<'_>) -> Result<Vec<Tensor>> {
    operation(
        &args
            .iter()
            .map(Arg::view)
            .collect::<Result<SmallVec<[_; 4]>>>()?,
    )
}

/// Runs `operation` into a new tensor, or on every leaf if an argument is a container.
#[inline]
pub fn compute<R: Nested>(
    name: &'static str,
    args: &[Arg<'_>],
    operation: &Operation<'_>,
) -> Result<R> {
    R::compute(args, operation).during(name)
}

/// Like [`compute`], into `out`.
#[inline]
pub fn compute_into<R: Nested>(
    name: &'static str,
    args: &[Arg<'_>],
    mut out: impl Destination<R>,
    operation: &Operation<'_>,
) -> Result<()> {
    out.as_out()
        .and_then(|out| write(args, out, operation))
        .during(name)
}

fn write(args: &[Arg<'_>], out: Out<'_>, operation: &Operation<'_>) -> Result<()> {
    match out {
        Out::Container(out) => nest::compute_into(args, out, operation),
        Out::Tensor(out) => run(args, Sink::Write(Target::Tensor(out)), operation).map(drop),
        Out::View(out) => run(args, Sink::Write(Target::View(out)), operation).map(drop),
    }
}

fn compute_tensor(args: &[Arg<'_>], operation: &Operation<'_>) -> Result<Tensor> {
    run(args, Sink::Allocate, operation).map(Outcome::into_tensor)
}

fn compute_container(args: &[Arg<'_>], operation: &Operation<'_>) -> Result<Container> {
    nest::compute(args, operation)
}

#[inline]
fn run(args: &[Arg<'_>], sink: Sink<'_>, operation: &Operation<'_>) -> Result<Outcome> {
    match args {
        [x] => operation(&[x.view()?], sink),
        [a, b] => operation(&[a.view()?, b.view()?], sink),
        [a, b, c] => operation(&[a.view()?, b.view()?, c.view()?], sink),
        _ => operation(
            &args
                .iter()
                .map(Arg::view)
                .collect::<Result<SmallVec<[_; 4]>>>()?,
            sink,
        ),
    }
}
