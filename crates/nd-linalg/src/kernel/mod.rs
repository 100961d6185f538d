//! Matrix products on one thread, and the rule that picks a method for them.
//!
//! The order of the additions depends on the method and on the number of terms, never on which rows
//! and columns are computed together. So any tiling of a product gives the same bits.

mod direct;
mod dot;
mod dot_tiles;
mod gemm;
mod library;
mod matrix;
mod microkernel;
mod ring;
mod rows;
mod thin;
mod vector;

use nd_kernel::machine::{L1_BYTES, READ_BYTES_PER_NANO};

pub(crate) use matrix::{Matrix, Pairs};
pub(crate) use ring::Ring;
pub(crate) use rows::RowsMut;
pub(crate) use thin::add;

/// A way to compute products.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Plain loops, for tiny matrices.
    Direct,
    /// A dot product for each element, when one side is thin.
    Dots,
    /// Tiles of dot products of floats, when one side is thin and the other dense along the terms.
    DotTiles { few_rows: bool },
    /// A weighted sum of the rows of `b`, when `a` has few rows.
    Rows,
    /// A weighted sum of the columns of `a`, when `b` has few columns.
    Columns,
    /// Many dot products at once, when their vectors are interleaved.
    Interleaved,
    /// The microkernel on floats where they lie, `terms` at a time.
    Unpacked { terms: usize },
    /// The microkernel on packed panels of `b`.
    Packed,
    /// matrixmultiply.
    Library,
}

/// The fewest elements that are worth a vector loop.
const MIN_VECTOR_LOOP: usize = 16;

/// Products of at most this many multiplications are not worth packing.
const SMALL: usize = 512;

/// This much of `b` stays in the first-level cache.
const RESIDENT_BYTES: usize = L1_BYTES / 2;

/// Up to this many rows, or terms, packing `b` takes longer than it saves.
const FEW_ROWS: usize = 16;
const FEW_TERMS: usize = 4;

/// The rows of `b` that the processor can prefetch side by side.
const PREFETCHED_ROWS: usize = 16;

/// A tile of dot products ends in horizontal sums, so it pays only with this many terms per vector.
const TERMS_PER_VECTOR: usize = 16;
const MAX_VECTORS: usize = 32;

/// The shortest piece of a row, in bytes, that the processor prefetches well.
const STREAM_BYTES: usize = 2 << 10;

const CHOSEN: &str = "a method is chosen only for types that have its kernel";

impl Method {
    /// The fastest method for `count` products like these, none of which is empty.
    pub fn choose<T: Ring>(pairs: &Pairs<T>, count: usize) -> Self {
        let Pairs { a, b, .. } = pairs;
        let own = Self::fastest_own(pairs, count);
        // matrixmultiply takes the floats on which we are less than 15% faster. It packs a transposed
        // operand cheaply, which decides when each of its elements is used only a few times.
        let [a_is_transposed, b_is_transposed] =
            [a, b].map(|x| x.row_stride == 1 && !x.has_dense_rows());
        let a_suits = a_is_transposed && b.columns < 64;
        let suits_library = match own {
            Self::Packed => {
                T::KERNELS.packed.is_none() || a_suits || b_is_transposed && a.rows < 32
            }
            _ if T::KERNELS.unpacked.is_none() => false,
            Self::Unpacked { .. } => a_suits && count == 1 && a.rows.min(a.columns) > FEW_ROWS,
            Self::Dots => a_suits && a.rows > thin::FEW && b.columns > 1,
            _ => false,
        };
        if suits_library && T::KERNELS.library.is_some() {
            Self::Library
        } else {
            own
        }
    }

    fn fastest_own<T: Ring>(pairs: &Pairs<T>, count: usize) -> Self {
        let Pairs { a, b, steps } = pairs;
        let (rows, depth, columns) = (a.rows, a.columns, b.columns);
        let small = (rows * columns).saturating_mul(depth) <= SMALL;
        if rows * columns == 1 && *steps == [1, 1] && count >= MIN_VECTOR_LOOP {
            Self::Interleaved
        } else if let Some(method) = T::KERNELS.unpacked.and_then(|_| Self::for_floats(a, b)) {
            method
        } else if rows <= thin::FEW && columns >= MIN_VECTOR_LOOP && b.column_stride == 1 {
            Self::Rows
        } else if columns <= thin::FEW && rows >= MIN_VECTOR_LOOP && a.row_stride == 1 {
            Self::Columns
        } else if depth <= direct::MAX_DEPTH && (columns <= direct::WIDTH || small) {
            Self::Direct
        } else if rows.min(columns) <= thin::FEW && depth > direct::MAX_DEPTH {
            Self::Dots
        } else {
            Self::Packed
        }
    }

