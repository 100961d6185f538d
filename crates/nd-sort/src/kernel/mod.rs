//! Sorting and searching unsigned words. Every dtype is encoded as these first.

mod network;
mod order;
mod quicksort;
mod search;

pub(crate) use order::stable_order;
pub(crate) use quicksort::{Word, sort, sort_nanos};
pub(crate) use search::{bisect, count_below};
