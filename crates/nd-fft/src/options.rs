//! What the options of `ops/options.toml` need beyond their declaration.

use crate::Norm;
use crate::engine::{Direction, Transform};

impl Norm {
    #[inline]
    pub(crate) fn factor(self, transform: Transform) -> f64 {
        match (self, transform.direction) {
            (Self::Ortho, _) => (transform.len as f64).recip().sqrt(),
            (Self::Backward, Direction::Inverse) | (Self::Forward, Direction::Forward) => {
                (transform.len as f64).recip()
            }
            _ => 1.0,
        }
    }
}
