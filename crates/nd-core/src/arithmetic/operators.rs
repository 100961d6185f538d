//! The operators of tensors and containers. They panic with the message of the function's error.

use std::ops;

use num_complex::Complex;

use super::{Binary, Unary};
use crate::engine::elementwise::{self, Input};
use crate::engine::view::View;
use crate::error::{Context, Result, ensure};
use crate::front::operand::{Nested, arg};
use crate::front::sink::{Sink, Target};
use crate::front::{compute, nest};
use crate::layout::broadcasts_to;
use crate::{ArrayLike, Container, Operand, Tensor};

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
        let old = match self.is_compact(dtype) {
            true => Input::InPlace,
            false => Input::Destination,
        };
        let other = self.input(other, dtype);
        self.run(if swapped { [other, old] } else { [old, other] }, out)?;
        Ok(true)
    }

    fn assign_leaves(&self, target: &mut Container, other: &impl Operand) -> Result<()> {
        nest::update(
            target,
            &arg(other),
            &|x, sink| self.apply(x[0], x[1], sink),
            &|leaf, other| self.assign(leaf, other),
        )
        .during(self.name)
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
    ($operation:expr, $trait:ident::$method:ident, $assign_trait:ident::$assign_method:ident, $($scalar:ty),+) => {
        operator!(@arrays $operation, $trait::$method, Tensor, &Tensor);
        operator!(@containers $operation, $trait::$method, Container, &Container);
        // One type of each kind, or the type of `2.0 * &x` could not be inferred.
        operator!(@scalars $operation, $trait::$method, $($scalar),+);

        impl<B: ArrayLike> ops::$assign_trait<B> for Tensor {
            #[track_caller]
            fn $assign_method(&mut self, other: B) {
                or_panic(arg(&other).view().and_then(|other| $operation.assign(self, other)).during($operation.name));
            }
        }

        impl<B: Operand> ops::$assign_trait<B> for Container {
            #[track_caller]
            fn $assign_method(&mut self, other: B) {
                or_panic($operation.assign_leaves(self, &other));
            }
        }
    };
    (@arrays $operation:expr, $trait:ident::$method:ident, $($left:ty),+) => {$(
        impl<B: ArrayLike> ops::$trait<B> for $left {
            type Output = Tensor;

            #[track_caller]
            fn $method(self, other: B) -> Tensor {
                or_panic($operation.of_arrays(self, other))
            }
        }
    )+};
    (@containers $operation:expr, $trait:ident::$method:ident, $($left:ty),+) => {$(
        impl<B: Operand> ops::$trait<B> for $left {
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
        impl ops::$trait<$right> for $left {
            type Output = $output;

            #[track_caller]
            fn $method(self, $b: $right) -> $output {
                let $a = self;
                or_panic($operation.$($call)+)
            }
        }
    };
}

operator!(
    Binary::ADD,
    Add::add,
    AddAssign::add_assign,
    i64,
    f64,
    Complex<f64>
);
operator!(
    Binary::SUBTRACT,
    Sub::sub,
    SubAssign::sub_assign,
    i64,
    f64,
    Complex<f64>
);
operator!(
    Binary::MULTIPLY,
    Mul::mul,
    MulAssign::mul_assign,
    i64,
    f64,
    Complex<f64>
);
operator!(
    Binary::DIVIDE,
    Div::div,
    DivAssign::div_assign,
    i64,
    f64,
    Complex<f64>
);
operator!(Binary::REMAINDER, Rem::rem, RemAssign::rem_assign, i64, f64);
operator!(
    Binary::AND,
    BitAnd::bitand,
    BitAndAssign::bitand_assign,
    i64,
    bool
);
operator!(
    Binary::OR,
    BitOr::bitor,
    BitOrAssign::bitor_assign,
    i64,
    bool
);
operator!(
    Binary::XOR,
    BitXor::bitxor,
    BitXorAssign::bitxor_assign,
    i64,
    bool
);
operator!(Binary::SHIFT_LEFT, Shl::shl, ShlAssign::shl_assign, i64);
operator!(Binary::SHIFT_RIGHT, Shr::shr, ShrAssign::shr_assign, i64);

impl Unary {
    fn of_operand<X: Operand>(&self, x: X) -> Result<X::Output> {
        compute(self.name, &[arg(&x)], &|x, sink| self.apply(x[0], sink))
    }

    /// Computes in the buffer of `x`, if that is its own.
    fn of_owned(&self, mut x: Tensor) -> Result<Tensor> {
        let reusable = x.is_reusable() && (self.dtype)(&[&x.0]).is_ok();
        let Some(out) = x.exclusive().filter(|_| reusable) else {
            return self.of_operand(x);
        };
        elementwise::run(&[Input::Destination], out, 0.0, &self.kernel).during(self.name)?;
        Ok(x)
    }
}

macro_rules! unary_operator {
    ($operation:expr, $trait:ident::$method:ident) => {
        unary_operator!($operation, $trait::$method, of_owned, Tensor => Tensor);
        unary_operator!($operation, $trait::$method, of_operand, &Tensor => Tensor, Container => Container, &Container => Container);
    };
    ($operation:expr, $trait:ident::$method:ident, $call:ident, $($type:ty => $output:ty),+) => {$(
        impl ops::$trait for $type {
            type Output = $output;

            #[track_caller]
            fn $method(self) -> $output {
                or_panic($operation.$call(self))
            }
        }
    )+};
}

unary_operator!(Unary::NEGATIVE, Neg::neg);
unary_operator!(Unary::INVERT, Not::not);
