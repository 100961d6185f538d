//! The arguments of one call, by name.

use nd_core::internal::aliased;
use ndkit::{Tensor, TensorMut};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyNone;

use crate::args::{self, FromPython};
use crate::array::Array;
use crate::error::{Error, Result, type_name};
use crate::exchange;
use crate::execution::{ArrayArgument, Execution, independent};

pub(crate) type Object = Py<PyAny>;

/// The name of a Python function, and the work behind it.
pub(crate) type Entry = (&'static str, fn(&Call<'_, '_>) -> Result<Object>);

pub(crate) struct Argument<'a, 'py> {
    pub(crate) name: &'a str,
    /// What the caller passed, unless that is the default itself.
    pub(crate) given: Option<Bound<'py, PyAny>>,
    /// The default, unless it is `None`.
    pub(crate) default: Option<&'a Bound<'py, PyAny>>,
}

pub(crate) struct Call<'a, 'py> {
    pub(crate) py: Python<'py>,
    pub(crate) execution: Execution<'a>,
    pub(crate) function: &'static str,
    pub(crate) arguments: &'a [Argument<'a, 'py>],
    /// The arguments up to the last that is given. A search for a given one can stop there.
    pub(crate) leading: &'a [Argument<'a, 'py>],
}

impl<'a, 'py> Call<'a, 'py> {
    /// The value of `name`, if the function has that parameter and it has a value.
    ///
    /// Inlined, the comparison with a constant name takes a few instructions.
    #[inline(always)]
    pub(crate) fn get(&self, name: &str) -> Option<&'a Bound<'py, PyAny>> {
        let argument = self
            .arguments
            .iter()
            .find(|argument| argument.name == name)?;
        argument.given.as_ref().or(argument.default)
    }

    #[inline(always)]
    fn given(&self, name: &str) -> Option<&'a Bound<'py, PyAny>> {
        let is_it =
            |argument: &&Argument<'_, '_>| argument.given.is_some() && argument.name == name;
        self.leading.iter().find(is_it)?.given.as_ref()
    }

    #[inline(always)]
    pub(crate) fn value(&self, name: &str) -> Result<&'a Bound<'py, PyAny>> {
        self.get(name).ok_or_else(|| self.missing(name))
    }

    #[cold]
    fn missing(&self, name: &str) -> Error {
        PyTypeError::new_err(format!("{}() needs `{name}`", self.function)).into()
    }

    #[inline]
    fn about<T>(&self, name: &str, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.about(self.py, &format!("{}: `{name}`", self.function)))
    }

    #[inline]
    pub(crate) fn optional<T: FromPython>(&self, name: &str) -> Result<Option<T>> {
        let value = self.get(name).map(|value| T::read(value, &self.execution));
        self.about(name, value.transpose())
    }

    /// Reads `None` if the argument has no value, which most types refuse.
    #[inline(always)]
    pub(crate) fn required<T: FromPython>(&self, name: &str) -> Result<T> {
        let none = PyNone::get(self.py);
        self.about(
            name,
            T::read(self.get(name).unwrap_or(none.as_any()), &self.execution),
        )
    }

    /// The argument `name`, unless it has its default.
    #[inline(always)]
    pub(crate) fn keyword<T: FromPython>(&self, name: &str) -> Result<Option<T>> {
        match self.given(name) {
            Some(value) => self.about(name, T::read(value, &self.execution)).map(Some),
            None => Ok(None),
        }
    }

    /// Whether the flag `name`, which is false by default, is true. `None` leaves it unset.
    #[inline(always)]
    pub(crate) fn is_true(&self, name: &str) -> Result<bool> {
        Ok(self.keyword::<Option<bool>>(name)? == Some(Some(true)))
    }

    /// Passes the argument `name` to a setter of `options`, which already hold its default.
    #[inline]
    pub(crate) fn set<O, T: FromPython>(
        &self,
        options: O,
        name: &str,
        setter: impl FnOnce(O, T) -> O,
    ) -> Result<O> {
        Ok(match self.keyword(name)? {
            Some(value) => setter(options, value),
            None => options,
        })
    }

    /// Calls a setter of `options` if the argument `name` is true.
    #[inline]
    pub(crate) fn flag<O>(&self, options: O, name: &str, setter: impl FnOnce(O) -> O) -> Result<O> {
        Ok(match self.is_true(name)? {
            true => setter(options),
            false => options,
        })
    }

    #[inline(always)]
    pub(crate) fn operand(&self, name: &str) -> Result<ArrayArgument<'a>> {
        let value = self.value(name)?;
        if matches!(name, "indices" | "repeats") && exchange::is_sequence(value) {
            let integers = self.about(name, exchange::to_integers(value))?;
            self.execution.reads(&integers);
            return Ok(integers.into());
        }
        self.operand_of(name, value)
    }

    fn operand_of(&self, name: &str, value: &'a Bound<'py, PyAny>) -> Result<ArrayArgument<'a>> {
        self.about(name, self.execution.operand(value))
    }

    /// A list of arrays, or the rows of one array.
    pub(crate) fn operands(&self, name: &str) -> Result<Vec<ArrayArgument<'static>>> {
        let read = |item: PyResult<Bound<'_, PyAny>>| {
            Ok(match self.execution.operand(&item?)? {
                ArrayArgument::Borrowed(tensor) => tensor.clone().into(),
                ArrayArgument::Owned(tensor) => ArrayArgument::Owned(tensor),
                ArrayArgument::PythonNumber(number) => ArrayArgument::PythonNumber(number),
            })
        };
        let value = self.value(name)?;
        let refusal = || {
            let message = format!("a list of arrays is needed, not {}", type_name(value));
            Err(PyTypeError::new_err(message).into())
        };
        let items = match args::items(value) {
            Ok(_) if !args::is_list_or_tuple(value) && args::is_wrong_iterable(value) => refusal(),
            Err(error) if error.is::<PyTypeError>(self.py) => refusal(),
            items => items,
        };
        self.about(name, items.and_then(|items| items.map(read).collect()))
    }

    /// Runs an operation, and returns a new array that shares nothing.
    ///
    /// Short work is called directly: passing its options and its result through the closures that
    /// release the GIL would take as long as the operation.
    #[inline(always)]
    pub(crate) fn create(
        &self,
        work: impl FnOnce() -> ndkit::Result<Tensor> + Send,
    ) -> Result<Object> {
        if self.execution.is_short() {
            return self.array(work());
        }
        let mut work = Some(work);
        self.create_detached(&mut || work.take().expect("the work runs once")())
    }

    fn create_detached(
        &self,
        work: &mut (dyn FnMut() -> ndkit::Result<Tensor> + Send),
    ) -> Result<Object> {
        self.array(self.py.detach(|| independent(work()?)))
    }

    fn array(&self, result: ndkit::Result<Tensor>) -> Result<Object> {
        match result {
            Ok(tensor) if aliased::is_independent(&tensor) => Array::object(self.py, tensor),
            other => Array::object(self.py, other?.copy()?),
        }
    }

    /// Runs the `_into` form of an operation, and returns `out`.
    #[inline]
    pub(crate) fn fill(
        &self,
        work: impl FnOnce(TensorMut<'_>) -> ndkit::Result<()> + Send,
    ) -> Result<Object> {
        let mut work = Some(work);
        let once = &mut |out: TensorMut<'_>| work.take().expect("the work runs once")(out);
        self.execution.fill(self.py, once)?;
        Ok(self.value("out")?.clone().unbind())
    }

    /// Runs an operation whose result may share memory with its input.
    pub(crate) fn view(
        &self,
        work: impl FnOnce() -> ndkit::Result<Tensor> + Send,
    ) -> Result<Object> {
        Array::object(self.py, self.execution.run(self.py, work)?)
    }
}

