//! What can be passed to an operation, and what comes back.

use half::{bf16, f16};
use ndarray::{ArrayBase, ArrayRef, Data, DataMut, Dimension};
use num_complex::Complex;

use super::{Operation, Several};
use crate::engine::view::View;
use crate::engine::view_mut::ViewMut;
use crate::error::{Error, Result, error};
use crate::{Container, Element, Scalar, Selection, Tensor, TensorMut};

/// An array argument with its type erased.
#[derive(Debug)]
pub enum Arg<'a> {
    /// A tensor.
    Borrowed(&'a View<'a>),
    /// A scalar or a native array.
    Owned(View<'a>),
    /// A container, or some of its leaves.
    Tree(Selection<'a>),
    /// An array that ndkit cannot take, such as one of too high a rank.
    Refused(Error),
}

impl<'a> Arg<'a> {
    #[inline]
    fn of(view: Result<View<'a>>) -> Self {
        view.map_or_else(Self::Refused, Self::Owned)
    }

    /// The view of an argument that is not a container.
    #[inline]
    pub fn view(&self) -> Result<&View<'a>> {
        match self {
            Self::Borrowed(view) => Ok(view),
            Self::Owned(view) => Ok(view),
            Self::Tree(_) => Err(error!(Value, "a container cannot stand for one tensor")),
            Self::Refused(error) => Err(Error::new(error.kind(), error.to_string())),
        }
    }
}

/// Erases the type of an argument.
#[inline]
pub fn arg<X: Operand>(x: &X) -> Arg<'_> {
    x.as_arg()
}

/// Erases the type of an argument that may be left out, and says whether it is given. If it is not,
/// a number stands in for it, which lines up with any container.
#[inline]
pub fn optional_arg<X: OptionalOperand>(x: &X) -> (Arg<'_>, bool) {
    let absent = || (Arg::of(View::scalar(false.into())), false);
    x.as_optional_arg().map_or_else(absent, |x| (x, true))
}

/// The view of `x` as a tensor: shared if `x` is a tensor, else a copy.
pub fn to_tensor(x: impl ArrayLike) -> Result<Tensor> {
    arg(&x).view()?.clone().into_tensor()
}

/// One array: a [`Tensor`], an ndarray array or view, a slice, array or `Vec` of elements, a plain
/// number, or a reference to any of them. This trait is sealed.
///
/// Nothing is copied, except an ndarray view with gaps between its elements: those may be lent
/// to a writer elsewhere. A plain number is weak, so it takes the dtype of the arrays beside it.
pub trait ArrayLike: sealed::AsArray {}

/// An array argument: anything [`ArrayLike`], a [`Container`] or a [`Selection`]. This trait is
/// sealed.
pub trait Operand: sealed::AsArg {
    /// What an operation on it gives: [`Container`] for the last two, else [`Tensor`].
    type Output: Nested;
}

/// An array argument that may be left out: any [`Operand`], or `()` for none. This trait is sealed.
pub trait OptionalOperand: sealed::AsOptionalArg {
    /// As [`Operand::Output`], and [`Tensor`] for `()`.
    type Output: Nested;
}

/// What operations are methods of: [`Tensor`], [`Container`] and [`Selection`]. This trait is
/// sealed.
pub trait Receiver: Operand {
    #[doc(hidden)]
    fn by_reference(&self) -> impl Operand<Output = Self::Output>;
}

/// The result of an operation: a [`Tensor`] or a [`Container`]. This trait is sealed.
pub trait Nested: sealed::Compute {
    /// [`Container`] if this or `Other` is, else [`Tensor`].
    type Or<Other: Nested>: Nested;
}

/// The result of an operation on two operands: a [`Container`] if either is one.
pub type Joined<A, B> = <<A as Operand>::Output as Nested>::Or<<B as Operand>::Output>;

