//! The bytes of a tensor that is being saved.

use std::io::Write;
use std::ops::Range;

use nd_core::Result;
use nd_core::internal::{Output, View, error, view_of};

/// Bytes of a tensor with gaps that are gathered at a time.
pub(crate) const GATHER_BYTES: usize = 1 << 20;

/// The elements of a view as bytes, in row-major order.
pub(crate) struct Outgoing<'a> {
    view: View<'a>,
    len: usize,
}

impl<'a> Outgoing<'a> {
    pub(crate) fn new(view: View<'a>) -> Result<Self> {
        let len = view.size().checked_mul(view.dtype().itemsize());
        let len = len
            .filter(|&len| isize::try_from(len).is_ok())
            .ok_or_else(|| {
                error!(
                    Overflow,
                    "shape {:?} of {} has more bytes than a file can",
                    view.shape(),
                    view.dtype()
                )
            })?;
        Ok(Self { view, len })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Lends `range` of the bytes to `visit`. They are copied only if they are not adjacent.
    pub(crate) fn with_bytes<T>(
        &self,
        range: Range<usize>,
        visit: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let (dtype, reader) = (self.view.dtype(), self.view.reader());
        let elements = range.start / dtype.itemsize()..range.end.div_ceil(dtype.itemsize());
        let skipped = range.start % dtype.itemsize();
        if let Some(values) = reader.direct(elements.clone()) {
            return visit(&values.bytes()[skipped..][..range.len()]);
        }
        let gathered = Output::new(&[elements.len()], dtype)?.allocate(|mut out| {
            reader.copy_to_values(
                elements.start,
                out.as_values().expect("a new tensor is contiguous"),
            );
            Ok(())
        })?;
        visit(&view_of(&gathered).values().bytes()[skipped..][..range.len()])
    }

    pub(crate) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        match self.view.as_values() {
            Some(values) => Ok(writer.write_all(values.bytes())?),
            None => blocks(self.len, GATHER_BYTES)
                .try_for_each(|range| self.with_bytes(range, |bytes| Ok(writer.write_all(bytes)?))),
        }
    }
}

/// `0..len` in ranges of `step`.
pub(crate) fn blocks(len: usize, step: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
    split(0..len, step)
}

pub(crate) fn split(
    range: Range<usize>,
    step: usize,
) -> impl ExactSizeIterator<Item = Range<usize>> {
    let end = range.end;
    range
        .step_by(step)
        .map(move |start| start..end.min(start + step))
}
