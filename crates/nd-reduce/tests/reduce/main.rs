//! Tests of nd-reduce through its public API.

mod accuracy;
mod cases;
mod edges;
mod floats;
mod properties;
