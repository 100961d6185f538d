//! The entries that do not follow from a row of the table of operations alone.

pub(crate) mod conversions;
pub(crate) mod defaults;
pub(crate) mod random;
pub(crate) mod several;