    /// One of the methods that only floats have, if it is the fastest.
    fn for_floats<T: Ring>(a: &Matrix<T>, b: &Matrix<T>) -> Option<Self> {
        let (rows, depth, columns) = (a.rows, a.columns, b.columns);
        let row_bytes = columns.saturating_mul(size_of::<T>());
        let suits_dots = |vectors: usize, matrix: &Matrix<T>| {
            let enough_terms = vectors <= thin::FEW || vectors * TERMS_PER_VECTOR <= depth;
            matrix.column_stride == 1
                && matrix.rows >= dot_tiles::TILE_ROWS.max(vectors)
                && depth >= dot_tiles::MIN_DEPTH
                && vectors <= MAX_VECTORS
                && enough_terms
                // One vector shares no loads, and long rows stream faster one by one.
                && (vectors > 1 || depth < STREAM_BYTES / size_of::<T>())
        };
        if suits_dots(rows, &b.transposed()) {
            return Some(Self::DotTiles { few_rows: true });
        }
        if row_bytes < 64 && suits_dots(columns, a) {
            return Some(Self::DotTiles { few_rows: false });
        }
        let is_resident = depth.saturating_mul(row_bytes) <= RESIDENT_BYTES;
        let suits_unpacked = match b.column_stride {
            // One or two long rows would leave most of a tile idle.
            1 if rows <= 2 => row_bytes <= 256,
            1 => is_resident || rows <= FEW_ROWS || depth <= FEW_TERMS,
            _ => is_resident && rows > 2,
        };
        let is_wide = columns > direct::WIDTH || columns == direct::WIDTH && depth > direct::WIDTH;
        (suits_unpacked && is_wide).then(|| Self::Unpacked {
            terms: (RESIDENT_BYTES / row_bytes).clamp(PREFETCHED_ROWS, gemm::DEPTH),
        })
    }

    /// The most rows and columns of a product to compute at once, and the numbers that they are
    /// best multiples of.
    pub fn tile<T>(self, depth: usize) -> [SideLimits; 2] {
        let limits = |most, unit| SideLimits {
            most,
            least: unit,
            unit,
        };
        let line = 64 / size_of::<T>();
        let streamed = SideLimits {
            least: STREAM_BYTES / size_of::<T>(),
            ..limits(thin::SPAN, line)
        };
        match self {
            // Each tile packs its part of `b` anew, which enough rows make up for. With few terms
            // a wider part fits the cache, and the result is written in longer runs.
            Self::Packed | Self::Library => {
                let widening = (gemm::DEPTH / depth).clamp(1, 8);
                [
                    limits(
                        192 / widening * microkernel::PACKED_ROWS,
                        4 * microkernel::PACKED_ROWS,
                    ),
                    limits(widening * gemm::WIDTH_BYTES / size_of::<T>(), 4 * line),
                ]
            }
            Self::Unpacked { .. } => [limits(thin::SPAN, 6 * microkernel::UNPACKED_ROWS), streamed],
            Self::Rows | Self::Columns => [streamed; 2],
            // The vectors stay together, so that the matrix is read once.
            Self::DotTiles { .. } => [limits(thin::SPAN, MAX_VECTORS); 2],
            Self::Direct | Self::Dots | Self::Interleaved => [limits(thin::SPAN, thin::FEW); 2],
        }
    }

