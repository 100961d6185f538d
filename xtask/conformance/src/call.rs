//! Calling a public function with arguments that are known only at run time.

use anyhow::{Context, Result, bail};
use nd_core::internal::Any;
use ndkit::{Container, Tensor};

use crate::args::Args;
use crate::value::Value;

/// One public function, with its `_into` form.
#[derive(Debug)]
pub struct Op {
    pub name: &'static str,
    /// The operation whose cases it runs, which differs for an alias.
    pub cases: &'static str,
    pub nests: bool,
    pub has_into: bool,
    /// Calls the `_into` form if it is given an `out`, and returns that.
    pub call: fn(&Call<'_>, Option<Value>) -> Result<Value>,
}

/// The arguments of one call.
#[derive(Debug)]
pub struct Call<'a> {
    pub arrays: &'a [Value],
    pub args: Args<'a>,
}

impl Call<'_> {
    /// The array arguments, all of which are tensors.
    pub fn tensors(&self) -> Result<Vec<&Tensor>> {
        self.arrays.iter().map(Value::tensor).collect()
    }

    /// Passes the array arguments to `plain`, or to `nested` if one of them is a container.
    pub fn with_operands(
        &self,
        out: Option<Value>,
        plain: &Form<'_, Tensor>,
        nested: &Form<'_, Container>,
    ) -> Result<Value> {
        let containers: Vec<_> = self.arrays.iter().map(Value::container).collect();
        let operands = self.arrays.iter().zip(&containers).map(|pair| match pair {
            (_, Some(container)) => Ok(Any::Tree(container.select_all())),
            (other, _) => other.operand(),
        });
        let operands = operands.collect::<Result<Vec<_>>>()?;
        if containers.iter().any(Option::is_some) {
            let out = out
                .map(|out| out.container().context("`out` is not a container"))
                .transpose()?;
            return Ok(nested(&operands, out)?.into());
        }
        // Moved rather than cloned, since a shared `out` would be replaced instead of written.
        let out = out.map(|out| {
            if let Value::Tensor(out) = out {
                Ok(out)
            } else {
                bail!("`out` is not a tensor")
            }
        });
        Ok(plain(&operands, out.transpose()?)?.into())
    }
}

/// A function and its `_into` form, for results of type `R`.
pub type Form<'a, R> = dyn Fn(&[Any<'_>], Option<R>) -> Result<R> + 'a;

/// An [`Op`] for a generated function: `op! { "sum", sum / sum_into, [x], [], [Reduce] }`.
macro_rules! op {
    ($cases:literal, $function:ident $(/ $into:ident)?, $arrays:tt, [$($param:ident: $type:ident),*], [$($options:ident)?]) => {
        $crate::call::Op {
            name: stringify!($function),
            cases: $cases,
            nests: op!(@any $arrays),
            has_into: op!(@any [$($into)?]),
            call: |call, out| {
                #[allow(unused_imports)]
                use ndkit::*;
                $(let $param: $type = call.args.required(stringify!($param))?;)*
                #[allow(unused_parens, clippy::let_unit_value)]
                let _options = ($(<$options as $crate::args::FromArgs>::from_args(&call.args)?)?);
                op!(@forms call, out, [$function $($into)?], $arrays, [$(Clone::clone(&$param),)* $(<$options>::clone(&_options),)?])
            },
        }
    };
    (@any []) => { false };
    (@any $some:tt) => { true };
    (@forms $call:ident, $out:ident, $functions:tt, [], $settings:tt) => {
        $call.with_operands($out, &|_, out| op!(@call $functions, out, [], $settings), &|_, _| anyhow::bail!("it takes no array"))
    };
    (@forms $call:ident, $out:ident, $functions:tt, [* $list:ident], $settings:tt) => {
        $call.with_operands(
            $out,
            &|$list, out| op!(@call $functions, out, [$list,], $settings),
            &|$list, out| op!(@call $functions, out, [$list.iter().map(nd_core::internal::AnyNested),], $settings),
        )
    };
    (@forms $call:ident, $out:ident, $functions:tt, [$($array:ident),+], $settings:tt) => {
        $call.with_operands(
            $out,
            &|operands, out| {
                let [$($array),+] = operands else { anyhow::bail!("the wrong number of arrays") };
                op!(@call $functions, out, [$($array,)+], $settings)
            },
            &|operands, out| {
                let [$($array),+] = operands else { anyhow::bail!("the wrong number of arrays") };
                op!(@call $functions, out, [$(nd_core::internal::AnyNested($array),)+], $settings)
            },
        )
    };
    (@call [$function:ident $($into:ident)?], $out:ident, $arrays:tt, $settings:tt) => {
        match $out {
            None => Ok(op!(@invoke $function, $arrays, $settings, [])?),
            Some(mut _out) => op!(@into [$($into)?], _out, $arrays, $settings),
        }
    };
    (@into [], $($rest:tt)*) => { anyhow::bail!("it has no `_into` form") };
    (@into [$into:ident], $out:ident, $arrays:tt, $settings:tt) => {
        Ok(op!(@invoke $into, $arrays, $settings, [&mut $out]).map(|()| $out)?)
    };
    (@invoke $function:ident, [$($array:expr,)*], [$($setting:expr,)*], [$($out:expr)?]) => {
        ndkit::$function($($array,)* $($setting,)* $($out)?)
    };
}

/// An [`Op`] for a hand-written function, which a `fn(&Call) -> Result<Value>` of its family calls.
macro_rules! manual {
    ($cases:literal, $family:ident::$function:ident) => {
        $crate::call::Op {
            name: stringify!($function),
            cases: $cases,
            nests: false,
            has_into: false,
            call: |call, _| $crate::families::$family::$function(call),
        }
    };
}
