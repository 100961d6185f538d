//! Internal to ndkit.
