//! Joining, splitting and indexing for ndkit. Everything here works on
//! every dtype, strings and times included.
//!
//! ```
//! use nd_shape::{self as nd, prelude::*};
//!
//! let mut x = nd::stack([tensor![1, 2, 3], tensor![4, 5, 6]], ())?;
//! x.index_put(idx![[0, 1], [2, 0]], 0)?;
//! assert_eq!(x.index(idx![.., ..;-1])?, tensor![[0, 2, 1], [6, 5, 0]]);
//! # Ok::<(), nd::Error>(())
//! ```

mod arguments;
mod blocks;
mod generated;
mod index;
mod join;
mod pieces;
mod repeat;
mod split;
mod views;

pub use arguments::{PadWidth, Sections, Slices};
pub use generated::*;
pub use index::{IndexMethods, SliceRange, Subscript, SubscriptItem, index_put};
pub use nd_core::api::*;
pub use split::{array_split, split, unstack};
pub use views::{broadcast_arrays, broadcast_shapes};

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
    pub use crate::{IndexMethods, idx};
}
