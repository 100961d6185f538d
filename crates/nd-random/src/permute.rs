//! Putting the slices along an axis in a random order.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{
    Outcome, Output, Sink, View, ViewMut, ensure, error, resolve_axis, view_of,
};
use nd_core::{DType, Result, Scalar};
use nd_kernel::alloc::try_with_capacity;

use crate::Permutation;
use crate::bits::Bits;

/// Slices of at least this many elements are worth a strided copy each.
const LARGE_SLICE: usize = 256;

pub(crate) fn permutation(
    bits: &mut Bits,
    x: &View<'_>,
    options: &Permutation,
    sink: Sink<'_>,
) -> Result<Outcome> {
    if x.is_weak() {
        resolve_axis(options.axis, 1)?;
        return shuffled_range(bits, x, sink);
    }
    let axis = resolve_axis(options.axis, x.ndim())?;
    let mut shuffled = || -> Result<Vec<usize>> {
        let mut order = try_with_capacity(x.shape()[axis])?;
        order.extend(0..x.shape()[axis]);
        bits.shuffle(&mut order);
        Ok(order)
    };
    let output = Output::new(x.shape(), x.dtype())?;
    let outcome = sink.write(output, |out| gather(x, axis, &mut shuffled()?, out))?;
    if x.size() == 0 {
        // Empty slices are shuffled too, so that the stream goes on where NumPy's does.
        shuffled()?;
    }
    Ok(outcome)
}

fn shuffled_range(bits: &mut Bits, count: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    let Some(Scalar::Int(count)) = count.scalar_at(0) else {
        return Err(error!(
            DType,
            "a plain number must be an integer, not {}",
            count.dtype()
        ));
    };
    ensure!(
        count >= 0,
        Value,
        "there is no permutation of {count} numbers"
    );
    let len = usize::try_from(count).unwrap_or(usize::MAX);
    sink.write(Output::new(&[len], DType::I64)?, |mut out| {
        if let Some(values) = out.as_slice::<i64>() {
            values.iter_mut().zip(0..).for_each(|(value, i)| *value = i);
            bits.shuffle(values);
            return Ok(());
        }
        let mut values = try_with_capacity(len)?;
        values.extend(0..len as i64);
        bits.shuffle(&mut values);
        out.writer().write(0, &values);
        Ok(())
    })
}

/// Fills `out` with the slices of `x` along `axis` in `order`, which is used up.
fn gather(x: &View<'_>, axis: usize, order: &mut [usize], mut out: ViewMut<'_>) -> Result<()> {
    if x.size() / order.len() >= LARGE_SLICE && axis == 0 {
        let mut slices = order.iter().enumerate();
        return slices.try_for_each(|(to, &from)| {
            copy(
                &x.index_axis(axis, from),
                out.reborrow().index_axis(axis, to),
            )
        });
    }
    let Some(mut target) = out.as_values() else {
        let staged =
            Output::new(x.shape(), x.dtype())?.allocate(|staged| gather(x, axis, order, staged))?;
        return copy(view_of(&staged), out);
    };
    let x = x.contiguous(x.dtype())?;
    let source = x.as_values().expect("it was made contiguous");
    let run: usize = x.shape()[axis + 1..].iter().product();
    order.iter_mut().for_each(|index| *index *= run);
    for start in (0..x.size()).step_by(order.len() * run) {
        let block = start..start + order.len() * run;
        target
            .slice(block.clone())
            .gather_runs(source.slice(block), order, run);
    }
    Ok(())
}
