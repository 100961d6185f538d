//! The formulas that combine neighbouring samples.

/// How one, two or three neighbouring samples make a term.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rule {
    /// The sample itself.
    Sample,
    /// The sample times 4, 2, 4, 2 and so on: the inside of Simpson's rule without points.
    Simpson,
    /// The area under the line through two samples, which are this far apart if there are no points.
    Area(f64),
    /// The slope of that line.
    Slope(f64),
    /// Something of the parabola through three samples, each this far from the next if there are
    /// no points.
    Parabola(Feature, f64),
}

/// A linear function of the parabola through three samples.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Feature {
    /// The area over both intervals.
    WholeArea,
    /// The area over the second interval.
    LastArea,
    /// The slope at the first sample.
    FirstSlope,
    /// The slope at the second.
    MiddleSlope,
    /// The slope at the third.
    LastSlope,
}

impl Feature {
    /// The weight of each sample, given the widths `a` and `b` of the two intervals.
    #[inline]
    pub(crate) fn weights(self, a: f64, b: f64) -> [f64; 3] {
        // As in SciPy, an interval without width does not make an area infinite.
        let ratio = |top: f64, bottom: f64| if bottom == 0.0 { 0.0 } else { top / bottom };
        let span = a + b;
        match self {
            Self::WholeArea => {
                let shares = [
                    2.0 - ratio(b, a),
                    ratio(span, a) * ratio(span, b),
                    2.0 - ratio(a, b),
                ];
                shares.map(|share| span * share / 6.0)
            }
            Self::LastArea => {
                let shares = [
                    -ratio(b, a) * ratio(b, span),
                    ratio(b + 3.0 * a, a),
                    ratio(2.0 * b + 3.0 * a, span),
                ];
                shares.map(|share| b * share / 6.0)
            }
            Self::FirstSlope => [-(a + span) / span / a, span / a / b, -a / span / b],
            Self::MiddleSlope => [-b / span / a, (b - a) / a / b, a / span / b],
            Self::LastSlope => [b / span / a, -span / a / b, (b + span) / span / b],
        }
    }
}