/// Where an `_into` function writes a result of type `R`: a `&mut Container` for a container, else
/// a `&mut Tensor`, a [`TensorMut`] or a mutable reference to an ndarray array. This trait is sealed.
///
/// It may have any layout. It keeps its dtype if the result [casts](crate::DType::casts_same_kind)
/// to it. It has the result's shape or, for element-wise operations, any that this broadcasts to.
/// Otherwise the call fails and nothing is written.
pub trait Destination<R>: sealed::AsOut {}

/// A destination with its type erased.
#[derive(Debug)]
pub enum Out<'a> {
    Tensor(&'a mut Tensor),
    View(ViewMut<'a>),
    Container(&'a mut Container),
}

pub(crate) mod sealed {
    use super::*;

    pub trait AsArray {
        fn as_array(&self) -> Arg<'_>;

        /// The tensor itself, if it was passed by value and so may be overwritten.
        fn as_owned_tensor(&mut self) -> Option<&mut Tensor> {
            None
        }
    }

    pub trait AsArg {
        fn as_arg(&self) -> Arg<'_>;
    }

    pub trait AsOptionalArg {
        fn as_optional_arg(&self) -> Option<Arg<'_>>;
    }

    pub trait AsOut {
        fn as_out(&mut self) -> Result<Out<'_>>;
    }

    pub trait Compute: Sized {
        fn compute(args: &[Arg<'_>], operation: &Operation<'_>) -> Result<Self>;

        fn compute_several(
            args: &[Arg<'_>],
            default_count: usize,
            operation: &Several<'_>,
        ) -> Result<Vec<Self>>;
    }
}

use sealed::{AsArg, AsArray, AsOptionalArg, AsOut, Compute};

impl<T: AsArray + ?Sized> ArrayLike for T {}

impl AsArray for Tensor {
    #[inline]
    fn as_array(&self) -> Arg<'_> {
        Arg::Borrowed(&self.0)
    }

    fn as_owned_tensor(&mut self) -> Option<&mut Tensor> {
        Some(self)
    }
}

impl<T: AsArray + ?Sized> AsArray for &T {
    #[inline]
    fn as_array(&self) -> Arg<'_> {
        T::as_array(self)
    }
}

impl<T: Element, D: Dimension> AsArray for ArrayRef<T, D> {
    fn as_array(&self) -> Arg<'_> {
        Arg::of(crate::tensor::native::view_of(self.view().into_dyn()))
    }
}

impl<T: Element, S: Data<Elem = T>, D: Dimension> AsArray for ArrayBase<S, D> {
    fn as_array(&self) -> Arg<'_> {
        ArrayRef::as_array(self)
    }
}

impl<T: Element> AsArray for [T] {
    fn as_array(&self) -> Arg<'_> {
        Arg::Owned(View::from_slice(self, &[self.len()]))
    }
}

impl<T: Element, const N: usize> AsArray for [T; N] {
    fn as_array(&self) -> Arg<'_> {
        AsArray::as_array(&self[..])
    }
}

impl<T: Element> AsArray for Vec<T> {
    fn as_array(&self) -> Arg<'_> {
        AsArray::as_array(&self[..])
    }
}

macro_rules! scalars {
    ($($type:ty),+) => {$(
        impl AsArray for $type {
            #[inline]
            fn as_array(&self) -> Arg<'_> {
                Arg::of(View::scalar(Scalar::from(*self)))
            }
        }
    )+};
}

scalars!(bool, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
scalars!(f16, bf16, f32, f64, Complex<f32>, Complex<f64>, Scalar);

// One blanket implementation, so that the result type is known before a literal's type is.
impl<T: ArrayLike> Operand for T {
    type Output = Tensor;
}

impl<T: ArrayLike> AsArg for T {
    #[inline]
    fn as_arg(&self) -> Arg<'_> {
        self.as_array()
    }
}

impl<T: Operand> OptionalOperand for T {
    type Output = <T as Operand>::Output;
}

impl<T: Operand> AsOptionalArg for T {
    #[inline]
    fn as_optional_arg(&self) -> Option<Arg<'_>> {
        Some(self.as_arg())
    }
}

impl OptionalOperand for () {
    type Output = Tensor;
}

impl AsOptionalArg for () {
    fn as_optional_arg(&self) -> Option<Arg<'_>> {
        None
    }
}

