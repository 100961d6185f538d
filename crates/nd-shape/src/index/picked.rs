//! Elements that index arrays select, and where they lie.

use std::fmt::Display;

use nd_core::internal::{Dims, Reader, Strides, View, checked_size, ensure, error};
use nd_core::{DType, Element, Result};
use nd_kernel::dispatch;
use nd_kernel::strided::Loops;

use super::lookups::{Lookups, MIN_LOOKUPS};

/// Indices that are read at a time.
const BLOCK: usize = 256;

/// The most positions that are worked out once and reused for each index of the leading axes.
const MAX_TABLE: usize = 1 << 14;

/// An array of indices into one axis.
pub(crate) struct Pick<'a> {
    indices: View<'a>,
    /// The axis, for errors. There is none if the indices are offsets that need no check.
    axis: Option<usize>,
    len: usize,
    stride: isize,
}

impl<'a> Pick<'a> {
    /// Indices into `axis`, which has `len` elements that are `stride` apart.
    pub fn along(indices: View<'a>, axis: usize, len: usize, stride: isize) -> Result<Self> {
        ensure!(
            indices.dtype().is_integer(),
            Index,
            "the indices for axis {axis} are {}, not integers; convert them with `astype`",
            indices.dtype()
        );
        Ok(Self {
            indices,
            axis: Some(axis),
            len,
            stride,
        })
    }

    /// Distances in memory.
    pub fn offsets(offsets: View<'a>) -> Self {
        Self {
            indices: offsets,
            axis: None,
            len: 0,
            stride: 1,
        }
    }

    pub fn shape(&self) -> &[usize] {
        self.indices.shape()
    }

    fn check(&self) -> Result<()> {
        let Some(axis) = self.axis else {
            return Ok(());
        };
        let len = self.len as i64;
        match self.indices.dtype() {
            DType::U64 => self.check_all(axis, |index: u64| index < len as u64),
            _ => self.check_all(axis, |index: i64| (-len <= index) & (index < len)),
        }
    }

    fn check_all<T: Element + Display>(&self, axis: usize, fits: impl Fn(T) -> bool) -> Result<()> {
        let own = self.indices.without_repeats();
        let (reader, size, mut buffer) = (own.reader(), own.size(), [T::zeroed(); BLOCK]);
        for start in (0..size).step_by(BLOCK) {
            let indices = reader.read(start, &mut buffer[..BLOCK.min(size - start)]);
            let all_fit = dispatch!(_ => indices.iter().fold(true, |all, &i| all & fits(i)));
            if !all_fit && let Some(index) = indices.iter().find(|&&index| !fits(index)) {
                let len = self.len;
                return Err(error!(
                    Index,
                    "index {index} is out of range for axis {axis} of length {len}"
                ));
            }
        }
        Ok(())
    }
}

/// A selection whose element at an index lies where `strides` and `origin` put it, moved on by
/// what each pick holds at that index.
pub(crate) struct Picked<'a> {
    shape: Dims,
    strides: Strides,
    origin: usize,
    /// Each with its strides over `shape`.
    picks: Vec<(Pick<'a>, Strides)>,
}

impl<'a> Picked<'a> {
    /// The indices must be [checked](Self::check) before use. They broadcast to `shape` without its last `axes_after` axes.
    pub fn new(
        shape: Dims,
        strides: Strides,
        origin: usize,
        picks: Vec<Pick<'a>>,
        axes_after: usize,
    ) -> Result<Self> {
        checked_size(&shape)?;
        let spread = |pick: Pick<'a>| {
            let broadcast = pick
                .indices
                .broadcast_to(&shape[..shape.len() - axes_after])?;
            let mut strides = Strides::from_slice(broadcast.strides());
            strides.resize(shape.len(), 0);
            Ok((pick, strides))
        };
        let picks = picks.into_iter().map(spread).collect::<Result<_>>()?;
        Ok(Self {
            shape,
            strides,
            origin,
            picks,
        })
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Fails if an index is out of range.
    pub fn check(&self) -> Result<()> {
        let mut picks = self.picks.iter().map(|(pick, _)| pick);
        // As in NumPy, an index that is paired with no other is not looked at.
        if picks.clone().any(|pick| pick.indices.size() == 0) {
            return Ok(());
        }
        picks.try_for_each(Pick::check)
    }

    fn varies(&self, axis: usize) -> bool {
        self.shape[axis] > 1 && self.picks.iter().any(|(_, strides)| strides[axis] != 0)
    }

    /// The first of the last axes whose elements are adjacent, and the number of those elements.
    fn run(&self) -> (usize, usize) {
        let (mut end, mut len) = (self.shape.len(), 1);
        while let Some(axis) = end.checked_sub(1)
            && !self.varies(axis)
            && (self.shape[axis] == 1 || self.strides[axis] == len as isize)
        {
            (end, len) = (axis, len * self.shape[axis]);
        }
        (end, len)
    }

