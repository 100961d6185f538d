//! The callable behind every operation. It binds arguments to the signature of a Python stub.

use ndkit::Tensor;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};
use smallvec::SmallVec;

use crate::args::real;
use crate::array::Array;
use crate::call::{Argument, Call, Entry, Object};
use crate::destination::OutArgument;
use crate::error::{Result, guarded, raise};
use crate::execution::Execution;
use crate::tree::ContainerBase;

/// The keywords with which any function selects leaves of containers.
const SELECTION: [&str; 4] = ["key_chains", "to_apply", "prune_unapplied", "map_sequences"];

/// The name of every parameter that is a list of arrays.
const LIST: &str = "arrays";

/// Pairs of keywords that set the same thing, so that one of them would go unread.
const ALTERNATIVES: [[&str; 2]; 2] = [["correction", "ddof"], ["x", "spacings"]];

type Arguments<'a, 'py> = SmallVec<[Argument<'a, 'py>; 12]>;

#[derive(Debug)]
struct Parameter {
    name: String,
    default: Option<Object>,
}

/// An operation of ndkit.
#[pyclass(frozen, dict, module = "ndkit._native")]
#[derive(Debug)]
pub(crate) struct Function {
    entry: Entry,
    name: &'static str,
    parameters: Vec<Parameter>,
    positional_only: usize,
    positional: usize,
    out: Option<usize>,
    /// The positions of the parameters that are [`ALTERNATIVES`].
    alternatives: Option<(usize, usize)>,
}

#[pymethods]
impl Function {
    #[new]
    fn new(
        name: String,
        names: Vec<String>,
        positional_only: usize,
        positional: usize,
        defaults: &Bound<'_, PyDict>,
    ) -> Result<Self> {
        let Some(&entry) = crate::entries().find(|entry| entry.0 == name) else {
            raise!(PyLookupError, "the extension has no function {name:?}");
        };
        let parameter = |name: String| {
            let default = defaults.get_item(&name)?.map(Bound::unbind);
            Ok(Parameter { name, default })
        };
        let position = |wanted: &str| names.iter().position(|name| name == wanted);
        Ok(Self {
            entry,
            name: entry.0.trim_start_matches('_'),
            out: position("out"),
            alternatives: ALTERNATIVES
                .iter()
                .find_map(|[a, b]| position(a).zip(position(b))),
            positional_only: positional_only.min(names.len()),
            positional: positional.min(names.len()),
            parameters: names.into_iter().map(parameter).collect::<Result<_>>()?,
        })
    }

    #[pyo3(signature = (*args, **kwargs))]
    fn __call__(
        slf: &Bound<'_, Self>,
        args: &Bound<'_, PyTuple>,
        kwargs: Option<&Bound<'_, PyDict>>,
    ) -> Result<Object> {
        static NEST: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let (py, this) = (slf.py(), slf.get());
        let mut arguments = Arguments::new();
        if this.bind(args, kwargs, &mut arguments)? == Binding::Containers {
            let nest = NEST.import(py, "ndkit._nest", "apply")?;
            return Ok(nest.call1((slf, args, kwargs))?.unbind());
        }
        if let Some((a, b)) = this.alternatives {
            this.refuse_both(&arguments[a], &arguments[b])?;
        }
        let last = arguments
            .iter()
            .rposition(|argument| argument.given.is_some());
        let run = |out: Option<&Tensor>| {
            (this.entry.1)(&Call {
                py,
                execution: Execution::new(out),
                function: this.name,
                arguments: &arguments,
                leading: &arguments[..last.map_or(0, |last| last + 1)],
            })
        };
        guarded(
            || match this.out.and_then(|out| arguments[out].given.as_ref()) {
                None => run(None),
                Some(out) => OutArgument::of(out)?.fill(py, |out| run(Some(out))),
            },
        )
        .map_err(|error| match this.entry.0 {
            private if private.starts_with('_') => error,
            public => error.during(public),
        })
    }

    /// Makes the function a method of any class that holds it.
    fn __get__<'py>(
        slf: Bound<'py, Self>,
        instance: Option<Bound<'py, PyAny>>,
        _owner: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        static METHOD: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        match instance {
            Some(instance) => METHOD
                .import(slf.py(), "types", "MethodType")?
                .call1((slf, instance)),
            None => Ok(slf.into_any()),
        }
    }

    fn __repr__(&self) -> String {
        format!("<ndkit function {}>", self.name)
    }

    /// Pickles by name, as Python's own functions do.
    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        slf.getattr("__qualname__")
    }
}

#[derive(Debug, PartialEq, Eq)]
enum Binding {
    Plain,
    /// The call is on containers, and the arguments may be incomplete.
    Containers,
}

impl Function {
    /// Fails if both arguments are given, unless they are the same number.
    fn refuse_both(&self, a: &Argument<'_, '_>, b: &Argument<'_, '_>) -> Result<()> {
        let (Some(first), Some(second)) = (&a.given, &b.given) else {
            return Ok(());
        };
        if !matches!((real(first), real(second)), (Ok(first), Ok(second)) if first == second) {
            let (function, a, b) = (&self.name, a.name, b.name);
            raise!(PyValueError, "{function}: give `{a}` or `{b}`, not both");
        }
        Ok(())
    }

    fn bind<'a, 'py>(
        &'a self,
        args: &Bound<'py, PyTuple>,
        kwargs: Option<&Bound<'py, PyDict>>,
        arguments: &mut Arguments<'a, 'py>,
    ) -> Result<Binding> {
        let (function, mut given) = (&self.name, args.iter());
        if given.len() > self.positional {
            let (most, count) = (self.positional, given.len());
            raise!(
                PyTypeError,
                "{function}() takes at most {most} positional arguments, not {count}"
            );
        }
        arguments.extend(self.parameters.iter().map(|parameter| {
            Argument {
                name: &parameter.name,
                given: given.next(),
                default: parameter
                    .default
                    .as_ref()
                    .map(|value| value.bind(args.py())),
            }
        }));
        if let Some(kwargs) = kwargs {
            for (key, value) in kwargs {
                let key = key.cast::<PyString>()?.to_str()?;
                let named = &mut arguments[self.positional_only..];
                let argument = named.iter_mut().find(|argument| argument.name == key);
                match argument.map(|argument| &mut argument.given) {
                    Some(slot @ None) => *slot = Some(value),
                    Some(_) => raise!(PyTypeError, "{function}() got two values for `{key}`"),
                    None if SELECTION.contains(&key) => return Ok(Binding::Containers),
                    None => raise!(PyTypeError, "{function}() takes no keyword `{key}`"),
                }
            }
        }
        for Argument {
            name,
            given,
            default,
        } in arguments
        {
            match (&given, &default) {
                (Some(value), Some(default)) if default.is(value) => *given = None,
                (Some(value), _) if has_container(name, value) => return Ok(Binding::Containers),
                (None, None) => raise!(PyTypeError, "{function}() needs `{name}`"),
                _ => {}
            }
            default.take_if(|default| default.is_none());
        }
        Ok(Binding::Plain)
    }
}

fn has_container(name: &str, value: &Bound<'_, PyAny>) -> bool {
    let is_tree = |value: Bound<'_, PyAny>| value.is_instance_of::<ContainerBase>();
    if value.is_exact_instance_of::<Array>() {
        return false;
    }
    value.is_instance_of::<ContainerBase>()
        || name == LIST
            && (value
                .cast::<PyList>()
                .is_ok_and(|list| list.iter().any(is_tree))
                || value
                    .cast::<PyTuple>()
                    .is_ok_and(|list| list.iter().any(is_tree)))
}
