//! The callable behind every operation. It binds arguments to the signature of a Python stub.

use ndkit::Tensor;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};
use smallvec::SmallVec;

use crate::array::Array;
use crate::call::{Argument, Call, Entry, Object};
use crate::destination::Destination;
use crate::error::{Result, guarded, raise};
use crate::job::Job;
use crate::tree::Tree;

/// The keywords with which any function selects leaves of containers.
const SELECTION: [&str; 4] = ["key_chains", "to_apply", "prune_unapplied", "map_sequences"];

/// The name of every parameter that is a list of arrays.
const LIST: &str = "arrays";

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
    name: String,
    parameters: Vec<Parameter>,
    positional_only: usize,
    positional: usize,
    out: Option<usize>,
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
        Ok(Self {
            entry,
            name: name.trim_start_matches('_').into(),
            out: names.iter().position(|name| name == "out"),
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
        if this.bind(args, kwargs, &mut arguments)? == Binding::Nested {
            let nest = NEST.import(py, "ndkit._nest", "apply")?;
            return Ok(nest.call1((slf, args, kwargs))?.unbind());
        }
        let last = arguments
            .iter()
            .rposition(|argument| argument.given.is_some());
        let run = |out: Option<&Tensor>| {
            (this.entry.1)(&Call {
                py,
                job: Job::new(out),
                function: &this.name,
                arguments: &arguments,
                leading: &arguments[..last.map_or(0, |last| last + 1)],
            })
        };
        guarded(
            || match this.out.and_then(|out| arguments[out].given.as_ref()) {
                None => run(None),
                Some(out) => Destination::of(out)?.fill(py, |out| run(Some(out))),
            },
        )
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
    Nested,
}

impl Function {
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
                    None if SELECTION.contains(&key) => return Ok(Binding::Nested),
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
                (Some(value), _) if nests(name, value) => return Ok(Binding::Nested),
                (None, None) => raise!(PyTypeError, "{function}() needs `{name}`"),
                _ => {}
            }
            default.take_if(|default| default.is_none());
        }
        Ok(Binding::Plain)
    }
}

fn nests(name: &str, value: &Bound<'_, PyAny>) -> bool {
    let is_tree = |value: Bound<'_, PyAny>| value.is_instance_of::<Tree>();
    if value.is_exact_instance_of::<Array>() {
        return false;
    }
    value.is_instance_of::<Tree>()
        || name == LIST
            && (value
                .cast::<PyList>()
                .is_ok_and(|list| list.iter().any(is_tree))
                || value
                    .cast::<PyTuple>()
                    .is_ok_and(|list| list.iter().any(is_tree)))
}
