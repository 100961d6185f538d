//! A group's figures held against its targets, and a family's in brief.

use super::library::Threads;
use super::results::{Figures, SHORT_CALL};
use super::rows::{Group, Row};
use super::stats;
use super::table::duration;

/// Below this ratio, a row has lost by more than noise.
const LOSING: f64 = 0.9;
const WORST_SHOWN: usize = 5;

/// One line on how the group did. Only a whole group can meet a target.
pub fn summary(group: &Group, threads: Threads, timed: &[Figures]) -> String {
    let figure = match group.limit_ns {
        Some(_) => |figures: &Figures| figures.ndkit,
        None => Figures::ratio,
    };
    let values: Vec<f64> = timed.iter().filter_map(figure).collect();
    if values.is_empty() {
        return "No figures to compare.".into();
    }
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
        let lowest = against(lowest, group.lowest.on(threads));
        let counted: Vec<f64> = timed.iter().filter_map(Figures::counted_ratio).collect();
        let short = short_note(values.len() - counted.len());
        match stats::geometric_mean(&counted) {
            Some(mean) => {
                let mean = against(mean, group.mean.on(threads));
                format!("Geometric mean {mean}{short}, lowest {lowest}")
            }
            None => format!("No mean{short}, lowest {lowest}"),
        }
    };
    if is_whole {
        format!("{line}.")
    } else {
        format!("{line}, over {} of {} rows.", values.len(), group.size)
    }
}

/// The mean and the losses of a family, then its worst rows, each after the command from `rerun`.
pub fn standings(timed: &[(&Row, Figures)], rerun: impl Fn(&Row) -> String) -> String {
    let mut ranked: Vec<_> = (timed.iter())
        .filter_map(|(row, figures)| Some((figures.ratio()?, *row)))
        .collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let counted: Vec<f64> = (timed.iter())
        .filter_map(|(_, figures)| figures.counted_ratio())
        .collect();
    let mut text = match stats::geometric_mean(&counted) {
        Some(mean) => {
            let losses = counted.iter().filter(|&&ratio| ratio < LOSING).count();
            let (count, share) = (counted.len(), 100.0 * losses as f64 / counted.len() as f64);
            format!("geometric mean {mean:.2}, {losses} of {count} ({share:.0}%) under {LOSING}")
        }
        None => "no mean".into(),
    };
    text += &short_note(ranked.len() - counted.len());
    if ranked.len() < timed.len() {
        text += &format!("; {} NOT COMPARED", timed.len() - ranked.len());
    }
    for (ratio, row) in ranked.iter().take(WORST_SHOWN) {
        text += &format!("\n  {}  # {ratio:.2} {}", rerun(row), row.name);
    }
    text
}

fn short_note(count: usize) -> String {
    match count {
        0 => String::new(),
        _ => format!(" [{count} under {:.0} µs left out]", SHORT_CALL * 1e6),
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
    fn a_short_call_stays_out_of_the_mean_but_not_of_the_group() {
        assert_eq!(
            summarise("mean = 2", Threads::One, [Some(1e-5), Some(0.25)]),
            "Geometric mean 4.00 (target 2.0: met) [1 under 20 µs left out], lowest 4.00."
        );
    }

    #[test]
    fn standings_count_the_losses_and_list_the_worst_first() {
        let row = |name| toml::from_str::<Row>(&format!("name = '{name}'")).unwrap();
        let rows = ["a", "b", "c", "d", "e", "f", "g"].map(row);
        let times = [1.0, 4.0, 1e-5, 0.5, 0.25, 0.125].map(Some);
        let standings = |peer| {
            let figures = times.into_iter().chain([None]).map(|ndkit| Figures {
                ndkit,
                peers: [(peer, 1.0)].into(),
                ..Figures::default()
            });
            let timed: Vec<_> = rows.iter().zip(figures).collect();
            standings(&timed, |row| format!("run {}", row.name))
        };
        assert_eq!(
            standings(Peer::Numpy).lines().collect::<Vec<_>>(),
            [
                "geometric mean 1.74, 1 of 5 (20%) under 0.9 [1 under 20 µs left out]; \
                 1 NOT COMPARED",
                "  run b  # 0.25 b",
                "  run a  # 1.00 a",
                "  run d  # 2.00 d",
                "  run e  # 4.00 e",
                "  run f  # 8.00 f",
            ]
        );
        assert!(standings(Peer::Baseline).contains("1 of 6 (17%) under 0.9;"));
    }

    #[test]
    fn a_limit_applies_to_the_slowest_call() {
        assert_eq!(
            summarise("limit_ns = 200", Threads::One, [Some(5e-8), Some(2.5e-7)]),
            "Slowest 250 ns (limit 200 ns: MISSED)."
        );
    }
}
