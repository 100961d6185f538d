//! Converting a block of elements to another dtype.

use nd_kernel::dispatch;

use super::halves;
use super::kernels::map_slices;
use crate::element::{Number, with_dtype};
use crate::error::{Result, ensure};
use crate::values::{Values, ValuesMut};
use crate::{DType, Element};

/// Fails unless `astype` converts `from` to `to`.
pub fn require_conversion(from: DType, to: DType) -> Result<()> {
    ensure!(
        from == to || from.converts_to(to),
        DType,
        "{from} does not convert to {to}"
    );
    Ok(())
}

/// Converts `from` into `to`, which has as many elements. See [`require_conversion`].
pub fn cast(from: Values<'_>, to: ValuesMut<'_>) {
    match (from.dtype(), to.dtype()) {
        (a, b) if a == b => to.bytes_for_copying().copy_from_slice(from.bytes()),
        (DType::F16, DType::F32) => halves::widen(from.typed(), to.typed()),
        (DType::F32, DType::F16) => halves::narrow(from.typed(), to.typed()),
        // The usual ways out of floats, which are slow on the baseline.
        (
            source @ (DType::F32 | DType::F64),
            target @ (DType::Bool | DType::U8 | DType::I16 | DType::I32),
        ) => {
            with_dtype!(source, T in [F32, F64] => {
                with_dtype!(target, U in [Bool, U8, I16, I32] => map_slices(from.typed(), to.typed(), T::cast_to::<U>), _ => {});
            }, _ => {});
        }
        (DType::F32, DType::BF16) => {
            map_slices(from.typed(), to.typed(), f32::cast_to::<half::bf16>)
        }
        // The types that kernels compute in are worth a loop for each instruction set.
        (_, target @ (DType::F32 | DType::F64 | DType::I64 | DType::U64))
            if from.dtype().is_numeric() =>
        {
            with_dtype!(target, U in [F32, F64, I64, U64] => cast_fast::<U>(from, to.typed()), _ => {});
        }
        (source, target) if source.is_numeric() && target.is_numeric() => with_dtype!(
            target,
            U in [Bool, I8, I16, I32, U8, U16, U32, F16, BF16, ComplexF32, ComplexF64] => cast_numbers::<U>(from, to.typed()),
            _ => {},
        ),
        (DType::Unicode(_) | DType::Bytes(_), _) => cast_strings(from, to),
        (DType::DateTime(a), DType::DateTime(b)) | (DType::TimeDelta(a), DType::TimeDelta(b)) => {
            let ticks: &[i64] = bytemuck::cast_slice(from.bytes());
            for (slot, &value) in bytemuck::cast_slice_mut::<u8, i64>(to.bytes())
                .iter_mut()
                .zip(ticks)
            {
                *slot = a.convert(value, b);
            }
        }
        // Between a time and its count.
        _ => to.bytes().copy_from_slice(from.bytes()),
    }
}

fn cast_fast<U: Element>(from: Values<'_>, to: &mut [U]) {
    dispatch!(_ => cast_numbers(from, to));
}

#[inline(always)]
fn cast_numbers<U: Element>(from: Values<'_>, to: &mut [U]) {
    #[inline(always)]
    fn convert<T: Element, U: Element>(from: &[T], to: &mut [U]) {
        for (slot, value) in to.iter_mut().zip(from) {
            *slot = value.cast_to();
        }
    }
    with_dtype!(from.dtype(), T in numeric => convert::<T, U>(from.typed(), to), _ => {});
}

/// Truncates or pads. Bytes become the code points of the same number.
fn cast_strings(from: Values<'_>, to: ValuesMut<'_>) {
    let widens = matches!(
        (from.dtype(), to.dtype()),
        (DType::Bytes(_), DType::Unicode(_))
    );
    let (sources, width) = (
        from.bytes().chunks_exact(from.dtype().itemsize()),
        to.dtype().itemsize(),
    );
    for (source, target) in sources.zip(to.bytes().chunks_exact_mut(width)) {
        target.fill(0);
        if widens {
            for (slot, &byte) in target.as_chunks_mut().0.iter_mut().zip(source) {
                *slot = u32::from(byte).to_ne_bytes();
            }
        } else {
            let len = source.len().min(width);
            target[..len].copy_from_slice(&source[..len]);
        }
    }
}
