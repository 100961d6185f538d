//! Finding elements: `searchsorted` and `isin`.

use nd_core::internal::{
    Context, Outcome, Output, Sink, View, ViewMut, ensure, error, result_type,
};
use nd_core::{DType, Element, Result};
use nd_kernel::alloc::{Scratch, try_vec};

use crate::kernel::{bisect, count_below, sort, stable_order};
use crate::keys::Encoding;
use crate::{IsIn, SearchSide, SearchSorted};

/// Elements that are looked up at a time.
const BLOCK: usize = 1024;

/// What reading one key costs, in keys that are read in bulk.
const SINGLE_READ: usize = 32;

/// Both arrays, ready to be compared by one encoding.
fn comparable<'a>(a: &View<'a>, b: &View<'a>) -> Result<([View<'a>; 2], Encoding)> {
    let (dtype, dtypes) = (result_type(&[a, b])?, [a.dtype(), b.dtype()]);
    // Integers are compared exactly, also a plain number that the other dtype cannot hold.
    if dtypes.iter().all(|dtype| dtype.is_integer()) {
        let encoding = match (
            dtypes.contains(&DType::U64),
            dtypes.map(DType::is_signed_integer),
        ) {
            (_, [false, false]) => Encoding::Unsigned,
            (false, _) => Encoding::Signed,
            (true, _) => Encoding::EitherSign,
        };
        return Ok(([a.clone(), b.clone()], encoding));
    }
    // Other arrays lose nothing on their way to a key that they would keep in the common dtype.
    let converted = |x: &View<'a>| match x.dtype() {
        own if own == dtype || (own.is_numeric() && !x.is_weak()) => Ok(x.clone()),
        _ => x
            .without_repeats()
            .contiguous(dtype)?
            .broadcast_to(x.shape()),
    };
    Ok(([converted(a)?, converted(b)?], Encoding::of(dtype)))
}

/// Gets the keys of some needles and a spare word for each, and fills their results.
type Lookup<'a, T> = dyn Fn(&[u64], &mut [u64], &mut [T]) + Sync + 'a;

/// Fills `out` with the results of `lookup` for `needles`.
fn look_up<T: Element>(
    needles: &View<'_>,
    encoding: Encoding,
    nanos_each: usize,
    out: ViewMut<'_>,
    lookup: &Lookup<'_, T>,
) -> Result<()> {
    let (encoder, block) = (encoding.encoder(needles), BLOCK.min(needles.size()));
    let buffers = || Ok((encoding.buffer(block)?, Scratch::new(block)?));
    out.fill_blocks(
        block,
        needles.size().saturating_mul(nanos_each),
        buffers,
        |(keys, spare), start, out| {
            let keys = &mut keys[..out.len() * encoding.width()];
            encoder.encode(start, keys);
            lookup(keys, &mut spare[..out.len()], out);
            Ok(())
        },
    )
}

fn search_steps(len: usize) -> usize {
    1 + (len | 1).ilog2() as usize
}

pub(crate) fn searchsorted(
    x1: &View<'_>,
    x2: &View<'_>,
    options: &SearchSorted,
    sink: Sink<'_>,
) -> Result<Outcome> {
    ensure!(
        x1.ndim() == 1,
        Shape,
        "the sorted array has shape {:?}, not one axis",
        x1.shape()
    );
    let ([sorted, needles], encoding) = comparable(x1, x2)?;
    let (len, width, inclusive) = (
        x1.size(),
        encoding.width(),
        options.side == SearchSide::Right,
    );
    let sorter = options
        .sorter
        .as_ref()
        .map(|sorter| positions(sorter.view().about("sorter")?, len))
        .transpose()?;
    let position = |i: usize| sorter.as_ref().map_or(i, |sorter| sorter[i] as usize);
    sink.write(Output::new(x2.shape(), DType::I64)?, |out| {
        let (out, steps) = (out.reinterpret(DType::U64), search_steps(len));
        if x2.size().saturating_mul(steps * SINGLE_READ) < len {
            // Few needles touch only a few keys, so the others are never encoded.
            let encoder = encoding.encoder(&sorted);
            return look_up(
                &needles,
                encoding,
                steps * SINGLE_READ,
                out,
                &|needles, _, counts: &mut [u64]| {
                    let mut key = vec![0; width];
                    bisect(len, counts, |i, needle| {
                        encoder.encode(position(i), &mut key);
                        let order = key[..].cmp(&needles[needle * width..][..width]);
                        order.is_lt() || (inclusive && order.is_eq())
                    });
                },
            );
        }
        let mut keys = encoding.encode_all(&sorted)?;
        if let Some(sorter) = &sorter {
            keys = reordered(&keys, width, sorter)?;
        }
        look_up(&needles, encoding, steps, out, &|needles, _, counts| {
            count_below(&keys, needles, width, inclusive, counts);
        })
    })
}

