//! Definite integrals.

use std::marker::PhantomData;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use nd_core::internal::{Dims, Outcome, Output, Sink, Values, View, resolve_axis};
use nd_core::{Element, Result};
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::number::{Inexact, Real};
use nd_lanes::vector::{Destination, Planes, Sum};
use nd_lanes::{
    Order, Patch, Reducer, Schedule, Sharing, Staging, Task, Tiling, Work, fill, fill_repeating,
    with_inexact,
};

use crate::Integrate;
use crate::rule::{Feature, Rule};
use crate::samples::Samples;
use crate::stencil::{Memory, Stencil};

/// Samples up to which one contiguous lane goes straight to its kernel.
const SMALL_LANE: usize = 4096;

/// An integral as a multiple of the sum of some terms.
struct Terms<'a> {
    /// Any number of terms in each lane.
    body: Stencil<'a>,
    /// One more term in each lane from each of these.
    ends: Vec<Stencil<'a>>,
    /// Even spacing is applied here, once and in double precision.
    scale: f64,
}

pub(crate) fn trapezoid(y: &View<'_>, options: &Integrate, sink: Sink<'_>) -> Result<Outcome> {
    let axis = resolve_axis(options.axis.unwrap_or(-1), y.ndim())?;
    if y.ndim() == 1 && options.spacing.x.is_none() && (2..=SMALL_LANE).contains(&y.size()) {
        let dx = options.spacing.dx.unwrap_or(1.0);
        if let Some(y) = y.as_slice::<f64>() {
            return small_trapezoid(y, dx, sink);
        } else if let Some(y) = y.as_slice::<f32>() {
            return small_trapezoid(y, dx, sink);
        }
    }
    integrate(Samples::new(y, &options.spacing, axis)?, trapezoids, sink)
}

/// One short lane, for which planning would take longer than the work.
fn small_trapezoid<T: Real + Element>(y: &[T], dx: f64, sink: Sink<'_>) -> Result<Outcome> {
    let (inside, mut total) = (&y[1..y.len() - 1], [0.0]);
    if !inside.is_empty() {
        let planes = Planes::dense(cast_slice(inside), Order::Lanes, 1, inside.len());
        let total = Destination::States(cast_slice_mut(&mut total));
        Sum::of(T::DTYPE)
            .kernel()
            .reduce(&planes, &[], &mut Scratch::default(), total)?;
    }
    let ends = (y[0].widen() + y[y.len() - 1].widen()) * 0.5;
    let area = T::of((total[0] + ends) * dx);
    sink.give_bits(Values::of(&[area]).bytes(), T::DTYPE, Dims::new())
}

pub(crate) fn simpson(y: &View<'_>, options: &Integrate, sink: Sink<'_>) -> Result<Outcome> {
    let axis = resolve_axis(options.axis.unwrap_or(-1), y.ndim())?;
    let samples = Samples::new(y, &options.spacing, axis)?;
    samples.require_real_points()?;
    integrate(samples, parabolas, sink)
}

fn trapezoids<'a>(samples: &'a Samples<'_>) -> Terms<'a> {
    let last = samples.count() - 1;
    if samples.x.is_some() || last == 1 {
        let scale = if samples.x.is_some() { 1.0 } else { samples.dx };
        return Terms {
            body: samples.stencil(Rule::Area(1.0), &[0, 1], 1, last),
            ends: Vec::new(),
            scale,
        };
    }
    // Every sample counts once, but for the two ends, which count half.
    Terms {
        body: samples.stencil(Rule::Sample, &[1], 1, last - 1),
        ends: vec![samples.stencil(Rule::Area(1.0), &[0, last], 1, 1)],
        scale: samples.dx,
    }
}

fn parabolas<'a>(samples: &'a Samples<'_>) -> Terms<'a> {
    let last = samples.count() - 1;
    if last == 1 {
        return trapezoids(samples);
    }
    // Samples that are three apart have weights that need no rounding.
    let rule = |feature| Rule::Parabola(feature, 3.0);
    let mut ends = Vec::new();
    if last % 2 == 1 {
        ends.push(samples.stencil(rule(Feature::LastArea), &[last - 2, last - 1, last], 1, 1));
    }
    let scale = if samples.x.is_some() {
        1.0
    } else {
        samples.dx / 3.0
    };
    if samples.x.is_some() || last < 4 {
        return Terms {
            body: samples.stencil(rule(Feature::WholeArea), &[0, 1, 2], 2, last / 2),
            ends,
            scale,
        };
    }
    let paired = last - last % 2;
    ends.push(samples.stencil(Rule::Area(2.0), &[0, paired], 1, 1));
    Terms {
        body: samples.stencil(Rule::Simpson, &[1], 1, paired - 1),
        ends,
        scale,
    }
}

