//! NumPy's rules for what a subscript selects.

use nd_core::internal::{
    Dims, Layout, Output, Strides, View, broadcast_shapes, ensure, error, view_of,
};
use nd_core::ndarray::SliceInfoElem;
use nd_core::{DType, Result, Tensor};
use nd_kernel::strided::Loops;

use super::picked::{Pick, Picked};
use super::subscript::{Subscript, SubscriptItem};

/// Elements of a mask that are read at a time.
const BLOCK: usize = 1024;

const WHOLE_AXIS: SliceInfoElem = SliceInfoElem::Slice {
    start: 0,
    end: None,
    step: 1,
};

/// A subscript, taken apart for one shape.
pub(super) struct Plan<'a> {
    /// Its integers, slices and new axes. The axes that arrays index stay whole.
    pub basic: Vec<SliceInfoElem>,
    arrays: Vec<IndexArray<'a>>,
    /// Where the axes that the arrays broadcast to go, among the other axes of the result.
    position: usize,
}

struct IndexArray<'a> {
    view: &'a View<'static>,
    /// Its first axis before and after the basic part is applied.
    original_axis: usize,
    axis: usize,
}

impl SubscriptItem {
    fn axes_used(&self) -> usize {
        match self {
            Self::Array(mask) if mask.dtype() == DType::Bool => mask.ndim(),
            Self::Integer(_) | Self::Slice(_) | Self::Array(_) => 1,
            Self::Ellipsis | Self::NewAxis => 0,
        }
    }

    /// Beside an array, an integer counts as one.
    fn is_advanced(&self) -> bool {
        matches!(self, Self::Integer(_) | Self::Array(_))
    }
}

impl<'a> Plan<'a> {
    pub fn new(subscript: &'a Subscript, shape: &[usize]) -> Result<Self> {
        let items = &subscript.0[..];
        let used: usize = items.iter().map(SubscriptItem::axes_used).sum();
        ensure!(
            used <= shape.len(),
            Index,
            "{used} indices are too many for shape {shape:?}"
        );
        let ellipses = items
            .iter()
            .filter(|item| matches!(item, SubscriptItem::Ellipsis));
        ensure!(
            ellipses.count() <= 1,
            Index,
            "a subscript may have only one ellipsis"
        );

        let (mut basic, mut arrays) = (Vec::new(), Vec::new());
        let (mut original_axis, mut axis, mut position) = (0, 0, None);
        for item in items {
            if item.is_advanced() {
                position.get_or_insert(axis);
            }
            let (part, count) = match item {
                SubscriptItem::Integer(index) => (SliceInfoElem::Index(*index), 1),
                SubscriptItem::Slice(slice) => {
                    let span = slice.span(shape[original_axis]);
                    let (start, end) = (span.start as isize, Some(span.end as isize));
                    let step = slice.step;
                    (SliceInfoElem::Slice { start, end, step }, 1)
                }
                SubscriptItem::NewAxis => (SliceInfoElem::NewAxis, 1),
                SubscriptItem::Ellipsis => (WHOLE_AXIS, shape.len() - used),
                SubscriptItem::Array(array) => {
                    arrays.push(IndexArray {
                        view: view_of(array),
                        original_axis,
                        axis,
                    });
                    (WHOLE_AXIS, item.axes_used())
                }
            };
            basic.extend(std::iter::repeat_n(part, count));
            original_axis += if part.is_new_axis() { 0 } else { count };
            axis += if part.is_index() { 0 } else { count };
        }

        let groups = items.chunk_by(|a, b| a.is_advanced() == b.is_advanced());
        let side_by_side = groups.filter(|group| group[0].is_advanced()).count() == 1;
        Ok(Self {
            basic,
            arrays,
            position: position.filter(|_| side_by_side).unwrap_or(0),
        })
    }

    /// Whether the selection is a view.
    pub fn is_basic(&self) -> bool {
        self.arrays.is_empty()
    }

    /// The elements of `layout` that the whole subscript selects.
    pub fn picked(&self, layout: &Layout) -> Result<Picked<'static>> {
        let base = layout.slice(&self.basic)?;
        let mut kept: Vec<_> = base.axes().map(Some).collect();
        let mut picks = Vec::new();
        for array in &self.arrays {
            let (view, axis) = (array.view, array.axis);
            if view.dtype() == DType::Bool {
                let offsets = true_offsets(array, &base)?;
                picks.push(Pick::offsets(view_of(&offsets).clone()));
                kept[axis..axis + view.ndim()].fill(None);
            } else {
                let (len, stride) = (base.shape()[axis], base.strides()[axis]);
                picks.push(Pick::along(view.clone(), array.original_axis, len, stride)?);
                kept[axis] = None;
            }
        }
        let shapes: Vec<_> = picks.iter().map(Pick::shape).collect();
        let common = broadcast_shapes(&shapes)
            .map_err(|error| error!(Index, "the index arrays do not fit together: {error}"))?;

        let (mut shape, mut strides): (Dims, Strides) = kept.into_iter().flatten().unzip();
        let axes_after = shape.len() - self.position;
        shape.insert_from_slice(self.position, &common);
        strides.insert_many(self.position, common.iter().map(|_| 0));
        Picked::new(shape, strides, base.origin(), picks, axes_after)
    }
}

/// How far from the origin of `base` the mask is true, in row-major order.
fn true_offsets(array: &IndexArray<'_>, base: &Layout) -> Result<Tensor> {
    let (mask, axes) = (array.view, array.axis..array.axis + array.view.ndim());
    let covered = &base.shape()[axes.clone()];
    ensure!(
        mask.shape()
            .iter()
            .zip(covered)
            .all(|(&own, &len)| own == len || own == 0),
        Index,
        "a mask of shape {:?} does not match the lengths {covered:?} from axis {} on",
        mask.shape(),
        array.original_axis
    );
    Output::new(&[count_true(mask)], DType::I64)?.allocate(|mut out| {
        let mut unfilled = out.as_slice::<i64>().expect("a new tensor is contiguous");
        let loops = Loops::new(mask.shape(), [&base.strides()[axes]]);
        let [stride] = loops.inner().strides;
        let mut found = [0; BLOCK];
        for_each_block(mask, |start, flags| {
            let mut count = 0;
            loops.for_each_run(start..start + flags.len(), |[first], place| {
                // Always stored and only sometimes kept, since a branch on a mask misses often.
                for (step, &flag) in flags[place].iter().enumerate() {
                    found[count % BLOCK] = (first + step as isize * stride) as i64;
                    count += usize::from(flag);
                }
            });
            let filled = unfilled.split_off_mut(..count).expect("these were counted");
            filled.copy_from_slice(&found[..count]);
        });
        Ok(())
    })
}

fn count_true(mask: &View<'_>) -> usize {
    let own = mask.without_repeats();
    let mut count = 0;
    for_each_block(&own, |_, flags| {
        count += usize::from(flags.iter().map(|&flag| u16::from(flag)).sum::<u16>());
    });
    count * (mask.size() / own.size().max(1))
}

fn for_each_block(mask: &View<'_>, mut visit: impl FnMut(usize, &[bool])) {
    let (reader, size, mut buffer) = (mask.reader(), mask.size(), [false; BLOCK]);
    for start in (0..size).step_by(BLOCK) {
        visit(
            start,
            reader.read(start, &mut buffer[..BLOCK.min(size - start)]),
        );
    }
}
