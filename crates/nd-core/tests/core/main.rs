//! Tests of nd-core through its public API.

mod containers;
mod dtypes;
mod layouts;
mod operators;
mod printing;
#[cfg(feature = "serde")]
mod serde;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
