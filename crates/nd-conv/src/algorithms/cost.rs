//! The prices that the algorithms build their estimates from, in clock cycles of one core.
//!
//! An estimate depends on shapes, layouts and the SIMD level, and never on the number of threads.

use crate::engine::Problem;
use crate::engine::destination::Destination;
use crate::engine::windows::Windows;
use crate::kernels::tile::paired_vectors;
use crate::kernels::vector::Accumulator;

/// Setting up tables, tasks and working memory.
pub(crate) const SETUP: f64 = 6000.0;

/// One byte of packed filters, whether it is packed in this call or fetched from memory.
pub(crate) const PER_FILTER_BYTE: f64 = 0.15;

/// Starting a copy or another short loop.
pub(crate) const PER_RUN: f64 = 10.0;

/// One core's share of the last-level cache.
const CACHED_BYTES: f64 = (nd_kernel::machine::L3_BYTES / 8) as f64;

/// The sizes of a problem as floats, which cannot overflow, and the prices for its type.
pub(crate) struct Prices {
    pub images: f64,
    pub groups: f64,
    /// The input channels of a group.
    pub inputs: usize,
    /// The output channels of a group.
    pub outputs: usize,
    pub lanes: usize,
    pub item_bytes: f64,
    /// One multiply-add of vectors.
    pub product: f64,
    input: Array,
    output: Array,
    reads_in_place: bool,
    has_planes_in_place: bool,
}

/// The input or the output.
struct Array {
    /// The elements that are read or written.
    size: f64,
    width: usize,
    channels: usize,
    is_planar: bool,
    is_written: bool,
}

impl Prices {
    pub fn new<T: Accumulator>(
        problem: &Problem<T>,
        windows: &[Windows; 3],
        destination: &Destination,
    ) -> Self {
        let geometry = problem.geometry;
        let array = |lens: [f64; 3], channels: usize, strides: [isize; 5]| Array {
            size: geometry.batch as f64 * lens.iter().product::<f64>() * channels as f64,
            width: lens[2] as usize,
            channels,
            is_planar: channels == 1 || (strides[4] != 1 && strides[3] == 1),
            is_written: false,
        };
        let read = |axis: &Windows| {
            let taps = axis.count as f64 * axis.tap_count() as f64;
            taps.min(axis.reach(axis.count) as f64)
        };
        let written = geometry.axes.map(|axis| axis.output as f64);
        let lanes = T::lanes();
        Self {
            images: geometry.batch as f64,
            groups: geometry.groups as f64,
            inputs: geometry.inputs,
            outputs: geometry.outputs,
            lanes,
            item_bytes: size_of::<T>() as f64,

            reads_in_place: problem.input.has_plain_pixels(),
            has_planes_in_place: problem.input.has_plain_rows() && destination.has_dense_planes(),
            // Cores do two multiply-adds of 256 bits in a cycle, or one of 512.
            product: match lanes * size_of::<T>() {
                _ if lanes == 1 => 1.5,
                64 => 1.0,
                _ => 0.5,
            },
            input: array(
                windows.each_ref().map(read),
                geometry.all_inputs(),
                problem.input.strides,
            ),
            output: Array {
                is_written: true,
                ..array(written, geometry.all_outputs(), destination.strides())
            },
        }
    }

    /// The vectors that hold `values`.
    pub fn vectors(&self, values: usize) -> f64 {
        values.div_ceil(self.lanes) as f64
    }

    /// One input value times all the outputs of its group, in the tile kernel.
    pub fn tile_row(&self) -> f64 {
        let vectors = match paired_vectors(self.inputs, self.outputs, self.lanes) {
            // With a single vector there is a load for each product.
            Some(vectors) => (vectors as f64).max(1.3) / 2.0,
            None => self.vectors(self.outputs).max(1.3),
        };
        vectors * self.product
    }

    /// What it adds to write an output of planes in runs of one vector.
    pub fn short_runs(&self) -> f64 {
        if self.output.is_planar {
            2.0 * self.output.size
        } else {
            0.0
        }
    }

    /// Copying the input to patches and the sums to the output, for a kernel that works on planes
    /// or on pixels.
    pub fn transfer(&self, on_planes: bool) -> f64 {
        self.copy(&self.input, on_planes) + self.copy(&self.output, on_planes)
    }

    /// The same for a kernel on pixels that needs no copy of channel-last arrays.
    pub fn transfer_unless_in_place(&self) -> f64 {
        let input = if self.reads_in_place {
            0.0
        } else {
            self.copy(&self.input, false)
        };
        input
            + if self.output.is_planar {
                self.copy(&self.output, false)
            } else {
                0.0
            }
    }

    fn copy(&self, array: &Array, on_planes: bool) -> f64 {
        let run = if on_planes {
            array.width
        } else {
            array.channels
        };
        // Planes are written in short runs, to many places at once.
        let per_vector = if array.is_planar && array.is_written {
            16.0
        } else {
            8.0
        };
        let extra = match array.width.min(array.channels) {
            _ if array.is_planar == on_planes => PER_RUN / run as f64,
            ..4 => 2.5,
            side => per_vector / side.min(self.lanes) as f64,
        };
        array.size * (self.item_bytes / 16.0 + extra)
    }

    /// Whether the input is too large to be expected in a cache.
    pub fn reads_from_memory(&self) -> bool {
        self.input.size * self.item_bytes > CACHED_BYTES
    }

    /// The same for the output.
    pub fn writes_to_memory(&self) -> bool {
        self.output.size * self.item_bytes > CACHED_BYTES
    }

    /// Whether kernels can read the input's pixels where they are.
    pub fn reads_in_place(&self) -> bool {
        self.reads_in_place
    }

    /// Whether kernels can read the input's rows and write the output's planes where they are.
    pub fn has_planes_in_place(&self) -> bool {
        self.has_planes_in_place
    }

    /// Whether both the input and the output have their channels apart.
    pub fn is_planar(&self) -> bool {
        self.input.is_planar && self.output.is_planar
    }
}
