//! Where a quantile lies among sorted elements.

/// How a quantile is estimated when it falls between two elements. The names are NumPy's, and the
/// numbers those of Hyndman and Fan's *Sample Quantiles in Statistical Packages* (1996).
///
/// Below, the `n` elements are sorted and counted from 0.
///
/// ```
/// use nd_reduce::{Quantile, QuantileMethod, quantile, tensor};
///
/// let lower = Quantile::new().method(QuantileMethod::Lower);
/// assert_eq!(quantile(&tensor![1, 2, 3, 4], 0.5, lower)?.item::<i32>()?, 2);
/// # Ok::<(), nd_reduce::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QuantileMethod {
    /// Interpolates at `q (n - 1)`. Type 7.
    #[default]
    Linear,
    /// The element at or before `q (n - 1)`.
    Lower,
    /// The element at or after `q (n - 1)`.
    Higher,
    /// The element nearest to `q (n - 1)`; of two, the one at an even position.
    Nearest,
    /// The mean of `Lower` and `Higher`.
    Midpoint,
    /// The element at or after `q n - 1`. Type 1.
    InvertedCdf,
    /// As `InvertedCdf`, but the mean of two elements where that jumps. Type 2.
    AveragedInvertedCdf,
    /// The element nearest to `q n - 1`; of two, the one at an odd position. Type 3.
    ClosestObservation,
    /// Interpolates at `q n - 1`. Type 4.
    InterpolatedInvertedCdf,
    /// Interpolates at `q n - 1/2`. Type 5.
    Hazen,
    /// Interpolates at `q (n + 1) - 1`. Type 6.
    Weibull,
    /// Interpolates at `q (n + 1/3) - 2/3`. Type 8.
    MedianUnbiased,
    /// Interpolates at `q (n + 1/4) - 5/8`. Type 9.
    NormalUnbiased,
}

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
