//! Tests of the public API against definitions, identities and exact values.

mod accuracy;
mod errors;
mod helpers;
mod many_axes;
mod naive;
mod one_axis;
mod stft;
mod support;
mod threads;
