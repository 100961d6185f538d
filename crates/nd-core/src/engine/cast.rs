//! Converting a block of elements to another dtype.

use bytemuck::cast_slice_mut;
use nd_kernel::dispatch;

use super::halves;
use super::slices::map_slices;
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
        // An empty slice may be unaligned.
        _ if from.bytes().is_empty() => {}
        (a, b) if a == b => to.bytes_for_copying().copy_from_slice(from.bytes()),
        (DType::F16, DType::F32) => halves::widen(from.typed(), to.typed()),
        (DType::F32, DType::F16) => halves::narrow(from.typed(), to.typed()),
        (DType::BF16, DType::F32) => map_slices(from.typed(), to.typed(), half::bf16::to_f32),
        (DType::F32, DType::BF16) => map_slices(from.typed(), to.typed(), half::bf16::from_f32),
        (DType::F16 | DType::BF16, _) => cast_through::<f32>(from, to),
        (DType::F64, DType::F16) => cast_all::<f64, half::f16>(from, to.typed()),
        (DType::F64, DType::BF16) => cast_all::<f64, half::bf16>(from, to.typed()),
        (_, DType::F16 | DType::BF16) => cast_through::<f64>(from, to),
        // The usual ways out of floats, which are slow on the baseline.
        (
            source @ (DType::F32 | DType::F64),
            target @ (DType::Bool | DType::U8 | DType::I16 | DType::I32),
        ) => {
            with_dtype!(source, T in [F32, F64] => {
                with_dtype!(target, U in [Bool, U8, I16, I32] => map_slices(from.typed(), to.typed(), T::cast_to::<U>), _ => {});
            }, _ => {});
        }
        (DType::ComplexF32 | DType::ComplexF64, target) => {
            with_dtype!(from.dtype(), T in [ComplexF32, ComplexF64] => {
            with_dtype!(target, U in [Bool, F32, F64, ComplexF32, ComplexF64] => cast_all::<T, U>(from, to.typed()), _ => {
                cast_through::<f64>(from, to);
            });
        }, _ => {})
        }
        // The types that kernels compute in are worth a loop for each instruction set.
        (source, DType::F32) if source.is_numeric() => {
            dispatch!(_ => cast_reals::<f32>(from, to.typed()))
        }
        (source, DType::F64) if source.is_numeric() => {
            dispatch!(_ => cast_reals::<f64>(from, to.typed()))
        }
        (DType::F32 | DType::F64, target) if target.is_integer() => {
            with_dtype!(from.dtype(), T in [F32, F64] => {
            with_dtype!(target, U in [I64, U64] => map_slices(from.typed(), to.typed(), T::cast_to::<U>), _ => {
                with_dtype!(target, U in [I8, U16, U32] => cast_all::<T, U>(from, to.typed()), _ => {});
            });
        }, _ => {})
        }
        // Integers wrap, so the sign of the target does not matter.
        (source, target) if source.is_numeric() && target.is_integer() => {
            match (target.itemsize(), to.bytes()) {
                (1, bytes) => cast_integers::<u8>(from, bytes),
                (2, bytes) => cast_integers::<u16>(from, cast_slice_mut(bytes)),
                (4, bytes) => cast_integers::<u32>(from, cast_slice_mut(bytes)),
                (_, bytes) => {
                    dispatch!(UpToAvx2; _ => cast_integers::<u64>(from, cast_slice_mut(bytes)))
                }
            }
        }
        (source, DType::Bool) if source.is_numeric() => cast_integers::<bool>(from, to.typed()),
        (source, target) if source.is_numeric() && target.is_complex() => {
            with_dtype!(target, U in [ComplexF32, ComplexF64] => cast_reals::<U>(from, to.typed()), _ => {});
        }
        (DType::Unicode(_) | DType::Bytes(_), _) => cast_strings(from, to),
        (DType::DateTime(a), DType::DateTime(b)) | (DType::TimeDelta(a), DType::TimeDelta(b)) => {
            let ticks: &[i64] = bytemuck::cast_slice(from.bytes());
            for (slot, &value) in cast_slice_mut::<u8, i64>(to.bytes()).iter_mut().zip(ticks) {
                *slot = a.convert(value, b);
            }
        }
        // Between a time and its count.
        _ => to.bytes().copy_from_slice(from.bytes()),
    }
}

/// Converts in two steps, by way of a `T` that loses nothing which the target could hold.
fn cast_through<T: Element>(from: Values<'_>, mut to: ValuesMut<'_>) {
    const BLOCK: usize = 256;
    let (mut block, count) = ([T::zeroed(); BLOCK], to.count());
    for start in (0..count).step_by(BLOCK) {
        let range = start..count.min(start + BLOCK);
        let block = &mut block[..range.len()];
        cast(from.slice(range.clone()), ValuesMut::of(block));
        cast(Values::of(block), to.slice(range));
    }
}

#[inline(always)]
fn cast_reals<U: Element>(from: Values<'_>, to: &mut [U]) {
    with_dtype!(from.dtype(), T in [F32, F64] => cast_all::<T, U>(from, to), _ => cast_integers(from, to));
}

#[inline(always)]
fn cast_integers<U: Element>(from: Values<'_>, to: &mut [U]) {
    with_dtype!(from.dtype(), T in [Bool, I8, I16, I32, I64, U8, U16, U32, U64] => cast_all::<T, U>(from, to), _ => {});
}

#[inline(always)]
fn cast_all<T: Element, U: Element>(from: Values<'_>, to: &mut [U]) {
    for (slot, value) in to.iter_mut().zip(from.typed::<T>()) {
        *slot = value.cast_to();
    }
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