/// The [`Entry`] of a row of the table of operations.
///
/// `entry! { "sum", compute[sum, sum_into], [x], [], [reduce] }` names the Python function, how its
/// result is made, the arrays, the parameters and the function that reads the options.
macro_rules! entry {
    ($name:literal, $form:ident $functions:tt, [* $list:ident], $params:tt, $options:tt) => {
        ($name, |call| {
            let operands = call.operands(stringify!($list))?;
            $crate::execution::check_numbers(&operands.iter().collect::<Vec<_>>())?;
            let $list = operands.iter().map($crate::execution::ArrayArgument::any);
            $crate::call::entry!(@settings call, $form $functions, [$list,], $params, $options)
        })
    };
    ($name:literal, $form:ident $functions:tt, [$($array:ident),*], $params:tt, $options:tt) => {
        ($name, |call| {
            $(let $array = call.operand(stringify!($array))?;)*
            $crate::execution::check_numbers(&[$(&$array),*])?;
            $crate::call::entry!(@settings call, $form $functions, [$($array.any(),)*], $params, $options)
        })
    };
    (@settings $call:ident, $form:ident $functions:tt, [$($array:expr,)*], [$($param:ident: $type:ty),*], [$($options:ident)?]) => {{
        $(let $param: $type = $call.required(stringify!($param))?;)*
        $(let $options = $options($call)?;)?
        $crate::call::entry!(@run $call, $form $functions, [$($array,)* $($param,)* $($options,)?])
    }};
    (@run $call:ident, compute[$function:path, $into:path], [$($argument:expr,)*]) => {
        match $call.execution.out() {
            None => $call.create(|| $function($($argument,)*)),
            Some(_) => $call.fill(|out| $into($($argument,)* out)),
        }
    };
    (@run $call:ident, compute[$function:path], [$($argument:expr,)*]) => {
        $call.create(|| $function($($argument,)*))
    };
    (@run $call:ident, view[$function:path, $into:path], [$($argument:expr,)*]) => {
        match $call.execution.out() {
            None => $call.view(|| $function($($argument,)*)),
            Some(_) => $call.fill(|out| $into($($argument,)* out)),
        }
    };
    (@run $call:ident, view[$function:path], [$($argument:expr,)*]) => {
        $call.view(|| $function($($argument,)*))
    };
}

pub(crate) use entry;
