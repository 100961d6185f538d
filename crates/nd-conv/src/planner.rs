//! Picks the algorithm with the lowest estimated cost, and runs it.

use std::ops::Range;

use nd_core::Result;
use nd_kernel::alloc::{AllocError, try_with_capacity};
use nd_kernel::number::Real;

use crate::algorithms::cost::{PER_FILTER_BYTE, Prices, SETUP};
use crate::algorithms::direct::Direct;
use crate::algorithms::gaps::{self, Gap};
use crate::algorithms::overlap_save::OverlapSave;
use crate::algorithms::plain::{self, Margin};
use crate::algorithms::winograd::Winograd;
use crate::algorithms::{depthwise, planar};
use crate::engine::destination::Destination;
use crate::engine::windows::Windows;
use crate::engine::{Problem, volume};
use crate::geometry::Geometry;
use crate::kernels::vector::Accumulator;

/// A way to compute a convolution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Algorithm {
    Plain(Margin),
    Direct(Direct),
    Depthwise,
    Planar,
    Shortcut(Shortcut),
}

/// An algorithm for real floats that saves products but rounds differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortcut {
    Winograd(Winograd),
    OverlapSave(OverlapSave),
}

/// Runs a shortcut. If its result is accurate enough to keep, returns the gaps in it.
pub(crate) type RunShortcut<T> = fn(
    Shortcut,
    &Problem<T>,
    &[Windows; 3],
    &Prices,
    &mut Destination,
) -> Result<Option<Vec<Gap>>, AllocError>;

/// The [`RunShortcut`] of the types that have one.
pub(crate) fn run_shortcut<T: Real + Accumulator>(
    shortcut: Shortcut,
    problem: &Problem<T>,
    windows: &[Windows; 3],
    prices: &Prices,
    destination: &mut Destination,
) -> Result<Option<Vec<Gap>>, AllocError> {
    let accuracy = match shortcut {
        Shortcut::Winograd(winograd) => winograd.run(problem, windows, prices, destination)?,
        Shortcut::OverlapSave(blocks) => blocks.run(problem, windows, prices, destination)?,
    };
    let found = match accuracy.has_gaps() && !accuracy.is_lost() {
        true => gaps::find::<T>(destination),
        false => Some((Vec::new(), accuracy.largest_output())),
    };
    Ok(found.and_then(|(gaps, largest)| accuracy.is_sufficient::<T>(largest).then_some(gaps)))
}

/// Fills `destination` by the cheapest algorithm that is `wanted`, and returns it. If that is a
/// shortcut whose result is in doubt, or if there is none, the cheapest of the others runs.
pub(crate) fn run<T: Accumulator>(
    problem: &Problem<T>,
    mut destination: Destination,
    wanted: &dyn Fn(Algorithm) -> bool,
    run_shortcut: Option<RunShortcut<T>>,
) -> Result<Algorithm> {
    let geometry = problem.geometry;
    let plain = (Algorithm::Plain(Margin::Zeros), plain::cost(geometry));
    if geometry.inputs == 0 || geometry.axes.iter().any(|axis| axis.input == 0) {
        destination.fill(problem.bias)?;
        return Ok(plain.0);
    }
    if plain.1 < SETUP && wanted(plain.0) {
        plain::run(problem, Margin::Zeros, &mut destination)?;
        return Ok(plain.0);
    }
    // Broadcast filters can have more terms than any table of them could hold.
    let terms = volume(
        geometry
            .axes
            .iter()
            .map(|axis| axis.kernel)
            .chain([geometry.inputs]),
    );
    if terms > 1 << 24 {
        try_with_capacity::<[usize; 4]>(terms)?;
    }

    let [depth, height, width] = geometry.axes.each_ref().map(Windows::new);
    let windows = [depth?, height?, width?];
    if !windows.iter().all(Windows::is_complete) {
        destination.fill(problem.bias)?;
        if windows.iter().any(|axis| axis.phases.is_empty()) {
            return Ok(plain.0);
        }
    }
    let prices = Prices::new(problem, &windows, &destination);
    let candidates = candidates(&prices, &windows, plain.1, run_shortcut.is_some(), wanted);
    #[cfg(test)]
    crate::tests::clock::CANDIDATES.set(candidates.clone());
    let (mut best, _) = cheapest(&candidates, wanted, true);
    if let (Algorithm::Shortcut(shortcut), Some(run)) = (best, run_shortcut) {
        let (direct, whole) = cheapest(&candidates, wanted, false);
        match run(shortcut, problem, &windows, &prices, &mut destination)? {
            Some(gaps) if gaps.len() <= 1 || cost_of_gaps(&gaps, problem, whole) < whole => {
                for gap in &gaps {
                    fill_gap(gap, problem, &mut destination, wanted)?;
                }
            }
            _ => best = direct,
        }
    }
    match best {
        Algorithm::Plain(margin) => plain::run(problem, margin, &mut destination)?,
        Algorithm::Direct(kernel) => kernel.run(problem, &windows, &prices, &mut destination)?,
        Algorithm::Depthwise => depthwise::run(problem, &windows, &prices, &mut destination)?,
        Algorithm::Planar => planar::run(problem, &windows, &prices, &mut destination)?,
        Algorithm::Shortcut(_) => {}
    }
    Ok(best)
}

