//! Where a quantile lies among sorted elements.

use crate::QuantileMethod;

impl QuantileMethod {
    /// Whether the result is always one of the elements.
    pub(crate) fn picks(self) -> bool {
        matches!(
            self,
            Self::Lower
                | Self::Higher
                | Self::Nearest
                | Self::InvertedCdf
                | Self::ClosestObservation
        )
    }

    /// Where quantile `q` lies among `count` sorted elements, of which there is at least one.
    pub(crate) fn locate(self, q: f64, count: usize) -> Place {
        let n = count as f64;
        let linear = q * (n - 1.0);
        let shifted = |shift: f64| n * q + (shift + q * (1.0 - 2.0 * shift)) - 1.0;
        let position = match self {
            Self::Linear => linear,
            Self::Lower => linear.floor(),
            Self::Higher => linear.ceil(),
            Self::Nearest => linear.round_ties_even(),
            Self::Midpoint => linear.floor().midpoint(linear.ceil()),
            Self::InvertedCdf => (n * q).ceil() - 1.0,
            Self::AveragedInvertedCdf => ((n * q).ceil() - 1.0).midpoint((n * q).floor()),
            Self::ClosestObservation => (n * q).round_ties_even() - 1.0,
            Self::InterpolatedInvertedCdf => n * q - 1.0,
            Self::Hazen => shifted(0.5),
            Self::Weibull => shifted(0.0),
            Self::MedianUnbiased => shifted(1.0 / 3.0),
            Self::NormalUnbiased => shifted(3.0 / 8.0),
        };
        let position = position.clamp(0.0, n - 1.0);
        Place {
            ranks: [position.floor(), position.ceil()].map(|rank| (rank as usize).min(count - 1)),
            weight: position.fract(),
        }
    }
}

/// A point between two sorted elements.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// Their positions, which are equal or adjacent.
    pub(crate) ranks: [usize; 2],
    /// The share of the second.
    weight: f64,
}

impl Place {
    /// The value at this point, which never leaves `low..=high` and rises with the weight.
    pub(crate) fn interpolate(self, low: f64, high: f64) -> f64 {
        let (weight, gap) = (self.weight, high - low);
        if low == high {
            low
        } else if weight == 0.5 {
            low.midpoint(high)
        } else if !gap.is_finite() {
            low * (1.0 - weight) + high * weight
        } else if weight < 0.5 {
            low + gap * weight
        } else {
            high - gap * (1.0 - weight)
        }
    }
}