/// The checked indices of `sorter`, for an array of `len`.
fn positions(sorter: &View<'_>, len: usize) -> Result<Scratch<u64>> {
    let dtype = sorter.dtype();
    ensure!(
        dtype.is_integer(),
        DType,
        "the sorter holds {dtype}, not integers"
    );
    ensure!(
        sorter.shape() == [len],
        Shape,
        "the sorter has shape {:?} but the sorted array [{len}]",
        sorter.shape()
    );
    let positions = Encoding::Unsigned.encode_all(sorter)?;
    match positions
        .iter()
        .position(|&position| position >= len as u64)
    {
        None => Ok(positions),
        Some(i) => Err(error!(
            Index,
            "the sorter holds {}, which is out of range for length {len}",
            sorter.clone().into_tensor()?.get(i)?
        )),
    }
}

fn reordered(keys: &[u64], width: usize, order: &[u64]) -> Result<Scratch<u64>> {
    let mut reordered = Scratch::new(keys.len())?;
    for (slot, &index) in reordered.chunks_exact_mut(width).zip(order) {
        slot.copy_from_slice(&keys[index as usize * width..][..width]);
    }
    Ok(reordered)
}

pub(crate) fn isin(
    x1: &View<'_>,
    x2: &View<'_>,
    options: &IsIn,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let ([needles, members], encoding) = comparable(x1, x2)?;
    let (width, invert) = (encoding.width(), options.invert);
    sink.write(Output::new(x1.shape(), DType::Bool)?, |out| {
        let mut keys = encoding.encode_all(&members.without_repeats())?;
        let is_integer = matches!(encoding, Encoding::Signed | Encoding::Unsigned);
        if is_integer && let Some(set) = BitSet::new(&keys, x1.size())? {
            return look_up(
                &needles,
                encoding,
                1,
                out,
                &|needles, _, out: &mut [bool]| {
                    for (slot, &needle) in out.iter_mut().zip(needles) {
                        *slot = set.contains(needle) != invert;
                    }
                },
            );
        }
        let len = keys.len() / width;
        if width == 1 {
            sort(&mut keys, true);
        } else {
            let mut order = Scratch::new(len)?;
            stable_order(&keys, width, &mut order, true);
            keys = reordered(&keys, width, &order)?;
        }
        look_up(
            &needles,
            encoding,
            search_steps(len),
            out,
            &|needles, places, out: &mut [bool]| {
                count_below(&keys, needles, width, false, places);
                for ((slot, needle), &place) in out
                    .iter_mut()
                    .zip(needles.chunks_exact(width))
                    .zip(&*places)
                {
                    let rest = &keys[place as usize * width..];
                    let found = !rest.is_empty() && needle.iter().zip(rest).all(|(a, b)| a == b);
                    *slot = (found & !encoding.is_unordered(needle)) != invert;
                }
            },
        )
    })
}

/// A set of words that lie close together.
struct BitSet {
    least: u64,
    bits: Vec<u64>,
}

impl BitSet {
    /// The set of `words`, unless clearing it would cost more than filling it and the `lookups`.
    fn new(words: &[u64], lookups: usize) -> Result<Option<Self>> {
        let (Some(&least), Some(&greatest)) = (words.iter().min(), words.iter().max()) else {
            return Ok(None);
        };
        let len = (greatest - least) / 64 + 1;
        if len > (words.len() + lookups / 8) as u64 {
            return Ok(None);
        }
        let mut bits = try_vec(0, len as usize)?;
        for offset in words.iter().map(|word| word - least) {
            bits[(offset / 64) as usize] |= 1 << (offset % 64);
        }
        bits.push(0);
        Ok(Some(Self { least, bits }))
    }

    #[inline]
    fn contains(&self, word: u64) -> bool {
        let offset = word.wrapping_sub(self.least);
        // Whatever is out of range meets the zeros at the end, without a branch.
        let index = (offset / 64).min(self.bits.len() as u64 - 1);
        self.bits[index as usize] >> (offset % 64) & 1 == 1
    }
}
