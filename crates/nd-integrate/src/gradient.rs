//! Finite differences.

use nd_core::internal::{Held, Outcome, Output, Sink, View, ViewMut, ensure, resolve_axes};
use nd_core::{DType, Element, Result};
use nd_kernel::number::Inexact;
use nd_lanes::{Schedule, Sharing, Task, Work, with_inexact};

use crate::Gradient;
use crate::options::Spacing;
use crate::rule::{Feature, Rule};
use crate::samples::{Samples, inexact};
use crate::stencil::{Memory, Stencil};

pub(crate) fn gradient(y: &View<'_>, options: &Gradient, sink: Sink<'_>) -> Result<Outcome> {
    y.require_numeric()?;
    let axes = resolve_axes(&options.axes, y.ndim())?;
    let edge_order = options.edge_order.unwrap_or(1);
    ensure!(
        matches!(edge_order, 1 | 2),
        Value,
        "`edge_order` is {edge_order}; it must be 1 or 2"
    );
    let spacings = match &options.spacings {
        Some(spacings) => spacings.iter().map(spacing).collect::<Result<_>>()?,
        None => vec![options.spacing.clone(); axes.len()],
    };
    ensure!(
        spacings.len() == axes.len(),
        Value,
        "there are {} spacings for the axes {axes:?}; give one for each",
        spacings.len()
    );

    let mut along_axes = Vec::new();
    for (&axis, spacing) in axes.iter().zip(&spacings) {
        let samples = Samples::new(y, spacing, axis)?;
        samples.require_real_points()?;
        let (count, needed) = (samples.count(), edge_order + 1);
        ensure!(
            count >= needed,
            Shape,
            "axis {axis} has length {count}, but differences with `edge_order` {edge_order} need {needed} samples"
        );
        along_axes.push(samples);
    }
    let dtype = inexact(y.dtype());
    if let [samples] = &along_axes[..] {
        return sink.write(Output::like(y, dtype), |out| {
            differentiate(samples, edge_order, out)
        });
    }
    sink.write(
        Output::new(&[&[axes.len()], y.shape()].concat(), dtype)?,
        |mut out| {
            along_axes
                .iter()
                .enumerate()
                .try_for_each(|(index, samples)| {
                    differentiate(samples, edge_order, out.reborrow().index_axis(0, index))
                })
        },
    )
}

/// A number is the distance between samples, and anything else their points.
fn spacing(given: &Held) -> Result<Spacing> {
    let view = given.view()?;
    if view.ndim() > 0 {
        return Ok(Spacing {
            x: Some(given.clone()),
            dx: None,
        });
    }
    let dtype = view.dtype();
    ensure!(
        dtype.is_numeric() && !dtype.is_complex(),
        DType,
        "a spacing is {dtype}; it must be a real number"
    );
    let dx = view.contiguous(DType::F64)?.into_tensor()?.item()?;
    Ok(Spacing {
        x: None,
        dx: Some(dx),
    })
}

fn differentiate(samples: &Samples<'_>, edge_order: usize, mut out: ViewMut<'_>) -> Result<()> {
    let (axis, dx, last) = (samples.axis, samples.dx, samples.count() - 1);
    let lane_axes = samples.lane_axes();
    let mut write = |first: usize, count: usize, rule, taps: &[usize]| {
        let slopes = samples.stencil(rule, taps, 1, count);
        let tiling = slopes.tiling(samples.working(), Work::Map);
        let nanos = slopes.grid().lanes() * count / 2;
        let schedule = Schedule {
            tiling: &tiling,
            sharing: Sharing::Patches,
            nanos,
        };
        schedule.run(
            out.reborrow().narrow(axis, first..first + count),
            &lane_axes,
            &[axis],
            &|task| with_inexact!(samples.working(), T => write_slopes::<T>(&slopes, task)),
        )
    };
    match samples.x {
        _ if last == 1 => {}
        Some(_) if !samples.has_even_points()? => write(
            1,
            last - 1,
            Rule::Parabola(Feature::MiddleSlope, dx),
            &[0, 1, 2],
        )?,
        // The middle sample has no weight, so a NaN there must not reach the result.
        _ => write(1, last - 1, Rule::Slope(2.0 * dx), &[0, 2])?,
    }
    if edge_order == 1 {
        write(0, 1, Rule::Slope(dx), &[0, 1])?;
        write(last, 1, Rule::Slope(dx), &[last - 1, last])
    } else {
        write(0, 1, Rule::Parabola(Feature::FirstSlope, dx), &[0, 1, 2])?;
        write(
            last,
            1,
            Rule::Parabola(Feature::LastSlope, dx),
            &[last - 2, last - 1, last],
        )
    }
}

fn write_slopes<T: Inexact + Element>(slopes: &Stencil<'_>, task: &mut Task<'_>) -> Result<()> {
    let mut memory = Memory::default();
    for tile in task.tiles() {
        for patch in task.patches(&tile) {
            task.write(&patch, T::DTYPE, |out: &mut [T]| {
                slopes.write_terms(&patch, &mut memory, out)
            })?;
        }
    }
    Ok(())
}
