"""Element-wise functions, creation, products and sorting.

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


def _bind(function: Callable[..., Any], keywords: dict[str, Any]) -> Callable[..., Any]:
    """Leaves only the arrays to be passed."""
    if "scalar" not in keywords:
        return partial(function, **keywords)
    scalar = keywords.pop("scalar")
    return lambda *arrays: function(*arrays, scalar, **keywords)


def with_numpy(case: Case) -> Calls:
    function = _astype if case.op == "astype" else NOT_IN_NUMPY.get(case.op) or getattr(np, case.op)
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
    }
    name = TORCH_NAMES.get(case.op, case.op)
    function = unlike_the_standard.get(name) or getattr(torch, name, None)
    if function is None:
        return {}
    return {"plain": torch_call(_bind(function, keywords), case.inputs)}


def with_jax(case: Case) -> Calls:
    import jax

    module = jax.nn if case.op in NOT_IN_NUMPY else jax.numpy
    function = _astype if case.op == "astype" else getattr(module, case.op)
    return {"compiled": jax_call(_bind(function, case.keywords()), case.inputs)}
