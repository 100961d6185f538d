//! A group's figures held against its targets.

use super::library::Threads;
use super::results::Figures;
use super::rows::Group;
use super::stats;
use super::table::duration;

/// One line on how the group did. Only a whole group can meet a target.
pub fn summary(group: &Group, threads: Threads, timed: &[Figures]) -> String {
    let figure = match group.limit_ns {
        Some(_) => |figures: &Figures| figures.ndkit,
        None => Figures::ratio,
    };
    let values: Vec<f64> = timed.iter().filter_map(figure).collect();
    let Some(mean) = stats::geometric_mean(&values) else {
        return "No figures to compare.".into();
    };
    let is_whole = values.len() == group.size;
    let against = |ratio: f64, target: Option<f64>| match target {
        None => format!("{ratio:.2}"),
        Some(target) if is_whole => format!("{ratio:.2} ({})", verdict(ratio, target)),
        Some(target) => format!("{ratio:.2} (target {target:?})"),
    };

    let line = if let Some(limit) = group.limit_ns {
        let slowest = values.iter().copied().fold(0.0, f64::max);
        let outcome = match (slowest * 1e9 < limit, is_whole) {
            (true, true) => ": met",
            (true, false) => "",
            (false, _) => ": MISSED",
        };
        format!("Slowest {} (limit {limit} ns{outcome})", duration(slowest))
    } else {
        let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
        format!(
            "Geometric mean {}, lowest {}",
            against(mean, group.mean.on(threads)),
            against(lowest, group.lowest.on(threads))
        )
    };
    if is_whole {
        format!("{line}.")
    } else {
        format!("{line}, over {} of {} rows.", values.len(), group.size)
    }
}

pub fn verdict(ratio: f64, target: f64) -> String {
    let outcome = if ratio >= target { "met" } else { "MISSED" };
    format!("target {target:?}: {outcome}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::library::Peer;
    use crate::bench::rows;

    /// Summarises two rows on which the peer takes a second.
    fn summarise(targets: &str, threads: Threads, ndkit: [Option<f64>; 2]) -> String {
        let rows = "row = [{ name = 'a' }, { name = 'b' }]";
        let text = format!("[[group]]\ntitle = ''\npeers = []\n{rows}\n{targets}");
        let timed = ndkit.map(|ndkit| Figures {
            ndkit,
            peers: [(Peer::Numpy, 1.0)].into(),
            ..Figures::default()
        });
        summary(
            &rows::parse("io", &text).unwrap().groups[0],
            threads,
            &timed,
        )
    }

    #[test]
    fn targets_apply_by_thread_count() {
        let targets = "mean = { all = 1.5 }\nlowest = 0.9";
        let times = [Some(0.125), Some(2.0)];
        assert_eq!(
            summarise(targets, Threads::All, times),
            "Geometric mean 2.00 (target 1.5: met), lowest 0.50 (target 0.9: MISSED)."
        );
        assert_eq!(
            summarise(targets, Threads::One, times),
            "Geometric mean 2.00, lowest 0.50 (target 0.9: MISSED)."
        );
    }

    #[test]
    fn a_group_with_a_failed_row_meets_no_target() {
        assert_eq!(
            summarise("mean = 2", Threads::One, [Some(0.25), None]),
            "Geometric mean 4.00 (target 2.0), lowest 4.00, over 1 of 2 rows."
        );
    }

    #[test]
    fn a_limit_applies_to_the_slowest_call() {
        assert_eq!(
            summarise("limit_ns = 200", Threads::One, [Some(5e-8), Some(2.5e-7)]),
            "Slowest 250 ns (limit 200 ns: MISSED)."
        );
    }
}