    /// The selection from elements of `dtype` as lookups in dense lanes, if it is that and is not
    /// empty.
    pub(super) fn lanes(&self, dtype: DType) -> Option<Lookups<'_>> {
        let [
            (
                pick @ Pick {
                    axis: Some(_),
                    len: 1..,
                    indices,
                    ..
                },
                strides,
            ),
        ] = &self.picks[..]
        else {
            return None;
        };
        let ((end, run), item) = (self.run(), dtype.itemsize());
        let loops = |strides: &[isize]| Loops::new(&self.shape[..end], [&strides[..end]]);
        let lanes = loops(&self.strides);
        // Bools may not be written as bytes, and a huge u64 would pass for a negative index.
        let suits = dtype != DType::Bool
            && indices.dtype() != DType::U64
            && Lookups::WORD_BYTES.contains(&run.saturating_mul(item))
            && pick.stride == run as isize
            && lanes.inner().strides == [0]
            && lanes.inner().len >= MIN_LOOKUPS;
        suits.then(|| Lookups {
            indices: Reader::new(indices.values(), indices.origin(), loops(strides)),
            loops: lanes,
            origin: self.origin,
            len: pick.len,
            run,
            item,
        })
    }

    /// The selection, which must not be empty, as runs of adjacent elements.
    pub fn runs(&self) -> Runs<'_> {
        let (end, len) = self.run();
        let runs_over = |first: usize, origin: usize| {
            let loops =
                |strides: &[isize]| Loops::new(&self.shape[first..end], [&strides[first..end]]);
            let mut sources = Vec::new();
            for (pick, strides) in &self.picks {
                let indices = &pick.indices;
                sources.push((
                    Reader::new(indices.values(), indices.origin(), loops(strides)),
                    pick,
                ));
            }
            Runs {
                len,
                origin,
                loops: loops(&self.strides),
                moves: Moves::Indices(sources),
            }
        };

        let leading = (0..end).find(|&axis| self.varies(axis)).unwrap_or(end);
        let loops = Loops::new(&self.shape[..leading], [&self.strides[..leading]]);
        let table_len: usize = self.shape[leading..end].iter().product();
        if loops.size() == 1 || table_len > MAX_TABLE {
            return runs_over(0, self.origin);
        }
        let mut table = vec![0; table_len];
        runs_over(leading, 0).starts(0, &mut table);
        Runs {
            len,
            origin: self.origin,
            loops,
            moves: Moves::Table(table),
        }
    }
}

/// A selection as equally long runs of adjacent elements, in row-major order.
pub(crate) struct Runs<'a> {
    pub len: usize,
    origin: usize,
    loops: Loops<1>,
    moves: Moves<'a>,
}

enum Moves<'a> {
    /// Each step of the loops is one run, moved by these indices.
    Indices(Vec<(Reader<'a>, &'a Pick<'a>)>),
    /// Each step of the loops is as many runs as these offsets, which wrap.
    Table(Vec<usize>),
}

/// Moves `starts` on by indices into `len` elements that are `stride` apart. As arguments of a
/// function the slices are known not to overlap.
#[inline(always)]
fn advance(starts: &mut [usize], indices: &[i64], len: isize, stride: isize) {
    for (start, &index) in starts.iter_mut().zip(indices) {
        let index = index as isize + if index < 0 { len } else { 0 };
        *start = start.wrapping_add_signed(index * stride);
    }
}

impl Runs<'_> {
    /// Fills `starts` with the positions of the runs from number `first` on.
    pub fn starts(&self, first: usize, starts: &mut [usize]) {
        match &self.moves {
            Moves::Indices(sources) => {
                self.steps(first, starts);
                let mut buffer = [0_i64; BLOCK];
                for (block, starts) in starts.chunks_mut(BLOCK).enumerate() {
                    for (reader, pick) in sources {
                        let indices =
                            reader.read(first + block * BLOCK, &mut buffer[..starts.len()]);
                        let (len, stride) = (pick.len as isize, pick.stride);
                        dispatch!(_ => advance(starts, indices, len, stride));
                    }
                }
            }
            Moves::Table(table) => {
                let steps = first / table.len()..(first + starts.len()).div_ceil(table.len());
                let (mut unfilled, mut offsets) = (starts, &table[first % table.len()..]);
                self.for_each_step(steps, |base| {
                    let count = offsets.len().min(unfilled.len());
                    let (slots, rest) = std::mem::take(&mut unfilled).split_at_mut(count);
                    for (slot, &offset) in slots.iter_mut().zip(offsets) {
                        *slot = base.wrapping_add(offset);
                    }
                    (unfilled, offsets) = (rest, table);
                });
            }
        }
    }

    fn steps(&self, first: usize, positions: &mut [usize]) {
        let [stride] = self.loops.inner().strides;
        self.loops
            .for_each_run(first..first + positions.len(), |[offset], place| {
                let first = self.origin.wrapping_add_signed(offset);
                for (step, slot) in positions[place].iter_mut().enumerate() {
                    *slot = first.wrapping_add_signed(step as isize * stride);
                }
            });
    }

    fn for_each_step(&self, steps: std::ops::Range<usize>, mut visit: impl FnMut(usize)) {
        let [stride] = self.loops.inner().strides;
        self.loops.for_each_run(steps, |[offset], place| {
            for step in 0..place.len() as isize {
                visit(self.origin.wrapping_add_signed(offset + step * stride));
            }
        });
    }
}
