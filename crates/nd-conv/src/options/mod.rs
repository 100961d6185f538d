//! What the options of `ops/options.toml` need beyond their declaration: named constructors and checks.

mod padding;

use nd_core::internal::ensure;
use nd_core::{Integers, Result};

pub(crate) use padding::Pad;
pub use padding::Padding;

pub(crate) use crate::generated::{Channels, Conv, ConvTranspose, Convolve, Pool, Settings};
use crate::planner::Algorithm;

impl Settings {
    pub fn new(padding: Padding) -> Self {
        Self {
            padding,
            ..Self::default()
        }
    }

    pub fn check(&self, rank: usize) -> Result<()> {
        check_per_axis("stride", &self.stride, rank)?;
        check_per_axis("dilation", &self.dilation, rank)?;
        check_per_axis("input_dilation", &self.input_dilation, rank)?;
        self.padding.check(rank)
    }

    pub fn allows(&self, algorithm: Algorithm) -> bool {
        !(self.is_direct && matches!(algorithm, Algorithm::Shortcut(_)))
    }
}

macro_rules! padded_constructors {
    ($($options:ident),+) => {$(
        impl $options {
            /// With [`Padding::VALID`].
            pub fn valid() -> Self {
                Self::padded(Padding::VALID)
            }

            /// With [`Padding::SAME`].
            pub fn same() -> Self {
                Self::padded(Padding::SAME)
            }

            /// With any [`Padding`], such as `1` or `[(2, 0)]`.
            pub fn padded(padding: impl Into<Padding>) -> Self {
                Self(Settings::new(padding.into()))
            }
        }
    )+};
}

padded_constructors!(Conv, ConvTranspose);

impl Pool {
    pub(crate) fn strides(&self) -> &Integers {
        self.stride.as_ref().unwrap_or(&self.window)
    }

    pub(crate) fn check(&self, rank: usize) -> Result<()> {
        check_per_axis("window", &self.window, rank)?;
        check_per_axis("stride", self.strides(), rank)?;
        check_per_axis("dilation", &self.dilation, rank)?;
        self.padding.check(rank)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mode {
    Full,
    Same,
    Valid,
}

impl Convolve {
    /// Every shift at which the sequences overlap: `m + n - 1` values.
    pub fn full() -> Self {
        Self::with_mode(Mode::Full)
    }

    /// The middle `max(m, n)` values.
    pub fn same() -> Self {
        Self::with_mode(Mode::Same)
    }

    /// The shifts at which the shorter sequence lies within the longer: `|m - n| + 1` values.
    pub fn valid() -> Self {
        Self::with_mode(Mode::Valid)
    }

    fn with_mode(mode: Mode) -> Self {
        Self {
            mode: Some(mode),
            ..Self::new()
        }
    }
}

/// Fails unless an option has one positive number, or one for each of `rank` axes.
fn check_per_axis(name: &str, values: &[isize], rank: usize) -> Result<()> {
    ensure!(
        values.len() == 1 || values.len() == rank,
        Value,
        "`{name}` {values:?} must be one number, or one for each of the {rank} spatial axes"
    );
    ensure!(
        values.iter().all(|&value| value > 0),
        Value,
        "`{name}` {values:?} must be at least 1"
    );
    Ok(())
}

/// The number of a checked option for a spatial axis.
pub(crate) fn per_axis(values: &[isize], axis: usize) -> usize {
    values[axis.min(values.len() - 1)] as usize
}
