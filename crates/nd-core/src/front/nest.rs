//! Running an operation on every leaf of its container arguments.

use nd_kernel::threads;
use smallvec::SmallVec;

use super::operand::Arg;
use super::sink::{Outcome, Sink, Target};
use super::{Operation, Several};
use crate::container::select::LeafAction;
use crate::engine::view::View;
use crate::error::{Result, ensure};
use crate::{Container, Tensor};

/// The work for one leaf of the result.
#[derive(Clone)]
struct LeafCall<'a> {
    /// The leaf of each container argument, in order.
    leaves: SmallVec<[&'a Tensor; 2]>,
    /// The first of those that its selection leaves out, and what becomes of it.
    left_out: Option<(&'a Tensor, LeafAction)>,
}

impl<'a> LeafCall<'a> {
    fn with(&self, leaf: &'a Tensor, action: LeafAction) -> Self {
        let leaves = self.leaves.iter().copied().chain([leaf]).collect();
        Self {
            leaves,
            left_out: self
                .left_out
                .or((action != LeafAction::Apply).then_some((leaf, action))),
        }
    }

    fn run(&self, args: &[Arg<'_>], sink: Sink<'_>, operation: &Operation<'_>) -> Result<Outcome> {
        if let Some((leaf, _)) = self.left_out {
            return sink.give(leaf.0.clone());
        }
        operation(&self.views(args)?, sink)
    }

    fn views<'b>(&'b self, args: &'b [Arg<'_>]) -> Result<SmallVec<[&'b View<'b>; 4]>> {
        let mut leaves = self.leaves.iter();
        let views = args.iter().map(|arg| match arg {
            Arg::Tree(_) => Ok(&leaves.next().expect("a leaf for each container").0),
            _ => arg.view(),
        });
        views.collect()
    }
}