fn integrate(
    mut samples: Samples<'_>,
    terms: for<'a> fn(&'a Samples<'_>) -> Terms<'a>,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (axis, count) = (samples.axis, samples.count());
    let mut shape = Dims::from_slice(samples.y.shape());
    shape.remove(axis);
    sink.write(
        Output::shaped_like(&samples.y, &shape, samples.dtype)?,
        |out| {
            if count < 2 {
                return fill(out, 0.0);
            }
            // A broadcast axis is not walked, however long it is.
            if samples.repeats(axis) {
                samples.truncate(axis, 2);
                samples.dx *= (count - 1) as f64;
            }
            let out_axis = |other: usize| other - usize::from(other > axis);
            let mut repeated = samples.lane_axes();
            repeated.retain(|&mut other| samples.repeats(other));
            for other in &mut repeated {
                samples.truncate(*other, 1);
                *other = out_axis(*other);
            }
            let terms = terms(&samples);
            let tiling = terms.body.tiling(samples.working(), Work::VectorTotal);
            let schedule = Schedule {
                tiling: &tiling,
                sharing: Sharing::Reduction,
                nanos: samples.nanos(),
            };
            let lane_axes: Dims = samples.lane_axes().into_iter().map(out_axis).collect();
            fill_repeating(out, &repeated, &|out| {
                schedule.run(
                    out,
                    &lane_axes,
                    &[],
                    &|task| with_inexact!(samples.working(), T => add_up::<T>(&terms, &tiling, task)),
                )
            })
        },
    )
}

fn add_up<T: Inexact + Element>(
    terms: &Terms<'_>,
    tiling: &Tiling,
    task: &mut Task<'_>,
) -> Result<()> {
    let mut body_memory = Default::default();
    let mut end_memory: Vec<(Memory, Scratch)> =
        terms.ends.iter().map(|_| Default::default()).collect();
    let body = Summing::<T> {
        stencil: &terms.body,
        tiling,
        sum: Sum::of(T::DTYPE),
        item: PhantomData,
    };
    let mut scratch = Scratch::default();
    for tile in task.tiles() {
        let totals = scratch.room(tile.lanes.len())?;
        tile.reduce(&body, &mut body_memory, totals)?;
        for (end, (memory, buffer)) in terms.ends.iter().zip(&mut end_memory) {
            let areas = buffer.room::<T>(totals.len())?;
            end.write_terms(&Patch::row(tile.lanes.clone(), 0), memory, areas)?;
            for (total, area) in totals.iter_mut().zip(areas) {
                *total = *total + area.widen();
            }
        }
        task.write_results(&tile, T::DTYPE, |out: &mut [T]| {
            for (slot, total) in out.iter_mut().zip(&*totals) {
                *slot = T::narrow(total.map_parts(|part| part * terms.scale));
            }
        })?;
    }
    Ok(())
}

/// Adds up the terms of a stencil.
struct Summing<'a, T> {
    stencil: &'a Stencil<'a>,
    tiling: &'a Tiling,
    sum: Sum,
    item: PhantomData<T>,
}

impl<T: Inexact> Reducer for Summing<'_, T> {
    type State = T::Wide;
    type Memory = (Memory, Staging, [Scratch; 2]);

    fn identity(&self) -> T::Wide {
        Zeroable::zeroed()
    }

    fn absorb(
        &self,
        patch: &Patch,
        (memory, staging, [buffer, scratch]): &mut Self::Memory,
        totals: &mut [T::Wide],
    ) -> Result<(), AllocError> {
        let (planes, scratch) = match self.stencil.rule {
            Rule::Sample => self.stencil.taps[0].read_planes(patch, self.tiling, staging)?,
            _ => {
                let terms = buffer.room::<T>(patch.size())?;
                self.stencil.write_terms(patch, memory, terms)?;
                (
                    Planes::of_patch(cast_slice(terms), patch, self.tiling, T::IS_COMPLEX),
                    scratch,
                )
            }
        };
        let totals = Destination::States(cast_slice_mut(totals));
        self.sum.kernel().reduce(&planes, &[], scratch, totals)
    }

    fn overwrites(&self) -> bool {
        true
    }

    fn merge(&self, totals: &mut [T::Wide], later: &[T::Wide]) {
        self.sum
            .kernel()
            .merge(cast_slice_mut(totals), cast_slice(later));
    }
}
