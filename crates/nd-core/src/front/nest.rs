//! Running an operation on every leaf of its container arguments.

use nd_kernel::threads;
use smallvec::SmallVec;

use super::operand::Arg;
use super::sink::{Outcome, Sink, Target};
use super::{Operation, Several};
use crate::container::select::Fate;
use crate::engine::view::View;
use crate::error::{Result, ensure};
use crate::{Container, Tensor};

/// The work for one leaf of the result.
#[derive(Clone)]
struct Job<'a> {
    /// The leaf of each container argument, in order.
    leaves: SmallVec<[&'a Tensor; 2]>,
    /// The first of those that its selection leaves out, and what becomes of it.
    left_out: Option<(&'a Tensor, Fate)>,
}

impl<'a> Job<'a> {
    fn with(&self, leaf: &'a Tensor, fate: Fate) -> Self {
        let leaves = self.leaves.iter().copied().chain([leaf]).collect();
        Self {
            leaves,
            left_out: self
                .left_out
                .or((fate != Fate::Apply).then_some((leaf, fate))),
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
fn jobs<'a>(args: &'a [Arg<'a>]) -> Result<Container<Job<'a>>> {
    let mut jobs: Option<Container<Job<'a>>> = None;
    for arg in args {
        let Arg::Tree(selection) = arg else { continue };
        let leaves = selection.resolve()?;
        jobs = Some(match jobs {
            None => leaves.map(|&(leaf, fate)| {
                Job {
                    leaves: SmallVec::new(),
                    left_out: None,
                }
                .with(leaf, fate)
            }),
            Some(jobs) => jobs.zip_map(&leaves, |job, &(leaf, fate)| job.with(leaf, fate))?,
        });
    }
    let mut jobs = jobs.unwrap_or_default();
    jobs.retain(|job| !matches!(job.left_out, Some((_, Fate::Prune))));
    Ok(jobs)
}

/// A guess that errs low: leaves that are large enough split themselves.
fn nanos(jobs: &[(String, &Job<'_>)]) -> usize {
    let leaves = jobs.iter().flat_map(|(_, job)| &job.leaves);
    leaves.fold(0, |nanos: usize, leaf| {
        nanos.saturating_add(100 + leaf.size() / 8)
    })
}

pub(super) fn compute(args: &[Arg<'_>], operation: &Operation<'_>) -> Result<Container> {
    let tree = jobs(args)?;
    let jobs: Vec<_> = tree.iter().collect();
    let results = threads::try_map(jobs.iter(), nanos(&jobs), |(chain, job)| {
        job.run(args, Sink::Allocate, operation)
            .map_err(|error| error.under_key(chain))
    })?;
    let mut results = results.into_iter();
    Ok(tree.map(|_| results.next().expect("a result for each job").into_tensor()))
}

pub(super) fn compute_several(
    args: &[Arg<'_>],
    default_count: usize,
    operation: &Several<'_>,
) -> Result<Vec<Container>> {
    let tree = jobs(args)?;
    let jobs: Vec<_> = tree
        .iter()
        .filter(|(_, job)| job.left_out.is_none())
        .collect();
    let results = threads::try_map(jobs.iter(), nanos(&jobs), |(chain, job)| {
        operation(&job.views(args)?).map_err(|error| error.under_key(chain))
    })?;
    let count = results.first().map_or(default_count, Vec::len);
    for ((chain, _), own) in jobs.iter().zip(&results) {
        ensure!(
            own.len() == count,
            Shape,
            "leaf {:?} gives {count} results but {chain:?} gives {}",
            jobs[0].0,
            own.len()
        );
    }
    let container = |i: usize| {
        let mut results = results.iter();
        tree.map(|job| match job.left_out {
            Some((leaf, _)) => leaf.clone(),
            None => results.next().expect("results for each job")[i].clone(),
        })
    };
    Ok((0..count).map(container).collect())
}

/// Fails unless every leaf of `out` can take the result of its job.
fn check_out(
    jobs: &[(String, &Job<'_>)],
    args: &[Arg<'_>],
    out: &Container,
    operation: &Operation<'_>,
) -> Result<()> {
    let wanted: Vec<_> = jobs.iter().map(|(chain, _)| chain.clone()).collect();
    let given: Vec<_> = out.key_chains().collect();
    ensure!(
        wanted == given,
        Key,
        "the result has the leaves {wanted:?} but `out` has {given:?}"
    );
    for ((chain, job), leaf) in jobs.iter().zip(out.values()) {
        job.run(args, Sink::Check(leaf), operation)
            .map_err(|error| error.under_key(chain))?;
    }
    Ok(())
}

pub(super) fn compute_into(
    args: &[Arg<'_>],
    out: &mut Container,
    operation: &Operation<'_>,
) -> Result<()> {
    let tree = jobs(args)?;
    let jobs: Vec<_> = tree.iter().collect();
    check_out(&jobs, args, out, operation)?;
    let leaves: Vec<_> = out.values_mut().collect();
    threads::try_for_each(
        jobs.iter().zip(leaves),
        nanos(&jobs),
        || Ok(()),
        |(), ((chain, job), leaf)| {
            let outcome = job.run(args, Sink::Write(Target::Tensor(leaf)), operation);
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
        let tree = jobs(&args)?;
        let jobs: Vec<_> = tree.iter().collect();
        check_out(&jobs, &args, target, operation)?;
        let partners = jobs.iter().map(|(chain, job)| {
            let leaf = job.leaves.get(1).copied().cloned();
            (chain.clone(), leaf, job.left_out.is_some())
        });
        (partners.collect::<Vec<_>>(), nanos(&jobs))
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
