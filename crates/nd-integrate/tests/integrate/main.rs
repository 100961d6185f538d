//! Tests of nd-integrate through its public API.

mod edges;
mod properties;