/// The cycles to fill `gaps`, if the `whole` output takes so many.
fn cost_of_gaps<T>(gaps: &[Gap], problem: &Problem<T>, whole: f64) -> f64 {
    let Geometry { batch, axes, .. } = *problem.geometry;
    let pixels = volume(axes.map(|axis| axis.output)) as f64 * batch as f64;
    let filter_bytes = volume(problem.filters.source.shape) as f64 * size_of::<T>() as f64;
    let share = |gap: &Gap| volume(gap.iter().map(Range::len)) as f64 / pixels;
    let cost = |gap| 2.0 * SETUP + filter_bytes * PER_FILTER_BYTE + share(gap) * whole;
    gaps.iter().map(cost).sum()
}

/// Computes a box of the output as a convolution of its own, without shortcuts.
fn fill_gap<T: Accumulator>(
    gap: &Gap,
    problem: &Problem<T>,
    destination: &mut Destination,
    wanted: &dyn Fn(Algorithm) -> bool,
) -> Result<()> {
    let mut geometry = problem.geometry.clone();
    geometry.batch = gap[0].len();
    for (axis, outputs) in geometry.axes.iter_mut().zip(&gap[1..]) {
        *axis = axis.narrowed(outputs);
    }
    let part = Problem {
        geometry: &geometry,
        input: problem.input.images(&gap[0]),
        cache: None,
        ..*problem
    };
    run(&part, destination.part(gap), wanted, None).map(drop)
}

fn cheapest(
    candidates: &[(Algorithm, f64)],
    wanted: &dyn Fn(Algorithm) -> bool,
    takes_shortcuts: bool,
) -> (Algorithm, f64) {
    let is_usable = |(algorithm, _): &&(Algorithm, f64)| {
        takes_shortcuts || !matches!(algorithm, Algorithm::Shortcut(_))
    };
    let best = candidates
        .iter()
        .filter(is_usable)
        .min_by(|a, b| wanted(b.0).cmp(&wanted(a.0)).then(a.1.total_cmp(&b.1)));
    *best.expect("the plain algorithm is always a candidate")
}

/// The algorithms that can do the problem, with their costs. Of equal costs the earlier wins.
fn candidates(
    prices: &Prices,
    windows: &[Windows; 3],
    plain: f64,
    is_real: bool,
    wanted: &dyn Fn(Algorithm) -> bool,
) -> Vec<(Algorithm, f64)> {
    let mut all = Vec::with_capacity(16);
    all.extend([Margin::Zeros, Margin::Absent].map(|margin| (Algorithm::Plain(margin), plain)));
    let kernels = Direct::ALL
        .into_iter()
        .filter(|kernel| kernel.suits(prices));
    all.extend(kernels.map(|kernel| (Algorithm::Direct(kernel), kernel.cost(prices, windows))));
    all.extend(depthwise::cost(prices, windows).map(|cost| (Algorithm::Depthwise, cost)));
    all.extend(planar::cost(prices, windows).map(|cost| (Algorithm::Planar, cost)));
    if is_real {
        let winograd =
            |form: Winograd| Some((Shortcut::Winograd(form), form.cost(prices, windows)?));
        let listed = |(shortcut, cost)| (Algorithm::Shortcut(shortcut), cost);
        all.extend(Winograd::ALL.into_iter().filter_map(winograd).map(listed));
        let (best, cost) = cheapest(&all, wanted, true);
        let limit = if wanted(best) { cost } else { f64::INFINITY };
        for (blocks, cost) in OverlapSave::candidates(prices, windows, limit) {
            all.push(listed((Shortcut::OverlapSave(blocks), cost)));
        }
    }
    all
}
