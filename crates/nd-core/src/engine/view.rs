//! The input of an operation.

use std::ops::{Deref, Range};
use std::sync::Arc;

use num_complex::Complex;

use crate::error::{Result, ensure};
use crate::layout::Layout;
use crate::storage::Storage;
use crate::values::Values;
use crate::{DType, Element, Order, Scalar};

/// A tensor, a borrowed array or a plain scalar, as operations see all three.
///
/// It dereferences to its [`Layout`]: the element at an index is `data()[position(index)]`.
/// Methods that change the layout cost O(1) and panic on a bad axis or range.
#[derive(Clone, Debug)]
pub struct View<'a> {
    pub(crate) memory: Memory<'a>,
    pub(crate) dtype: DType,
    pub(crate) layout: Layout,
}

/// Valid values of the view's dtype.
#[derive(Clone, Debug)]
pub(crate) enum Memory<'a> {
    Shared(Arc<Storage>),
    Lent(&'a [u8]),
    Scalar([u64; 2]),
}

impl Deref for View<'_> {
    type Target = Layout;

    #[inline]
    fn deref(&self) -> &Layout {
        &self.layout
    }
}

impl View<'static> {
    /// A weak 0-d view of the scalar's default dtype.
    #[inline]
    pub fn scalar(value: Scalar) -> Result<Self> {
        let mut words = [0_u64; 2];
        match value {
            Scalar::Bool(value) => {
                words[0] = u64::from_ne_bytes([value.into(), 0, 0, 0, 0, 0, 0, 0])
            }
            Scalar::Int(whole) => {
                if i64::try_from(whole).is_err() {
                    value.check_fits(value.dtype())?;
                }
                words[0] = whole as u64;
            }
            Scalar::Float(value) => words[0] = value.to_bits(),
            Scalar::Complex(Complex { re, im }) => words = [re.to_bits(), im.to_bits()],
        }
        Ok(Self {
            memory: Memory::Scalar(words),
            dtype: value.dtype(),
            layout: Layout::from_parts(&[], &[], 0),
        })
    }
}

impl<'a> View<'a> {
    /// A row-major view of `values`. Panics unless they fill `shape`.
    pub fn from_slice<T: Element>(values: &'a [T], shape: &[usize]) -> Self {
        let layout = Layout::dense(shape, Order::C)
            .ok()
            .filter(|layout| layout.size() == values.len());
        Self::lent(
            Values::of(values),
            layout.expect("the values fill the shape"),
        )
    }

    pub(crate) fn lent(values: Values<'a>, layout: Layout) -> Self {
        Self {
            memory: Memory::Lent(values.bytes()),
            dtype: values.dtype(),
            layout,
        }
    }

    /// The dtype.
    #[inline]
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// Whether this is a plain scalar, whose dtype yields to that of arrays.
    #[inline]
    pub fn is_weak(&self) -> bool {
        matches!(self.memory, Memory::Scalar(_))
    }

    /// Fails for strings and times, which have no arithmetic.
    #[inline]
    pub fn require_numeric(&self) -> Result<()> {
        ensure!(
            self.dtype.is_numeric(),
            DType,
            "{} is not a numeric dtype",
            self.dtype
        );
        Ok(())
    }

