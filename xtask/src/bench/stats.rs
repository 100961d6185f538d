//! How many samples to take, and what to make of them.

/// The seconds that one contestant runs before the next takes over.
pub const TURN: f64 = 0.025;
/// Calls are timed in batches of at least this many seconds, which hides the cost of the clock.
const SHORTEST_SAMPLE: f64 = 100e-6;
/// The most seconds spent on [`Turn::settling`].
const LONGEST_SETTLING: f64 = 0.25;
/// Below this many seconds a call, a turn always has a call to warm up and two to count.
const NEEDS_WARMING: f64 = 0.02;

/// `samples` batches of `calls` calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    pub calls: u32,
    pub samples: u32,
}

impl Turn {
    pub const SINGLE_CALL: Self = Self {
        calls: 1,
        samples: 1,
    };

    /// The calls before the first turn. A heap takes several to grow to its working size.
    pub fn settling(seconds: f64) -> Self {
        Self {
            calls: 1,
            samples: (LONGEST_SETTLING / seconds).min(8.0) as u32,
        }
    }

    /// The turn of a call that takes about `seconds`.
    pub fn fitting(seconds: f64) -> Self {
        let seconds = seconds.max(1e-9);
        let calls = (SHORTEST_SAMPLE / seconds).ceil();
        let least = if seconds < NEEDS_WARMING { 3.0 } else { 1.0 };
        Self {
            calls: calls as u32,
            samples: (TURN / (calls * seconds)).ceil().max(least) as u32,
        }
    }
}

pub fn median(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let upper = sorted.get(sorted.len() / 2)?;
    Some(upper.midpoint(sorted[(sorted.len() - 1) / 2]))
}

/// The median of a turn without its first third, in which caches fill and threads wake.
pub fn warm_median(samples: &[f64]) -> Option<f64> {
    median(&samples[samples.len() / 3..])
}

pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    let logs = values.iter().map(|value| value.ln());
    (!values.is_empty()).then(|| (logs.sum::<f64>() / values.len() as f64).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn medians() {
        assert_eq!(median(&[]), None);
        assert_eq!(median(&[9.0, 1.0, 2.0]), Some(2.0));
        assert_eq!(median(&[9.0, 1.0, 4.0, 2.0]), Some(3.0));
        assert_eq!(warm_median(&[90.0, 1.0, 2.0]), Some(1.5));
        assert_eq!(warm_median(&[90.0]), Some(90.0));
    }

    #[test]
    fn geometric_means() {
        assert_eq!(geometric_mean(&[]), None);
        assert!((geometric_mean(&[0.5, 2.0, 27.0]).unwrap() - 3.0).abs() < 1e-12);
    }

    #[test]
    fn turns_batch_short_calls_and_do_not_repeat_long_ones() {
        assert_eq!(Turn::fitting(2.0), Turn::SINGLE_CALL);
        assert_eq!(Turn::fitting(0.015).samples, 3);
        for seconds in [3e-8, 7e-6, 9e-5, 2e-3] {
            let turn = Turn::fitting(seconds);
            let sample = f64::from(turn.calls) * seconds;
            assert!(sample >= SHORTEST_SAMPLE);
            assert!((TURN..1.2 * TURN).contains(&(sample * f64::from(turn.samples))));
        }
    }
}
