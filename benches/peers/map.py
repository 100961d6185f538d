"""Element-wise functions, creation, products, indexing, joining and sorting.

`op` is a name of the Array API standard. The parameter `scalar` follows the inputs as one more
operand, and the others are keyword arguments.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .case import Array, Call, Calls, Case
from .libraries import jax_call, torch_call

TORCH_NAMES = {"equal": "eq", "copy": "clone"}


def _astype(x: Any, dtype: str) -> Any:
    return x.astype(dtype)


def _softmax(x: Array, axis: int = -1) -> Any:
    powers = np.exp(x - x.max(axis, keepdims=True))
    powers /= powers.sum(axis, keepdims=True)
    return powers


NOT_IN_NUMPY: dict[str, Callable[..., Any]] = {
    "relu": lambda x: np.maximum(x, 0),
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
    "softmax": _softmax,
}


def _add_and_subtract(x: Any, y: Any) -> Any:
    x += y
    x -= y
    return x


def _index_put(x: Any, indices: Any, value: float) -> Any:
    x[indices] = value
    return x


IN_PLACE: dict[str, Callable[..., Any]] = {
    "add_and_subtract": _add_and_subtract,
    "index_put": _index_put,
}
"""JAX has no such operations."""


def _find(module: Any, op: str) -> Any:
    """The function of NumPy or of JAX that takes the row's arrays one by one."""
    if op == "concat":
        return lambda *arrays, axis: module.concat(arrays, axis=axis)
    return _astype if op == "astype" else getattr(module, op)


def _bind(function: Callable[..., Any], keywords: dict[str, Any]) -> Callable[..., Any]:
    """Leaves only the arrays to be passed."""
    if "scalar" not in keywords:
        return partial(function, **keywords)
    scalar = keywords.pop("scalar")
    return lambda *arrays: function(*arrays, scalar, **keywords)


def with_numpy(case: Case) -> Calls:
    function = (NOT_IN_NUMPY | IN_PLACE).get(case.op) or _find(np, case.op)
    return {"plain": Call(partial(_bind(function, case.keywords()), *case.inputs))}


def with_torch(case: Case) -> Calls:
    import torch

    keywords = case.keywords(axis="dim")
    if "dtype" in keywords:
        keywords["dtype"] = getattr(torch, keywords["dtype"])
    unlike_the_standard: dict[str, Callable[..., Any]] = {
        "astype": partial(torch.Tensor.to, copy=True),
        "softmax": partial(torch.softmax, dim=-1),
        "sort": lambda x, **options: torch.sort(x, **options).values,
        "argsort": partial(torch.argsort, stable=True),
        "take": lambda x, indices, dim: x.index_select(dim, indices),
        "take_along_axis": lambda x, indices, dim: x.gather(dim, indices),
        "roll": lambda x, shift, dim: x.roll(shift, dim),
        "concat": lambda *arrays, dim: torch.cat(arrays, dim),
        **IN_PLACE,
    }
    name = TORCH_NAMES.get(case.op, case.op)
    function = unlike_the_standard.get(name) or getattr(torch, name, None)
    # PyTorch divides integers in single precision, which is another result.
    if function is None or (name == "divide" and case.inputs[0].dtype.kind == "i"):
        return {}
    return {"plain": torch_call(_bind(function, keywords), case.inputs)}


def with_jax(case: Case) -> Calls:
    import jax

    if case.op in IN_PLACE:
        return {}
    module = jax.nn if case.op in NOT_IN_NUMPY else jax.numpy
    return {"compiled": jax_call(_bind(_find(module, case.op), case.keywords()), case.inputs)}
