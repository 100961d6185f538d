//! The planner against the clock. `cargo xtask bench --planner` runs this on the benchmark's rows.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use fastrand::Rng;
use nd_core::internal::{Output, view_of};
use nd_kernel::testing::with_threads;

use super::algorithms::name;
use super::case::{Case, Side};
use crate::Channels;
use crate::call::Layer;
use crate::planner::{Algorithm, Shortcut};

thread_local! {
    /// What the planner last chose from on this thread, with the estimated cycles.
    pub static CANDIDATES: RefCell<Vec<(Algorithm, f64)>> = const { RefCell::new(Vec::new()) };
}

/// Algorithms that are estimated at over this many times the cheapest are not timed.
const HOPELESS: f64 = 4.0;

/// A choice is good if it takes at most this many times as long as the best.
const GOOD: f64 = 1.15;

/// Reads the name of a drawn row, such as `conv/1/02 conv2d NCHW 2x344x65x9 k4 s1 o60`.
fn parse(row: &str) -> Option<Case> {
    let words: Vec<_> = row.split(' ').skip(1).collect();
    let is_transposed = words[0].strip_prefix("conv")?.ends_with("transpose");
    let number = |letter| {
        words
            .iter()
            .find_map(|word| word.strip_prefix(letter)?.parse().ok())
    };
    let is_first = words[1].starts_with("NC");
    let shape = words[1 + usize::from(is_first)].split('x');
    let mut lens: Vec<usize> = shape.map(|len| len.parse().ok()).collect::<Option<_>>()?;
    let batch = lens.remove(0);
    let inputs = lens.remove(if is_first { 0 } else { lens.len() - 1 });
    let (kernel, stride): (usize, usize) = (number('k')?, number('s').unwrap_or(1));
    let side = |&input: &usize| {
        let (covered, extra) = match is_transposed {
            true => (stride, stride.saturating_sub(kernel)),
            false => (input - (input - 1) / stride * stride, 0),
        };
        let padding = kernel.saturating_sub(covered) as isize;
        Side {
            padding: (padding / 2, padding - padding / 2),
            extra,
            ..Side::same(input, kernel, stride)
        }
    };
    let (groups, channels) = number('o').map_or((inputs, [1, 1]), |outputs| (1, [inputs, outputs]));
    Some(Case {
        is_transposed,
        groups,
        formats: [if is_first {
            Channels::First
        } else {
            Channels::Last
        }; 2],
        ..Case::of(batch, channels, &lens.iter().map(side).collect::<Vec<_>>())
    })
}

/// The algorithms in the order of their estimates, each with that and with its least time.
fn time(case: &Case) -> Vec<(Algorithm, f64, Duration)> {
    let arrays = case.arrays(&mut Rng::with_seed(1));
    let (x, filters) = (
        case.formatted(&arrays.x),
        case.formatted_filters(&arrays.filters),
    );
    let settings = case.settings(&arrays.bias);
    let layer = Layer::new(case.kind(), case.sides.len(), view_of(&filters), &settings).unwrap();
    let call = layer.call(view_of(&x)).unwrap();
    let run = |wanted: &dyn Fn(Algorithm) -> bool| {
        let (start, output) = (
            Instant::now(),
            Output::new(&call.shape(), call.dtype()).unwrap(),
        );
        output
            .allocate(|out| call.execute(out, None, wanted).map(drop))
            .unwrap();
        start.elapsed()
    };
    // The planner lists every algorithm if it finds none that is wanted.
    run(&|_| false);
    let listed = CANDIDATES.take();
    let mut all: Vec<_> = listed
        .iter()
        .map(|&(algorithm, cost)| (algorithm, cost, Duration::MAX))
        .collect();
    all.sort_by(|a, b| a.1.total_cmp(&b.1));
    let cheapest = all[0].1;
    all.retain(|&(_, cost, _)| cost <= HOPELESS * cheapest);
    let start = Instant::now();
    for round in 0..20 {
        let best = all.iter().map(|timed| timed.2).min().unwrap();
        for (algorithm, _, least) in &mut all {
            if round == 0 || *least < 2 * best {
                *least = run(&|other| other == *algorithm).min(*least);
            }
        }
        if round > 0 && start.elapsed() > Duration::from_millis(100) {
            break;
        }
    }
    all
}

#[test]
#[ignore = "a benchmark"]
fn the_planner_against_the_clock() {
    let rows = std::env::var("NDKIT_PLANNER_ROWS").unwrap_or_default();
    let (mut good, mut count) = (0, 0);
    for (row, case) in rows.lines().filter_map(|row| Some((row, parse(row)?))) {
        let mut all = with_threads(1, || time(&case));
        let chosen = all[0];
        all.sort_by_key(|timed| timed.2);
        let loss = chosen.2.div_duration_f64(all[0].2);
        (good, count) = (good + usize::from(loss <= GOOD), count + 1);
        println!("{loss:.2} {row}");
        for &(algorithm, cost, time) in all
            .iter()
            .filter(|timed| timed.2 <= chosen.2.max(all[0].2 * 3 / 2))
        {
            let mark = if algorithm == chosen.0 { '*' } else { ' ' };
            let name = match algorithm {
                Algorithm::Shortcut(Shortcut::OverlapSave(len)) => format!("OverlapSave {}", len.0),
                _ => name(algorithm),
            };
            let micros = time.as_secs_f64() * 1e6;
            println!(
                "    {mark} {name:18} {micros:8.0} µs {:6.2} estimated cycles a ns",
                cost / micros / 1e3
            );
        }
    }
    println!("{good} of {count} choices take at most {GOOD} times as long as the best");
}