    /// All of the memory that the layout points into.
    #[inline]
    pub fn values(&self) -> Values<'_> {
        let bytes = match &self.memory {
            Memory::Shared(storage) => storage.bytes(),
            Memory::Lent(bytes) => bytes,
            Memory::Scalar(words) => bytemuck::cast_slice(words),
        };
        Values::new(self.dtype, bytes)
    }

    /// [`values`](Self::values) as `T`, which must be the dtype's type.
    #[inline]
    pub fn data<T: Element>(&self) -> &[T] {
        self.values().typed()
    }

    /// Just the elements, if they are contiguous in row-major order.
    #[inline]
    pub fn as_values(&self) -> Option<Values<'_>> {
        Some(self.values().slice(self.contiguous_range()?))
    }

    /// Just the elements, if they are contiguous in row-major order and of type `T`.
    #[inline]
    pub fn as_slice<T: Element>(&self) -> Option<&[T]> {
        self.as_values()
            .filter(|_| self.dtype == T::DTYPE)
            .map(Values::typed)
    }

    /// The element at `position` of the memory, unless it is a string or a time.
    pub fn scalar_at(&self, position: usize) -> Option<Scalar> {
        crate::element::with_dtype!(self.dtype, T in numeric => Some(self.data::<T>()[position].into()), _ => None)
    }

    /// The same memory under `layout`, which should be derived from this view's.
    #[inline]
    pub fn with_layout(&self, layout: Layout) -> Self {
        Self {
            memory: self.memory.clone(),
            dtype: self.dtype,
            layout,
        }
    }

    /// The same view, of which further views cost no reference count.
    pub fn borrowed(&self) -> View<'_> {
        View::lent(self.values(), self.layout.clone())
    }

    /// See [`Layout::permute`].
    pub fn permute(&self, axes: &[usize]) -> Self {
        self.with_layout(self.layout.permute(axes))
    }

    /// See [`Layout::move_axis`].
    pub fn move_axis(&self, from: usize, to: usize) -> Self {
        self.with_layout(self.layout.move_axis(from, to))
    }

    /// See [`Layout::narrow`].
    pub fn narrow(&self, axis: usize, range: Range<usize>) -> Self {
        self.with_layout(self.layout.narrow(axis, range))
    }

    /// See [`Layout::block`].
    pub fn block(&self, start: &[usize], shape: &[usize]) -> Self {
        self.with_layout(self.layout.block(start, shape))
    }

    /// See [`Layout::step_by`].
    pub fn step_by(&self, axis: usize, step: usize) -> Self {
        self.with_layout(self.layout.step_by(axis, step))
    }

    /// See [`Layout::index_axis`].
    pub fn index_axis(&self, axis: usize, index: usize) -> Self {
        self.with_layout(self.layout.index_axis(axis, index))
    }

    /// See [`Layout::insert_axis`].
    pub fn insert_axis(&self, axis: usize) -> Self {
        self.with_layout(self.layout.insert_axis(axis))
    }

    /// See [`Layout::flip`].
    pub fn flip(&self, axis: usize) -> Self {
        self.with_layout(self.layout.flip(axis))
    }

    /// Cuts each broadcast axis to length 1, which leaves the elements that are really there.
    pub fn without_repeats(&self) -> Self {
        let own = |(len, stride): (usize, isize)| if stride == 0 { len.min(1) } else { len };
        let shape: crate::layout::Dims = self.axes().map(own).collect();
        self.with_layout(Layout::from_parts(&shape, self.strides(), self.origin()))
    }

    /// See [`Layout::broadcast_to`].
    pub fn broadcast_to(&self, shape: &[usize]) -> Result<Self> {
        Ok(self.with_layout(self.layout.broadcast_to(shape)?))
    }

    /// The same bytes as `dtype`. If that is smaller, the parts of an element form a new last axis.
    /// Panics for `Bool`, and unless the size and alignment of `dtype` divide this view's.
    pub fn reinterpret(&self, dtype: DType) -> Self {
        Self {
            dtype,
            ..self.with_layout(reinterpreted(&self.layout, self.dtype, dtype))
        }
    }
}

pub(crate) fn reinterpreted(layout: &Layout, from: DType, to: DType) -> Layout {
    assert!(to != DType::Bool, "not every byte is a bool");
    assert!(from.itemsize().is_multiple_of(to.itemsize()) && from.alignment() >= to.alignment());
    match from.itemsize() / to.itemsize() {
        1 => layout.clone(),
        parts => layout.split_elements(parts),
    }
}
