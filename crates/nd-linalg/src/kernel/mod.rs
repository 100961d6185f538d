//! Matrix products on one thread, and the rule that picks a method for them.
//!
//! The order of the additions depends on the method and on the number of terms, never on which rows
//! and columns are computed together. So any tiling of a product gives the same bits.

mod blocked;
mod direct;
mod dot;
mod matrix;
mod ring;
mod thin;

use nd_core::internal::RowsMut;

pub(crate) use matrix::{Matrix, Pairs, blocks};
pub(crate) use ring::Ring;
pub(crate) use thin::add;

/// A way to compute products.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Plain loops, for tiny matrices.
    Direct,
    /// A dot product for each element, when one side is thin.
    Dots,
    /// A weighted sum of the rows of `b`, when `a` has few rows.
    Rows,
    /// A weighted sum of the columns of `a`, when `b` has few columns.
    Columns,
    /// Many dot products at once, when their vectors are interleaved.
    Across,
    /// Packed panels and a register tile.
    Blocked,
}

/// The shortest line that is worth a vector loop.
const LINE: usize = 16;

/// Products of at most this many multiplications are not worth packing.
const SMALL: usize = 512;

impl Method {
    /// The fastest method for `count` products like these, none of which is empty.
    pub fn choose<T: Ring>(pairs: &Pairs<T>, count: usize) -> Self {
        let Pairs { a, b, steps } = pairs;
        let (rows, depth, columns) = (a.rows, a.columns, b.columns);
        let small = (rows * columns).saturating_mul(depth) <= SMALL;
        if rows * columns == 1 && *steps == [1, 1] && count >= LINE {
            Self::Across
        } else if rows <= thin::FEW && columns >= LINE && b.column_stride == 1 {
            Self::Rows
        } else if columns <= thin::FEW && rows >= LINE && a.row_stride == 1 {
            Self::Columns
        } else if depth <= direct::MAX_DEPTH && (columns <= direct::WIDTH || small) {
            Self::Direct
        } else if rows.min(columns) <= thin::FEW && depth > direct::MAX_DEPTH {
            Self::Dots
        } else {
            Self::Blocked
        }
    }

    /// The most rows and columns of a product to compute at once, and the numbers that they are
    /// best multiples of.
    pub fn tile<T>(self, depth: usize) -> [Extent; 2] {
        let extent = |most, unit| Extent { most, unit };
        let line = 64 / size_of::<T>();
        match self {
            // Each tile packs its part of `b` anew, which enough rows make up for. With few terms
            // a wider part fits the cache, and the result is written in longer runs.
            Self::Blocked => {
                let widening = (blocked::DEPTH / depth).clamp(1, 8);
                [
                    extent(192 / widening * blocked::TILE_ROWS, 4 * blocked::TILE_ROWS),
                    extent(widening * blocked::WIDTH_BYTES / size_of::<T>(), 4 * line),
                ]
            }
            Self::Rows | Self::Columns => [extent(thin::SPAN, 4 * line); 2],
            Self::Direct | Self::Dots | Self::Across => [extent(thin::SPAN, thin::FEW); 2],
        }
    }

    /// About how long a product takes on one thread.
    pub fn nanos<T: Ring>(self, rows: usize, depth: usize, columns: usize) -> usize {
        let per_nanosecond = match self {
            Self::Blocked => 48,
            Self::Direct => 2,
            _ => 8,
        };
        let work = (rows * columns).saturating_mul(depth.saturating_add(4));
        work.saturating_mul(T::COST).div_ceil(per_nanosecond)
    }

    /// The elements of scratch for products of at most this shape.
    pub fn scratch_len<T>(self, rows: usize, depth: usize, columns: usize) -> usize {
        match self {
            Self::Direct => 0,
            Self::Dots => thin::dots_scratch_len(depth),
            Self::Rows => thin::columns_scratch_len(columns),
            Self::Columns => thin::columns_scratch_len(rows),
            Self::Across => thin::SPAN,
            Self::Blocked => blocked::scratch_len::<T>(depth, columns),
        }
    }

    /// Fills `c` with products, one dense matrix after the other.
    pub fn multiply<T: Ring>(self, pairs: Pairs<T>, c: &mut [T], scratch: &mut [T]) {
        match self {
            Self::Direct => direct::multiply(pairs, c),
            Self::Dots => thin::dots(pairs, c, scratch),
            Self::Across => thin::across(pairs, c, scratch),
            Self::Rows | Self::Columns | Self::Blocked => {
                for (index, c) in c.chunks_exact_mut(pairs.product_size()).enumerate() {
                    let (a, b) = pairs.get(index);
                    match self {
                        Self::Blocked => {
                            T::blocked(a, b, RowsMut::from_slice(c, b.columns), scratch)
                        }
                        _ => thin::columns(a, b, self == Self::Rows, c, scratch),
                    }
                }
            }
        }
    }
}

/// Limits on one side of a tile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub most: usize,
    pub unit: usize,
}
