//! Checking a transform's arguments.

use nd_core::internal::{Dims, Output, View, ensure, error, resolve_axes, resolve_axis};
use nd_core::{DType, Result};
use smallvec::SmallVec;

use crate::engine::{Direction, Kind, Transform};
use crate::{Fft, Fftn, Norm};

/// One transformed axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AxisLen {
    pub(crate) axis: usize,
    /// The length of the signal, even where only half of its spectrum is stored.
    pub(crate) len: usize,
}

/// A checked transform. Its `kind` applies to the last axis; the others are complex.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) kind: Kind,
    pub(crate) direction: Direction,
    pub(crate) norm: Norm,
    pub(crate) axes: SmallVec<[AxisLen; 3]>,
}

impl Plan {
    #[inline]
    pub(crate) fn one_axis(
        x: &View,
        options: &Fft,
        kind: Kind,
        direction: Direction,
    ) -> Result<Self> {
        check_dtype(x, kind)?;
        let along = axis_len(x, resolve_axis(options.axis, x.ndim())?, options.n, kind)?;
        Ok(Self {
            kind,
            direction,
            norm: options.norm,
            axes: SmallVec::from_buf_and_len([along; 3], 1),
        })
    }

    /// Without axes in `options`, transforms the last `default_count`, else one for each length,
    /// else all.
    pub(crate) fn many_axes(
        x: &View,
        options: &Fftn,
        default_count: Option<usize>,
        kind: Kind,
        direction: Direction,
    ) -> Result<Self> {
        check_dtype(x, kind)?;
        let (ndim, lengths) = (x.ndim(), options.s.as_deref());
        let axes: Dims = match &options.axes {
            Some(axes) => resolve_axes(axes, ndim)?,
            None => {
                let count = default_count.or(lengths.map(<[_]>::len)).unwrap_or(ndim);
                ensure!(
                    count <= ndim,
                    Axis,
                    "cannot transform the last {count} axes of shape {:?}",
                    x.shape()
                );
                (ndim - count..ndim).collect()
            }
        };
        if let Some(lengths) = lengths {
            ensure!(
                lengths.len() == axes.len(),
                Value,
                "`s` is {lengths:?} but the axes are {axes:?}; give one length for each axis"
            );
        }
        ensure!(
            kind == Kind::Complex || !axes.is_empty(),
            Axis,
            "a one-sided transform needs an axis to halve, but none of shape {:?} is chosen",
            x.shape()
        );
        let axes = axes.iter().enumerate().map(|(index, &axis)| {
            let len = match lengths.map(|lengths| lengths[index]) {
                None | Some(-1) => None,
                Some(len) => Some(usize::try_from(len).map_err(|_| {
                    error!(Value, "`s` gives axis {axis} the length {len}; use 1 or more, or -1 for the whole axis")
                })?),
            };
            axis_len(x, axis, len, if index + 1 == axes.len() { kind } else { Kind::Complex })
        });
        Ok(Self {
            kind,
            direction,
            norm: options.norm,
            axes: axes.collect::<Result<_>>()?,
        })
    }

    pub(crate) fn transform(&self, along: AxisLen, kind: Kind) -> Transform {
        Transform {
            kind,
            len: along.len,
            direction: self.direction,
        }
    }

    #[inline]
    pub(crate) fn output(&self, x: &View) -> Result<Output> {
        let mut shape = Dims::from_slice(x.shape());
        for along in &self.axes {
            shape[along.axis] = along.len;
        }
        if let Some(&last) = self.axes.last() {
            shape[last.axis] = self.transform(last, self.kind).output_len();
        }
        let dtype = complex_dtype(x.dtype());
        Output::new(
            &shape,
            if self.kind == Kind::HalfToReal {
                dtype.real()
            } else {
                dtype
            },
        )
    }
}

/// The dtype in which the transforms of `dtype` run.
#[inline]
pub(crate) fn complex_dtype(dtype: DType) -> DType {
    match dtype {
        DType::F16 | DType::BF16 | DType::F32 | DType::ComplexF32 => DType::ComplexF32,
        _ => DType::ComplexF64,
    }
}

#[inline]
pub(crate) fn check_dtype(x: &View, kind: Kind) -> Result<()> {
    ensure!(
        kind != Kind::RealToHalf || !x.dtype().is_complex(),
        DType,
        "a one-sided transform needs real input, not {}; use the full transform, or take the real part",
        x.dtype()
    );
    x.require_numeric()
}

#[inline]
fn axis_len(x: &View, axis: usize, given: Option<usize>, kind: Kind) -> Result<AxisLen> {
    let present = x.shape()[axis];
    ensure!(
        given != Some(0),
        Value,
        "a transform of length 0 is asked for along axis {axis}; use 1 or more"
    );
    let len = given.unwrap_or(match kind {
        Kind::HalfToReal => 2 * present.saturating_sub(1),
        _ => present,
    });
    ensure!(
        len > 0,
        Shape,
        "axis {axis} of shape {:?} gives a transform of length 0; ask for a length of 1 or more",
        x.shape()
    );
    Ok(AxisLen { axis, len })
}
