//! Picks the algorithm with the lowest estimated cost, and runs it.

use nd_core::Result;
use nd_kernel::alloc::{AllocError, try_with_capacity};
use nd_kernel::number::Real;

use crate::algorithms::cost::{Prices, SETUP};
use crate::algorithms::direct::Direct;
use crate::algorithms::overlap_save::OverlapSave;
use crate::algorithms::plain::{self, Margin};
use crate::algorithms::winograd::Winograd;
use crate::algorithms::{depthwise, planar};
use crate::engine::destination::Destination;
use crate::engine::windows::Windows;
use crate::engine::{Problem, volume};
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

/// Runs a shortcut, and tells whether its result is accurate enough to keep.
pub(crate) type RunShortcut<T> =
    fn(Shortcut, &Problem<T>, &[Windows; 3], &Prices, &mut Destination) -> Result<bool, AllocError>;

/// The [`RunShortcut`] of the types that have one.
pub(crate) fn run_shortcut<T: Real + Accumulator>(
    shortcut: Shortcut,
    problem: &Problem<T>,
    windows: &[Windows; 3],
    prices: &Prices,
    destination: &mut Destination,
) -> Result<bool, AllocError> {
    match shortcut {
        Shortcut::Winograd(winograd) => winograd.run(problem, windows, prices, destination),
        Shortcut::OverlapSave(blocks) => blocks.run(problem, windows, prices, destination),
    }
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
    let candidates = candidates(&prices, &windows, plain.1, run_shortcut.is_some());
    let mut best = cheapest(&candidates, wanted, true);
    if let (Algorithm::Shortcut(shortcut), Some(run)) = (best, run_shortcut)
        && !run(shortcut, problem, &windows, &prices, &mut destination)?
    {
        best = cheapest(&candidates, wanted, false);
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

fn cheapest(
    candidates: &[(Algorithm, f64)],
    wanted: &dyn Fn(Algorithm) -> bool,
    takes_shortcuts: bool,
) -> Algorithm {
    let is_usable = |(algorithm, _): &&(Algorithm, f64)| {
        takes_shortcuts || !matches!(algorithm, Algorithm::Shortcut(_))
    };
    let best = candidates
        .iter()
        .filter(is_usable)
        .min_by(|a, b| wanted(b.0).cmp(&wanted(a.0)).then(a.1.total_cmp(&b.1)));
    best.expect("the plain algorithm is always a candidate").0
}

/// Every algorithm that can do the problem, with its cost. Of equal costs the earlier wins.
fn candidates(
    prices: &Prices,
    windows: &[Windows; 3],
    plain: f64,
    is_real: bool,
) -> Vec<(Algorithm, f64)> {
    let mut all = Vec::with_capacity(16);
    all.extend([Margin::Zeros, Margin::Absent].map(|margin| (Algorithm::Plain(margin), plain)));
    all.extend(Direct::ALL.map(|kernel| (Algorithm::Direct(kernel), kernel.cost(prices, windows))));
    all.extend(depthwise::cost(prices, windows).map(|cost| (Algorithm::Depthwise, cost)));
    all.extend(planar::cost(prices, windows).map(|cost| (Algorithm::Planar, cost)));
    if is_real {
        let winograd =
            |form: Winograd| Some((Shortcut::Winograd(form), form.cost(prices, windows)?));
        let blocks = |len: OverlapSave| (Shortcut::OverlapSave(len), len.cost(prices, windows));
        let shortcuts = Winograd::ALL.into_iter().filter_map(winograd);
        let shortcuts = shortcuts.chain(OverlapSave::candidates(windows).map(blocks));
        all.extend(shortcuts.map(|(shortcut, cost)| (Algorithm::Shortcut(shortcut), cost)));
    }
    all
}