macro_rules! trees {
    ($($type:ty),+ => |$tree:ident| $selection:expr) => {$(
        impl Operand for $type {
            type Output = Container;
        }

        impl AsArg for $type {
            fn as_arg(&self) -> Arg<'_> {
                let $tree = self;
                Arg::Tree($selection)
            }
        }
    )+};
}

trees!(Container, &Container => |container| container.select_all());
trees!(Selection<'_>, &Selection<'_> => |selection| Selection::clone(selection));

/// An operand whose sort is known only at run time, as in a binding. It is [`ArrayLike`]; if any
/// argument of a call is a tree, wrap them all in [`AnyNested`].
#[derive(Clone, Debug)]
pub enum Any<'a> {
    /// A tensor.
    Tensor(&'a Tensor),
    /// A weak scalar.
    Scalar(Scalar),
    /// A container, or some of its leaves.
    Tree(Selection<'a>),
}

impl AsArray for Any<'_> {
    #[inline]
    fn as_array(&self) -> Arg<'_> {
        match self {
            Self::Tensor(tensor) => tensor.as_array(),
            Self::Scalar(scalar) => scalar.as_array(),
            Self::Tree(selection) => Arg::Tree(selection.clone()),
        }
    }
}

/// An operand of a call whose result is a container.
#[derive(Clone, Copy, Debug)]
pub struct AnyNested<'a>(pub &'a Any<'a>);

impl Operand for AnyNested<'_> {
    type Output = Container;
}

impl AsArg for AnyNested<'_> {
    fn as_arg(&self) -> Arg<'_> {
        self.0.as_array()
    }
}

impl Receiver for Tensor {
    #[inline]
    fn by_reference(&self) -> impl Operand<Output = Tensor> {
        self
    }
}

impl Receiver for Container {
    fn by_reference(&self) -> impl Operand<Output = Container> {
        self
    }
}

impl Receiver for Selection<'_> {
    fn by_reference(&self) -> impl Operand<Output = Container> {
        self
    }
}

impl Nested for Tensor {
    type Or<Other: Nested> = Other;
}

impl Compute for Tensor {
    #[inline]
    fn compute(args: &[Arg<'_>], operation: &Operation<'_>) -> Result<Self> {
        super::compute_tensor(args, operation)
    }

    fn compute_several(args: &[Arg<'_>], _: usize, operation: &Several<'_>) -> Result<Vec<Self>> {
        super::several_tensors(args, operation)
    }
}

impl Nested for Container {
    type Or<Other: Nested> = Container;
}

impl Compute for Container {
    fn compute(args: &[Arg<'_>], operation: &Operation<'_>) -> Result<Self> {
        super::compute_container(args, operation)
    }

    fn compute_several(
        args: &[Arg<'_>],
        default_count: usize,
        operation: &Several<'_>,
    ) -> Result<Vec<Self>> {
        super::nest::compute_several(args, default_count, operation)
    }
}

macro_rules! destinations {
    ($([$($generics:tt)*] $type:ty => $result:ty, |$out:ident| $erased:expr;)+) => {$(
        impl<$($generics)*> Destination<$result> for $type {}

        impl<$($generics)*> AsOut for $type {
            #[inline]
            fn as_out(&mut self) -> Result<Out<'_>> {
                let $out = self;
                Ok($erased)
            }
        }
    )+};
}

destinations! {
    [] &mut Container => Container, |out| Out::Container(out);
    [] &mut Tensor => Tensor, |out| Out::Tensor(out);
    [] TensorMut<'_> => Tensor, |out| Out::View(out.0.reborrow());
    [] &mut TensorMut<'_> => Tensor, |out| Out::View(out.0.reborrow());
    [T: Element, D: Dimension] &mut ArrayRef<T, D> => Tensor, |out| Out::View(ViewMut::from_array(out)?);
    [T: Element, S: DataMut<Elem = T>, D: Dimension] &mut ArrayBase<S, D> => Tensor,
        |out| Out::View(ViewMut::from_array(out)?);
}
