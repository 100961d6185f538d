"""Checks of other libraries' arrays, whose memory may omit a mask or a sign, or be a copy.

The extension calls these. They look at attributes, so that no library has to be imported.
"""

from typing import Any


def refuse_masked(value: Any) -> None:
    """Fails if `value` has a masked element, as those of `numpy.ma` and Astropy can."""
    # To pandas `mask` is a method, and to xarray it may be a coordinate.
    if not isinstance(getattr(type(value), "mask", None), property):
        return
    mask = value.mask
    if hasattr(mask, "any") and mask.any():
        raise ValueError(
            "the array has masked elements, and ndkit has no masks; "
            "pass its `filled(value)` or its `compressed()`"
        )


def resolved(value: Any, may_copy: bool) -> Any:
    """`value`, or an equal array whose memory holds just the values that it stands for."""
    kind = type(value)
    # PyTorch negates and conjugates by setting a bit, and leaves the memory as it was.
    if hasattr(kind, "resolve_neg") and (value.is_neg() or value.is_conj()):
        _require_copy(may_copy, "the tensor is negated or conjugated lazily")
        return value.resolve_conj().resolve_neg()
    # Dask's own `__array__` would drop the masks of the chunks.
    is_lazy = hasattr(kind, "__dask_graph__") and hasattr(kind, "__array__")
    if is_lazy and value.__dask_graph__() is not None:
        _require_copy(may_copy, "the array has yet to be computed")
        value = value.compute()
    refuse_masked(value)
    return value


def call_array(value: Any, dtype: str | None, may_copy: bool) -> Any:
    """The result of `value.__array__`, which may be too old to take `dtype` or `copy`."""
    array = _converted(value, dtype) if may_copy else _shared(value)
    refuse_masked(array)
    return array


def _converted(value: Any, dtype: str | None) -> Any:
    if dtype is None:
        return value.__array__()
    import numpy as np  # `__array__` is about to return one of its arrays.

    # With the dtype, pandas can refuse to make integers of missing values.
    try:
        return value.__array__(np.dtype(dtype))
    except TypeError:
        return value.__array__()


def _shared(value: Any) -> Any:
    try:
        first, second = value.__array__(copy=False), value.__array__(copy=False)
    except TypeError:
        first, second = value.__array__(), value.__array__()
    # Some ignore `copy`, but two copies that are both alive cannot have one address.
    addresses = {array.__array_interface__["data"] for array in (first, second)}
    _require_copy(len(addresses) == 1 or first.size == 0, "its `__array__` gives a new array")
    return first


def _require_copy(is_allowed: bool, reason: str) -> None:
    if not is_allowed:
        raise ValueError(f"the array cannot be used without a copy: {reason}")
