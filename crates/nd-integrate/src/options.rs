//! What the options of `ops/options.toml` need beyond their declaration.

pub(crate) use crate::generated::Spacing;
use crate::{CumulativeTrapezoid, Integrate};

impl From<Integrate> for CumulativeTrapezoid {
    fn from(Integrate { spacing, axis }: Integrate) -> Self {
        Self {
            spacing,
            axis,
            ..Self::new()
        }
    }
}