/// Lines up the container arguments, of which there is at least one.
fn calls<'a>(args: &'a [Arg<'a>]) -> Result<Container<LeafCall<'a>>> {
    let mut calls: Option<Container<LeafCall<'a>>> = None;
    for arg in args {
        let Arg::Tree(selection) = arg else { continue };
        let leaves = selection.resolve()?;
        calls = Some(match calls {
            None => leaves.map(|&(leaf, action)| {
                LeafCall {
                    leaves: SmallVec::new(),
                    left_out: None,
                }
                .with(leaf, action)
            }),
            Some(calls) => {
                calls.zip_map(&leaves, |call, &(leaf, action)| call.with(leaf, action))?
            }
        });
    }
    let mut calls = calls.unwrap_or_default();
    calls.retain(|call| !matches!(call.left_out, Some((_, LeafAction::Prune))));
    Ok(calls)
}

/// A guess that errs low: leaves that are large enough split themselves.
fn nanos(calls: &[(String, &LeafCall<'_>)]) -> usize {
    let leaves = calls.iter().flat_map(|(_, call)| &call.leaves);
    leaves.fold(0, |nanos: usize, leaf| {
        nanos.saturating_add(100 + leaf.size() / 8)
    })
}

pub(super) fn compute(args: &[Arg<'_>], operation: &Operation<'_>) -> Result<Container> {
    let tree = calls(args)?;
    let calls: Vec<_> = tree.iter().collect();
    let results = threads::try_map(calls.iter(), nanos(&calls), |(chain, call)| {
        call.run(args, Sink::Allocate, operation)
            .map_err(|error| error.under_key(chain))
    })?;
    let mut results = results.into_iter();
    Ok(tree.map(|_| {
        results
            .next()
            .expect("a result for each call")
            .into_tensor()
    }))
}

pub(super) fn compute_several(
    args: &[Arg<'_>],
    default_count: usize,
    operation: &Several<'_>,
) -> Result<Vec<Container>> {
    let tree = calls(args)?;
    let calls: Vec<_> = tree
        .iter()
        .filter(|(_, call)| call.left_out.is_none())
        .collect();
    let results = threads::try_map(calls.iter(), nanos(&calls), |(chain, call)| {
        operation(&call.views(args)?).map_err(|error| error.under_key(chain))
    })?;
    let count = results.first().map_or(default_count, Vec::len);
    for ((chain, _), own) in calls.iter().zip(&results) {
        ensure!(
            own.len() == count,
            Shape,
            "leaf {:?} gives {count} results but {chain:?} gives {}",
            calls[0].0,
            own.len()
        );
    }
    let container = |i: usize| {
        let mut results = results.iter();
        tree.map(|call| match call.left_out {
            Some((leaf, _)) => leaf.clone(),
            None => results.next().expect("results for each call")[i].clone(),
        })
    };
    Ok((0..count).map(container).collect())
}

/// Fails unless every leaf of `out` can take the result of its call.
fn check_out(
    calls: &[(String, &LeafCall<'_>)],
    args: &[Arg<'_>],
    out: &Container,
    operation: &Operation<'_>,
) -> Result<()> {
    let wanted: Vec<_> = calls.iter().map(|(chain, _)| chain.clone()).collect();
    let given: Vec<_> = out.key_chains().collect();
    ensure!(
        wanted == given,
        Key,
        "the result has the leaves {wanted:?} but `out` has {given:?}"
    );
    for ((chain, call), leaf) in calls.iter().zip(out.values()) {
        call.run(args, Sink::Check(leaf), operation)
            .map_err(|error| error.under_key(chain))?;
    }
    Ok(())
}

pub(super) fn compute_into(
    args: &[Arg<'_>],
    out: &mut Container,
    operation: &Operation<'_>,
) -> Result<()> {
    let tree = calls(args)?;
    let calls: Vec<_> = tree.iter().collect();
    check_out(&calls, args, out, operation)?;
    let leaves: Vec<_> = out.values_mut().collect();
    threads::try_for_each(
        calls.iter().zip(leaves),
        nanos(&calls),
        || Ok(()),
        |(), ((chain, call), leaf)| {
            let outcome = call.run(args, Sink::Write(Target::Tensor(leaf)), operation);
            outcome.map(drop).map_err(|error| error.under_key(chain))
        },
    )
}

/// `target = operation(target, other)`, which `in_place` does for one leaf once all are checked.
///
/// It takes no share of the leaves of `target`: a writable map cannot be written while shared.
pub(crate) fn update(
    target: &mut Container,
    other: &Arg<'_>,
    operation: &Operation<'_>,
    in_place: &(dyn Fn(&mut Tensor, &View<'_>) -> Result<()> + Sync),
) -> Result<()> {
    let (partners, nanos) = {
        let other = match other {
            Arg::Tree(selection) => Arg::Tree(selection.clone()),
            array => Arg::Borrowed(array.view()?),
        };
        let args = [Arg::Tree(target.select_all()), other];
        let tree = calls(&args)?;
        let calls: Vec<_> = tree.iter().collect();
        check_out(&calls, &args, target, operation)?;
        let partners = calls.iter().map(|(chain, call)| {
            let leaf = call.leaves.get(1).copied().cloned();
            (chain.clone(), leaf, call.left_out.is_some())
        });
        (partners.collect::<Vec<_>>(), nanos(&calls))
    };
    let leaves: Vec<_> = target.values_mut().collect();
    threads::try_for_each(
        partners.iter().zip(leaves),
        nanos,
        || Ok(()),
        |(), ((chain, partner, is_left_out), leaf)| {
            let other = match partner {
                Some(partner) => &partner.0,
                None => other.view()?,
            };
            let outcome = match is_left_out {
                true => Sink::Write(Target::Tensor(leaf))
                    .give(other.clone())
                    .map(drop),
                false => in_place(leaf, other),
            };
            outcome.map_err(|error| error.under_key(chain))
        },
    )
}
