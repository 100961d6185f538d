//! Turning a plan into passes over tensors.

use std::cmp::Reverse;

use bytemuck::{cast_slice, cast_slice_mut};
use nd_core::internal::{Dims, Layout, Outcome, Sink, View, ViewMut, elementwise};
use nd_core::{Complex, DType, Element, Order, Result};
use nd_kernel::alloc::Scratch;
use nd_kernel::strided::{Axis, Loops, sort_axes};
use smallvec::SmallVec;

use crate::engine::{FftReal, Kind, Pass, PassInput, Target, complete_spectrum};
use crate::plan::{AxisLen, Plan};

/// A [`FftReal`] that tensors hold, alone and in complex numbers.
pub(crate) trait Precision: FftReal + Element {
    type Complex: Element + bytemuck::Pod;
}

impl Precision for f32 {
    type Complex = Complex<f32>;
}

impl Precision for f64 {
    type Complex = Complex<f64>;
}

pub(crate) fn execute(x: &View, plan: &Plan, sink: Sink) -> Result<Outcome> {
    sink.write(plan.output(x)?, |out| match out.dtype().real() {
        _ if plan.axes.is_empty() => elementwise::copy(x, out),
        DType::F32 => run::<f32>(x, plan, out),
        _ => run::<f64>(x, plan, out),
    })
}

/// The memory of `out`, in which its layout gives the positions.
///
/// # Safety
///
/// The target may be given to one pass at a time, whose lines are distinct lines of `out`.
pub(crate) unsafe fn target_of<'a, T: Precision>(
    out: &'a mut ViewMut,
) -> (Target<'a, T>, &'a Layout) {
    assert_eq!(out.dtype().real(), T::DTYPE);
    let reach = |(len, stride): (usize, isize)| (len - 1) * stride.max(0) as usize;
    let elements = out.origin() + out.axes().map(reach).sum::<usize>() + 1;
    let scalars = elements * out.dtype().itemsize() / size_of::<T>();
    let base = out.base_ptr().cast::<T>();
    // SAFETY: the range ends with the view's last element, and the view stays borrowed.
    (unsafe { Target::from_raw(base, scalars) }, out)
}

/// Fills `scalars` with the real or complex elements of `x` from position `first` on.
pub(crate) fn gather<T: Precision>(
    x: &View,
    as_complex: bool,
    first: usize,
    step: isize,
    scalars: &mut [T],
) {
    if as_complex {
        x.gather::<T::Complex>(first, step, cast_slice_mut(scalars));
    } else {
        x.gather(first, step, scalars);
    }
}

/// Calls `body` with the memory of `x` as real or complex elements, cast on the way if need be.
pub(crate) fn with_input<T: Precision, R>(
    x: &View,
    as_complex: bool,
    body: impl FnOnce(PassInput<T>) -> R,
) -> R {
    let cast = |first, step, scalars: &mut [T]| gather(x, as_complex, first, step, scalars);
    body(if as_complex && x.dtype() == T::Complex::DTYPE {
        PassInput::Slice(cast_slice(x.data::<T::Complex>()))
    } else if !as_complex && x.dtype() == T::DTYPE {
        PassInput::Slice(x.data())
    } else {
        PassInput::Computed(&cast)
    })
}

