//! The operators of tensors and containers. They panic with the message of the function's error.

use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_complex::Complex;

use super::{Binary, negate, negative};
use crate::engine::elementwise::{self, Input};
use crate::engine::view::View;
use crate::error::{Context, Result, ensure};
use crate::front::operand::{Nested, arg};
use crate::front::sink::{Sink, Target};
use crate::front::{compute, compute_into};
use crate::layout::broadcasts_to;
use crate::{ArrayLike, Container, DType, Operand, Tensor};

#[track_caller]
fn or_panic<T>(result: Result<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

impl Binary {
    fn of_operands<R: Nested>(&self, a: &impl Operand, b: &impl Operand) -> Result<R> {
        compute(self.name, &[arg(a), arg(b)], &|x, sink| {
            self.apply(x[0], x[1], sink)
        })
    }

    /// Computes in the buffer of an operand that was passed by value, if one suits.
    fn of_arrays(&self, mut a: impl ArrayLike, mut b: impl ArrayLike) -> Result<Tensor> {
        if let Some(owned) = a.as_owned_tensor()
            && self
                .reuse(owned, arg(&b).view()?, false)
                .during(self.name)?
        {
            return Ok(owned.clone());
        }
        if let Some(owned) = b.as_owned_tensor()
            && self.reuse(owned, arg(&a).view()?, true).during(self.name)?
        {
            return Ok(owned.clone());
        }
        self.of_operands(&a, &b)
    }

    fn reuse(&self, owned: &mut Tensor, other: &View<'_>, swapped: bool) -> Result<bool> {
        Ok(owned.is_reusable() && self.in_place(owned, other, swapped)?)
    }

    /// Overwrites `target` with the result, unless that needs other storage.
    fn in_place(&self, target: &mut Tensor, other: &View<'_>, swapped: bool) -> Result<bool> {
        let dtype = (self.dtype)(&[&target.0, other])?;
        let fits = dtype == target.dtype() && broadcasts_to(other.shape(), target.shape());
        let Some(out) = target.exclusive().filter(|_| fits) else {
            return Ok(false);
        };
        let other = Input::View(other, dtype);
        self.run(
            if swapped {
                [other, Input::Destination]
            } else {
                [Input::Destination, other]
            },
            out,
        )?;
        Ok(true)
    }

    fn assign_leaves(&self, target: &mut Container, other: &impl Operand) -> Result<()> {
        let old = target.clone();
        compute_into(self.name, &[arg(&old), arg(other)], target, &|x, sink| {
            self.apply(x[0], x[1], sink)
        })
    }

    /// `target` keeps its shape and dtype, as an `out` does.
    fn assign(&self, target: &mut Tensor, other: &View<'_>) -> Result<()> {
        if !self.in_place(target, other, false)? {
            let result = self.apply(&target.0, other, Sink::Allocate)?.into_tensor();
            ensure!(
                result.shape() == target.shape(),
                Shape,
                "shape {:?} does not broadcast to {:?}, which is assigned to",
                other.shape(),
                target.shape()
            );
            if result.dtype() == target.dtype() && !target.writes_through() {
                *target = result;
            } else {
                Sink::Write(Target::Tensor(target)).give(result.0)?;
            }
        }
        Ok(())
    }
}

macro_rules! operator {
    ($operation:expr, $trait:ident::$method:ident, $assign_trait:ident::$assign_method:ident) => {
        operator!(@arrays $operation, $trait::$method, Tensor, &Tensor);
        operator!(@containers $operation, $trait::$method, Container, &Container);
        // One type of each kind, or the type of `2.0 * &x` could not be inferred.
        operator!(@scalars $operation, $trait::$method, i64, f64, Complex<f64>);

        impl<B: ArrayLike> $assign_trait<B> for Tensor {
            #[track_caller]
            fn $assign_method(&mut self, other: B) {
                or_panic(arg(&other).view().and_then(|other| $operation.assign(self, other)).during($operation.name));
            }
        }

        impl<B: Operand> $assign_trait<B> for Container {
            #[track_caller]
            fn $assign_method(&mut self, other: B) {
                or_panic($operation.assign_leaves(self, &other));
            }
        }
    };
    (@arrays $operation:expr, $trait:ident::$method:ident, $($left:ty),+) => {$(
        impl<B: ArrayLike> $trait<B> for $left {
            type Output = Tensor;

            #[track_caller]
            fn $method(self, other: B) -> Tensor {
                or_panic($operation.of_arrays(self, other))
            }
        }
    )+};
    (@containers $operation:expr, $trait:ident::$method:ident, $($left:ty),+) => {$(
        impl<B: Operand> $trait<B> for $left {
            type Output = Container;

            #[track_caller]
            fn $method(self, other: B) -> Container {
                or_panic($operation.of_operands(&self, &other))
            }
        }
    )+};
    (@scalars $operation:expr, $trait:ident::$method:ident, $($left:ty),+) => {$(
        operator!(@scalar $operation, $trait::$method, $left, Tensor => Tensor, |a, b| of_arrays(a, b));
        operator!(@scalar $operation, $trait::$method, $left, &Tensor => Tensor, |a, b| of_arrays(a, b));
        operator!(@scalar $operation, $trait::$method, $left, Container => Container, |a, b| of_operands(&a, &b));
        operator!(@scalar $operation, $trait::$method, $left, &Container => Container, |a, b| of_operands(&a, &b));
    )+};
    (@scalar $operation:expr, $trait:ident::$method:ident, $left:ty, $right:ty => $output:ty, |$a:ident, $b:ident| $($call:tt)+) => {
        impl $trait<$right> for $left {
            type Output = $output;

            #[track_caller]
            fn $method(self, $b: $right) -> $output {
                let $a = self;
                or_panic($operation.$($call)+)
            }
        }
    };
}

operator!(Binary::ADD, Add::add, AddAssign::add_assign);
operator!(Binary::SUBTRACT, Sub::sub, SubAssign::sub_assign);
operator!(Binary::MULTIPLY, Mul::mul, MulAssign::mul_assign);
operator!(Binary::DIVIDE, Div::div, DivAssign::div_assign);

#[track_caller]
fn negated<X: Operand>(x: X) -> X::Output {
    or_panic(compute("negative", &[arg(&x)], &|x, sink| {
        negative(x[0], sink)
    }))
}

impl Neg for Tensor {
    type Output = Self;

    #[track_caller]
    fn neg(mut self) -> Self {
        let reusable =
            self.is_reusable() && self.dtype().is_numeric() && self.dtype() != DType::Bool;
        let Some(out) = self.exclusive().filter(|_| reusable) else {
            return negated(self);
        };
        or_panic(elementwise::run(&[Input::Destination], out, 0, &negate).during("negative"));
        self
    }
}

macro_rules! negation {
    ($($type:ty => $output:ty),+) => {$(
        impl Neg for $type {
            type Output = $output;

            #[track_caller]
            fn neg(self) -> $output {
                negated(self)
            }
        }
    )+};
}

negation!(&Tensor => Tensor, Container => Container, &Container => Container);
