//! The order of keys.

use std::cmp::Ordering;

/// A key of one branch. Numbers come first, in numeric order, so `2` precedes `10`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Key(pub(crate) String);

impl Key {
    pub(crate) fn new(key: &str) -> Self {
        Self(key.into())
    }

    /// Without leading zeros, a longer number is a greater one.
    fn rank(&self) -> (usize, &str) {
        let digits = !self.0.is_empty() && self.0.bytes().all(|byte| byte.is_ascii_digit());
        let is_number = digits && (self.0 == "0" || !self.0.starts_with('0'));
        (if is_number { self.0.len() } else { usize::MAX }, &self.0)
    }
}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank().cmp(&other.rank())
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
