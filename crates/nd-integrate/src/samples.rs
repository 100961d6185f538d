//! Samples along one axis, checked against the points at which they were taken.

use nd_core::internal::{Dims, View, ensure, error};
use nd_core::{DType, Element, Result};
use nd_kernel::alloc::try_vec;
use nd_kernel::machine::READ_BYTES_PER_NANO;
use nd_lanes::{Grid, PatchReader, memory_order};

use crate::options::Spacing;
use crate::rule::Rule;
use crate::stencil::{Points, Stencil};

/// A function sampled along `axis`, in every lane of an array.
#[derive(Clone)]
pub(crate) struct Samples<'a> {
    pub(crate) y: View<'a>,
    /// The points, broadcast to the shape of `y`, unless they are `dx` apart.
    pub(crate) x: Option<View<'a>>,
    pub(crate) dx: f64,
    pub(crate) axis: usize,
    /// The floating-point dtype that `y` and `x` have in common.
    pub(crate) dtype: DType,
}

impl<'a> Samples<'a> {
    pub(crate) fn new(y: &'a View<'_>, spacing: &'a Spacing, axis: usize) -> Result<Self> {
        y.require_numeric()?;
        let mut dtype = inexact(y.dtype());
        let mut x = None;
        if let Some(points) = &spacing.x {
            let points = points.view()?;
            let own = points.dtype();
            ensure!(
                own.is_numeric(),
                DType,
                "`x` is {own}, which is not numeric; convert it with `astype`"
            );
            dtype = dtype.promote(own)?;
            x = Some(align(points, y.shape(), axis)?);
        }
        Ok(Self {
            y: y.borrowed(),
            x,
            dx: spacing.dx.unwrap_or(1.0),
            axis,
            dtype,
        })
    }

    /// The number of samples in a lane.
    pub(crate) fn count(&self) -> usize {
        self.y.shape()[self.axis]
    }

    /// The dtype that kernels compute in.
    pub(crate) fn working(&self) -> DType {
        if self.dtype.itemsize() < 4 {
            DType::F32
        } else {
            self.dtype
        }
    }

    /// Fails if the points are complex.
    pub(crate) fn require_real_points(&self) -> Result<()> {
        let dtype = self.x.as_ref().map_or(DType::F64, View::dtype);
        ensure!(
            !dtype.is_complex(),
            DType,
            "`x` is {dtype}; only the trapezoidal rule takes complex points"
        );
        Ok(())
    }

    /// Whether the points of every lane are equally far apart, to the last bit.
    pub(crate) fn has_even_points(&self) -> Result<bool> {
        let Some(x) = &self.x else { return Ok(true) };
        let x = x.without_repeats();
        let x = x.move_axis(self.axis, x.ndim() - 1);
        match x.dtype() {
            DType::I64 => is_even(&x, |a: i64, b| i128::from(b) - i128::from(a)),
            DType::U64 => is_even(&x, |a: u64, b| i128::from(b) - i128::from(a)),
            DType::F32 => is_even(&x, |a: f32, b| b - a),
            _ => is_even(&x, |a: f64, b| b - a),
        }
    }

    /// Whether samples and points are the same all along `axis`, as in a broadcast.
    pub(crate) fn repeats(&self, axis: usize) -> bool {
        self.y.shape()[axis] > 1
            && self
                .x
                .iter()
                .chain([&self.y])
                .all(|view| view.strides()[axis] == 0)
    }

    /// Keeps the first `len` indices of `axis`.
    pub(crate) fn truncate(&mut self, axis: usize, len: usize) {
        for view in self.x.iter_mut().chain([&mut self.y]) {
            *view = view.narrow(axis, 0..len);
        }
    }

    /// The other axes, in the order that numbers the lanes.
    pub(crate) fn lane_axes(&self) -> Dims {
        memory_order(
            (0..self.y.ndim()).filter(|&axis| axis != self.axis),
            self.y.strides(),
        )
    }

    /// Roughly how long a pass over the samples takes.
    pub(crate) fn nanos(&self) -> usize {
        let per_cache_line = if self.x.is_some() { 3 } else { 1 };
        self.y.size() / (READ_BYTES_PER_NANO / self.working().itemsize()) * per_cache_line
            + self.y.size() / self.count()
    }

    /// Applies `rule` at `count` places that are `every` apart. At the first of them it takes the
    /// samples numbered in `taps`. There must be elements.
    pub(crate) fn stencil<'s>(
        &'s self,
        rule: Rule,
        taps: &[usize],
        every: usize,
        count: usize,
    ) -> Stencil<'s> {
        let lane_axes = self.lane_axes();
        let select = |view: &'s View<'a>, dtype| -> Vec<PatchReader<'s>> {
            let all = PatchReader::new(
                view,
                Grid::new(view, &lane_axes, &[self.axis]),
                dtype,
                dtype,
            );
            taps.iter()
                .map(|&tap| all.select_steps(tap, every, count))
                .collect()
        };
        let points = self.x.as_ref().map(|x| {
            // Their differences may be exact where the points themselves would be rounded.
            let wide_integers = matches!(x.dtype(), DType::I64 | DType::U64);
            let dtype = if wide_integers {
                x.dtype()
            } else {
                self.working()
            };
            let shared = lane_axes
                .iter()
                .all(|&axis| x.strides()[axis] == 0 || x.shape()[axis] == 1);
            Points {
                taps: select(x, dtype),
                dtype,
                shared,
            }
        });
        Stencil {
            rule,
            taps: select(&self.y, self.working()),
            points,
        }
    }
}

/// Whether all neighbours in a row of `x` have the same `distance`.
fn is_even<T: Element, D: PartialEq>(x: &View<'_>, distance: fn(T, T) -> D) -> Result<bool> {
    let (len, reader) = (x.shape()[x.ndim() - 1], x.reader());
    let mut buffer = try_vec(T::zeroed(), len)?;
    Ok((0..x.size()).step_by(len).all(|start| {
        let mut distances = reader
            .read(start, &mut buffer)
            .array_windows()
            .map(|&[a, b]| distance(a, b));
        let first = distances.next();
        distances.all(|other| Some(other) == first)
    }))
}

/// The dtype in which numbers of `dtype` are integrated.
pub(crate) fn inexact(dtype: DType) -> DType {
    if dtype.is_float() || dtype.is_complex() {
        dtype
    } else {
        DType::F64
    }
}

/// Broadcasts `points` to `shape`, with one point for each index of `axis`.
fn align<'a>(points: &'a View<'_>, shape: &[usize], axis: usize) -> Result<View<'a>> {
    let (own, wanted) = (points.shape(), shape[axis]);
    ensure!(
        !own.is_empty(),
        Shape,
        "`x` is one number; give the distance between samples as `dx`"
    );
    let mut aligned = points.borrowed();
    if own.len() == 1 {
        aligned = (axis + 1..shape.len()).fold(aligned, |view, _| view.insert_axis(1));
    }
    let own_axis = (aligned.ndim() + axis).checked_sub(shape.len());
    let len = own_axis.map_or(1, |axis| aligned.shape()[axis]);
    ensure!(
        len == wanted,
        Shape,
        "`x` (shape {own:?}) has length {len} along axis {axis}, where there are {wanted} samples (shape {shape:?})"
    );
    aligned.broadcast_to(shape).map_err(|_| {
        error!(
            Shape,
            "`x` has shape {own:?}, which does not broadcast to that of the samples, {shape:?}"
        )
    })
}
