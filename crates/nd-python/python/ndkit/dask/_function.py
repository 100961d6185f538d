"""Gives a function of Dask arrays the interface of the ndkit function that it stands for."""

import inspect
from collections.abc import Callable, Mapping, Set, Sized
from operator import index
from typing import Any, SupportsIndex, cast

import ndkit as nd
from ndkit import _nest
from ndkit._foreign import refuse_masked

from ._chunks import Chunked, chunked

_ARRAYS = ("ArrayLike", "ArrayLike | None")


def like(function: Any, build: Callable[..., Chunked], home: str = "ndkit") -> Callable[..., Any]:
    """A function with the signature of `function`, which calls `build(function, x, **given)`.

    `x` is a Dask array. The other arguments are given by name, and nothing can change them later.
    `build` must pass them to `function` at once, on a sample, which checks them.
    """
    name, signature = function.__name__, inspect.signature(function)

    def run(*args: Any, **kwargs: Any) -> Any:
        if _nest.is_needed(args, kwargs) and kwargs.get("out") is None:
            return _nest.apply(run, args, kwargs)
        if kwargs.get("out") is not None:
            raise TypeError(f"{name}: a Dask array cannot be written to `out`; use `save`")
        try:
            (_, x), *others = signature.bind(*args, **kwargs).arguments.items()
        except TypeError as error:
            raise TypeError(f"{name}() {error}") from None
        given = {
            key: _frozen_array(key, value)
            if signature.parameters[key].annotation in _ARRAYS
            else _frozen(key, value)
            for key, value in others
            if key != "out"
        }
        return build(function, chunked(x), **given)

    first, *rest = signature.parameters.values()
    lazy = [first.replace(annotation="Chunked"), *rest]
    vars(run)["__signature__"] = signature.replace(parameters=lazy, return_annotation="Chunked")
    run.__name__ = run.__qualname__ = name
    run.__module__ = home.replace("ndkit", "ndkit.dask")
    run.__doc__ = f"`{home}.{name}` of a Dask array."
    return run


def _frozen_array(key: str, value: Any) -> Any:
    """A copy. The sample points `x` are as large as the data, and so stay in chunks."""
    if value is None:
        return None
    return chunked(value) if key == "x" else nd.array(value)


def _frozen(key: str, value: Any) -> Any:
    """An option as Python's immutable values, which also give equal options equal tokens."""
    if value is None or isinstance(value, int | str | bytes):
        return value
    if key == "dtype":
        return nd.DType(value)
    refuse_masked(value)
    if isinstance(value, Set):
        return frozenset(value)
    if hasattr(value, "__array__") or isinstance(value, nd.Array | memoryview):
        array = nd.array(value)
        if array.ndim == 0:
            return array.item()
        # Any other array is left for ndkit to refuse.
        is_integers = array.dtype.kind in "iu" or array.size == 0
        return tuple(_frozen(key, row) for row in array) if is_integers else array
    if isinstance(value, Sized) and not isinstance(value, Mapping):
        return tuple(_frozen(key, item) for item in cast("Any", value))
    return index(value) if isinstance(value, SupportsIndex) else value