    /// About how long a product takes on one thread.
    pub fn nanos<T: Ring>(self, rows: usize, depth: usize, columns: usize) -> usize {
        let per_nanosecond = match self {
            Self::Direct => 2,
            Self::Dots | Self::Rows | Self::Columns | Self::Interleaved => 24,
            Self::DotTiles { .. } | Self::Unpacked { .. } | Self::Packed | Self::Library => 48,
        };
        let arithmetic = (rows * columns).saturating_mul(depth.saturating_add(4));
        let arithmetic = arithmetic.saturating_mul(T::COST).div_ceil(per_nanosecond);
        let bytes = (rows + columns)
            .saturating_mul(depth)
            .saturating_mul(size_of::<T>());
        arithmetic.max(bytes / READ_BYTES_PER_NANO)
    }

    /// The elements of scratch for `rows` and `columns` of these products.
    pub fn scratch_len<T: Ring>(self, pairs: &Pairs<T>, rows: usize, columns: usize) -> usize {
        let depth = pairs.a.columns;
        let dense_copy = |x: Matrix<T>, len| if x.column_stride == 1 { 0 } else { len };
        let block = depth.min(thin::DOT_DEPTH);
        match self {
            Self::Direct | Self::Library => 0,
            Self::DotTiles { few_rows: true } => dense_copy(pairs.a, rows * block),
            Self::DotTiles { few_rows: false } => dense_copy(pairs.b.transposed(), columns * block),
            Self::Unpacked { terms } => {
                // The last tile of a wide product may be too narrow for a vector.
                let packed = match pairs.b.columns % columns * size_of::<T>() {
                    1..16 => gemm::packed_scratch_len(terms, 1),
                    _ => 0,
                };
                dense_copy(pairs.b, depth.saturating_mul(columns)).max(packed)
            }
            Self::Dots => thin::dots_scratch_len(depth),
            Self::Rows => thin::columns_scratch_len(columns),
            Self::Columns => thin::columns_scratch_len(rows),
            Self::Interleaved => thin::SPAN,
            Self::Packed => gemm::packed_scratch_len(depth, columns),
        }
    }

    /// Fills `c` with products, one dense matrix after the other.
    pub fn multiply<T: Ring>(self, pairs: Pairs<T>, c: &mut [T], scratch: &mut [T]) {
        match self {
            Self::Direct => direct::multiply(pairs, c),
            Self::Dots => thin::dots(pairs, c, scratch),
            Self::Interleaved => thin::interleaved(pairs, c, scratch),
            Self::DotTiles { few_rows } => {
                T::KERNELS.dot_tiles.expect(CHOSEN)(pairs, few_rows, c, scratch)
            }
            Self::Unpacked { .. } => {
                self.multiply_rows(pairs, RowsMut::from_slice(c, pairs.b.columns), scratch);
            }
            Self::Rows | Self::Columns | Self::Packed | Self::Library => {
                for (index, c) in c.chunks_exact_mut(pairs.product_size()).enumerate() {
                    let (a, b) = pairs.get(index);
                    if self.takes_rows() {
                        let c = RowsMut::from_slice(c, b.columns);
                        self.multiply_rows(Pairs { a, b, ..pairs }, c, scratch);
                    } else {
                        thin::columns(a, b, self == Self::Rows, c, scratch);
                    }
                }
            }
        }
    }

    /// Whether the method can write a product with gaps between its rows.
    pub fn takes_rows(self) -> bool {
        matches!(self, Self::Unpacked { .. } | Self::Packed | Self::Library)
    }

    /// Fills `c` with the first product, by a method that [takes rows](Self::takes_rows). `Unpacked`
    /// goes on with the next while there are rows.
    pub fn multiply_rows<T: Ring>(self, pairs: Pairs<T>, c: RowsMut<T>, scratch: &mut [T]) {
        let Pairs { a, b, .. } = pairs;
        match self {
            Self::Unpacked { terms } => {
                T::KERNELS.unpacked.expect(CHOSEN)(pairs, terms, c, scratch)
            }
            Self::Library => T::KERNELS.library.expect(CHOSEN)(a, b, c),
            _ => {
                // Equal blocks, since a short last one would spend its time on loading and storing `c`.
                let terms = a.columns.div_ceil(a.columns.div_ceil(gemm::DEPTH));
                T::KERNELS.packed.expect(CHOSEN)(a, b, terms, c, scratch);
            }
        }
    }
}

/// Limits on one side of a tile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SideLimits {
    pub most: usize,
    /// A side that is no longer than this is not cut for the sake of threads.
    pub least: usize,
    pub unit: usize,
}