fn run<T: Precision>(x: &View, plan: &Plan, mut out: ViewMut) -> Result<()> {
    // SAFETY: the passes run in turn, each over the lines of a block of the view.
    let (target, layout) = unsafe { target_of::<T>(&mut out) };
    let out = Array { target, layout };
    let mut passes = Passes {
        plan,
        extents: Dims::from_slice(x.shape()),
    };
    let is_real = !x.dtype().is_complex();
    let (&last, others) = plan.axes.split_last().expect("there is an axis");
    if others.is_empty() {
        let kind = if plan.kind == Kind::Complex && is_real {
            Kind::RealToFull
        } else {
            plan.kind
        };
        return passes.read(x, last, kind, out);
    }
    for &along in &plan.axes {
        let kind = if along.axis == last.axis {
            plan.kind
        } else {
            Kind::Complex
        };
        let needed = plan.transform(along, kind).input_len();
        passes.extents[along.axis] = x.shape()[along.axis].min(needed);
    }
    // The axis of least stride goes first: it reads the input in order, and a real input halves it.
    let by_stride = |axes: &[AxisLen]| {
        let mut axes = SmallVec::<[AxisLen; 4]>::from_slice(axes);
        sort_axes(&mut axes, |along| {
            (along.len <= 2, x.strides()[along.axis].unsigned_abs())
        });
        axes
    };
    match plan.kind {
        Kind::Complex | Kind::RealToFull => {
            let axes = by_stride(&plan.axes);
            let first = if is_real {
                Kind::RealToHalf
            } else {
                Kind::Complex
            };
            passes.read(x, axes[0], first, out)?;
            passes.in_place(&axes[1..], out)?;
            if is_real {
                let is_transformed = |axis| axes.iter().any(|along| along.axis == axis);
                let (shape, strides) = (layout.shape(), layout.strides());
                let (origin, halved) = (layout.origin(), axes[0].axis);
                complete_spectrum(target, origin, shape, strides, halved, &is_transformed)?;
            }
            Ok(())
        }
        Kind::RealToHalf => {
            passes.read(x, last, Kind::RealToHalf, out)?;
            passes.in_place(&by_stride(others), out)
        }
        Kind::HalfToReal => {
            // The real axis must come last, and the bins before it do not fit in the output.
            let mut shape = passes.extents.clone();
            others
                .iter()
                .for_each(|along| shape[along.axis] = along.len);
            let layout = &Layout::dense(&shape, Order::C)?;
            let mut bins = Scratch::<T>::new(2 * layout.size())?;
            // SAFETY: the passes run in turn, each over the lines of a block of a dense array.
            let target = unsafe { Target::new(&mut bins) };
            let between = Array { target, layout };
            let axes = by_stride(others);
            passes.read(x, axes[0], Kind::Complex, between)?;
            passes.in_place(&axes[1..], between)?;
            passes.run(PassInput::Slice(&bins), layout, last, Kind::HalfToReal, out)
        }
    }
}

#[derive(Clone, Copy)]
struct Array<'a, T> {
    target: Target<'a, T>,
    layout: &'a Layout,
}

struct Passes<'a> {
    plan: &'a Plan,
    /// The block that holds values so far. Padding along an axis waits for that axis's own pass,
    /// so no line of zeros is ever stored or transformed.
    extents: Dims,
}

impl Passes<'_> {
    fn read<T: Precision>(
        &mut self,
        x: &View,
        along: AxisLen,
        kind: Kind,
        out: Array<T>,
    ) -> Result<()> {
        let as_complex = matches!(kind, Kind::Complex | Kind::HalfToReal);
        with_input(x, as_complex, |input| self.run(input, x, along, kind, out))
    }

    fn in_place<T: Precision>(&mut self, axes: &[AxisLen], array: Array<T>) -> Result<()> {
        axes.iter().try_for_each(|&along| {
            self.run(
                PassInput::InPlace,
                array.layout,
                along,
                Kind::Complex,
                array,
            )
        })
    }

    fn run<T: Precision>(
        &mut self,
        input: PassInput<T>,
        from: &Layout,
        along: AxisLen,
        kind: Kind,
        out: Array<T>,
    ) -> Result<()> {
        let transform = self.plan.transform(along, kind);
        let strides = |axis: usize| [from.strides()[axis], out.layout.strides()[axis]];
        let steps = strides(along.axis);
        let mut loops = SmallVec::<[Axis<2>; 4]>::new();
        for (axis, &len) in self.extents.iter().enumerate() {
            if axis != along.axis {
                loops.push(Axis {
                    len,
                    strides: strides(axis),
                });
            }
        }
        // Where the elements of a line are far apart, consecutive lines should be close together.
        let side = usize::from(steps[1] != 1);
        sort_axes(&mut loops, |axis| {
            Reverse(axis.strides[side].unsigned_abs())
        });
        let pass = Pass {
            transform,
            input,
            target: out.target,
            origins: [from.origin(), out.layout.origin()],
            steps,
            lines: &Loops::from_axes(loops.iter().copied()),
            available: self.extents[along.axis].min(transform.input_len()),
            scale: T::of(self.plan.norm.factor(transform)),
        };
        self.extents[along.axis] = transform.output_len();
        Ok(pass.run(true)?)
    }
}
