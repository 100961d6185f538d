//! One module for each rows file, behind the cargo feature of the same name.

#[cfg(feature = "conv")]
mod conv;
#[cfg(feature = "fft")]
mod fft;
#[cfg(feature = "io")]
mod io;
#[cfg(feature = "map")]
mod map;
#[cfg(feature = "reduce")]
mod reduce;
#[cfg(feature = "resnet")]
mod resnet;

use anyhow::{Context, Result};

use crate::{Call, Case, Variant, bandwidth};

/// A family's entry point: does whatever is not to be timed, and returns the rest.
type Entry = fn(&Case) -> Result<Call>;

/// The families whose features are on.
pub const FAMILIES: &[(&str, Entry)] = &[
    #[cfg(feature = "conv")]
    ("conv", conv::call),
    #[cfg(feature = "fft")]
    ("fft", fft::call),
    #[cfg(feature = "reduce")]
    ("reduce", reduce::call),
    #[cfg(feature = "map")]
    ("map", map::call),
    #[cfg(feature = "io")]
    ("io", io::call),
    #[cfg(feature = "resnet")]
    ("resnet", resnet::call),
];

/// All that is timed for a row: ndkit's call first, then whatever is shown beside it.
pub fn prepare(family: &str, case: &Case) -> Result<Vec<Variant>> {
    let (_, entry) = (FAMILIES.iter())
        .find(|(name, _)| *name == family)
        .with_context(|| format!("nd-benches was built without the feature {family}"))?;
    let mut call = entry(case)?;
    if let Some(input) = case.bandwidth_input() {
        call = call.beside("read", move || bandwidth::read(input.bytes()));
    }
    Ok(call.into_variants())
}
