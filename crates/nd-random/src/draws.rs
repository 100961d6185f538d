//! Filling a result with draws from a distribution, in row-major order.

use nd_core::internal::{Number, Outcome, Output, Sink, ViewMut, ensure, error, with_dtype};
use nd_core::{DType, Element, Result, Scalar};

use crate::bits::{Bits, Bounded};
use crate::{Random, RandomIntegers, ziggurat};

/// Values that are drawn at a time by one thread alone.
const BLOCK: usize = 512;

/// Values in the task of a thread, which first has to skip to them.
const TASK: usize = 1 << 14;

/// What is to be drawn.
pub(crate) enum Distribution {
    /// Between two bounds.
    Uniform(f64, f64, Random),
    /// With a mean and a standard deviation.
    Normal(f64, f64, Random),
    /// Between two bounds.
    Integers(Scalar, Scalar, RandomIntegers),
}

impl Distribution {
    /// Leaves `bits` as they were if an argument is refused.
    pub fn draw(&self, bits: &mut Bits, shape: &[usize], sink: Sink<'_>) -> Result<Outcome> {
        match *self {
            Self::Uniform(low, high, ref options) => {
                ensure!(
                    low <= high && (high - low).is_finite(),
                    Value,
                    "{low:?} to {high:?} is not an ascending range of finite width"
                );
                sink.write(options.output(shape)?, |out| uniform(bits, low, high, out))
            }
            Self::Normal(loc, scale, ref options) => {
                ensure!(
                    scale >= 0.0,
                    Value,
                    "the scale is {scale:?}, but must be 0 or more"
                );
                sink.write(options.output(shape)?, |out| {
                    normal(bits, loc, scale, out);
                    Ok(())
                })
            }
            Self::Integers(low, high, ref options) => {
                let (low, last) = options.range(low, high)?;
                sink.write(Output::new(shape, options.dtype)?, |out| {
                    integers(bits, low, last, out);
                    Ok(())
                })
            }
        }
    }
}

impl Random {
    fn output(&self, shape: &[usize]) -> Result<Output> {
        let dtype = self.dtype;
        ensure!(
            matches!(dtype, DType::F32 | DType::F64),
            DType,
            "the dtype is {dtype}; draw float32 or float64, and convert that with `astype`"
        );
        Output::new(shape, dtype)
    }
}

impl RandomIntegers {
    /// The bits of the least value, and how far above it the greatest is.
    fn range(&self, low: Scalar, high: Scalar) -> Result<(u64, u64)> {
        let dtype = self.dtype;
        let (Scalar::Int(low), Scalar::Int(high)) = (low, high) else {
            return Err(error!(
                DType,
                "the bounds {low} and {high} are not both integers"
            ));
        };
        let greatest = high.saturating_sub((!self.endpoint).into());
        ensure!(
            low <= greatest,
            Value,
            "there is no integer from {low} up to {high}"
        );
        for bound in [low, greatest] {
            with_dtype!(dtype, T in integer => Scalar::Int(bound).to::<T>().map(|_| ())?, other => {
                ensure!(other == DType::Bool, DType, "{other} is neither an integer dtype nor bool");
                ensure!(matches!(bound, 0 | 1), Overflow, "{bound} does not fit bool, which holds 0 to 1");
            });
        }
        Ok((low as u64, (greatest - low) as u64))
    }
}

/// Each value takes a fixed number of bits, so threads can skip to their part of the stream.
fn uniform(bits: &mut Bits, low: f64, high: f64, out: ViewMut<'_>) -> Result<()> {
    let width = high - low;
    if out.dtype() == DType::F64 {
        return in_parallel(bits, out, Bits::skip_words, |bits| {
            low + width * bits.unit_f64()
        });
    }
    // Rounding to f32 would otherwise reach `high` often enough to matter.
    let greatest = (high as f32).next_down().max(low as f32);
    in_parallel(bits, out, Bits::skip_halves, |bits| {
        ((low + width * f64::from(bits.unit_f32())) as f32).min(greatest)
    })
}

fn in_parallel<T: Element>(
    bits: &mut Bits,
    out: ViewMut<'_>,
    skip: fn(&mut Bits, usize),
    draw: impl Fn(&mut Bits) -> T + Sync,
) -> Result<()> {
    let size = out.size();
    out.fill_blocks(
        TASK,
        size,
        || Ok(()),
        |(), position, values: &mut [T]| {
            let mut own = bits.clone();
            skip(&mut own, position);
            values.fill_with(|| draw(&mut own));
            Ok(())
        },
    )?;
    skip(bits, size);
    Ok(())
}

fn normal(bits: &mut Bits, loc: f64, scale: f64, out: ViewMut<'_>) {
    if out.dtype() == DType::F64 {
        return in_order(out, &mut |values: &mut [f64]| {
            ziggurat::fill_f64(bits, values);
            values
                .iter_mut()
                .for_each(|value| *value = loc + scale * *value);
        });
    }
    in_order(out, &mut |values: &mut [f32]| {
        ziggurat::fill_f32(bits, values);
        values
            .iter_mut()
            .for_each(|value| *value = (loc + scale * f64::from(*value)) as f32);
    });
}

fn integers(bits: &mut Bits, low: u64, last: u64, out: ViewMut<'_>) {
    let dtype = out.dtype();
    let dtype_bits = if dtype == DType::Bool {
        1
    } else {
        8 * dtype.itemsize() as u32
    };
    let (mut bounded, mut buffer) = (Bounded::new(last, dtype_bits), [0; BLOCK]);
    with_dtype!(dtype, T in [Bool, I8, I16, I32, I64, U8, U16, U32, U64] => in_order(out, &mut |values: &mut [T]| {
        let offsets = &mut buffer[..values.len()];
        bounded.fill(bits, offsets);
        for (value, offset) in values.iter_mut().zip(offsets) {
            *value = low.wrapping_add(*offset).cast_to();
        }
    }), _ => unreachable!("the dtype was checked"));
}

/// A value may take any number of bits, so each has to wait for those before it.
fn in_order<T: Element>(mut out: ViewMut<'_>, fill: &mut dyn FnMut(&mut [T])) {
    if let Some(values) = out.as_slice() {
        return values.chunks_mut(BLOCK).for_each(fill);
    }
    let (size, mut buffer) = (out.size(), [T::zeroed(); BLOCK]);
    let mut writer = out.writer();
    for start in (0..size).step_by(BLOCK) {
        let values = &mut buffer[..BLOCK.min(size - start)];
        fill(values);
        writer.write(start, values);
    }
}
