//! What ndkit's operation crates are built from. **Not public API**: any release may change it.

pub use crate::arithmetic::{Binary, QUOTIENT, Unary, dtypes, floor_division};
pub use crate::container::MAX_DEPTH;
pub use crate::container::literal::{LeafLiteral, Literal, container_literal};
pub use crate::container::select::LeafAction;
pub use crate::element::{Number, types, with_dtype};
pub use crate::engine::cast::{cast, require_conversion};
pub use crate::engine::kernels;
pub use crate::engine::output::Output;
pub use crate::engine::reader::Reader;
pub use crate::engine::tiles::row_major_tile;
pub use crate::engine::view::View;
pub use crate::engine::view_mut::{Line, ViewMut, Writer};
pub use crate::error::{Context, ensure, error};
pub use crate::front::operand::{Any, AnyNested, Arg, arg, optional_arg, to_tensor};
pub use crate::front::options::{Held, bare_axes, bare_axis, options};
pub use crate::front::promote::{promote, result_type};
pub use crate::front::sink::{Outcome, Sink, Target};
pub use crate::front::{Operation, compute, compute_into, compute_several};
pub use crate::layout::args::{resolve_axes, resolve_axis, resolve_index};
pub use crate::layout::{
    Dims, Layout, MAX_RANK, Strides, broadcast_shapes, checked_size, infer_shape,
};
pub use crate::storage::Foreign;
pub use crate::tensor::{
    adopt_buffer, aliased, bools_from_bytes, check_assignable, tensor_mut, view_mut_of, view_of,
};
pub use crate::values::{Values, ValuesMut, with_word};

/// The changes of shape behind the methods of `Tensor`.
pub mod views {
    pub use crate::tensor::views::{expand_dims, flip, permute_dims, reshape, squeeze, swap_axes};
}

/// Running a kernel on slices over arrays of any layout and dtype.
pub mod elementwise {
    pub use crate::engine::elementwise::{Input, Kernel, copy, run, unary};
    pub use crate::front::apply::apply;
}
