"""Reductions and integration. `params` are NumPy's names: axis, keepdims, correction, dx and q."""

from functools import partial
from typing import Any

import numpy as np

from .case import Call, Calls, Case
from .libraries import jax_call, torch_call

TORCH_NAMES = {
    "max": "amax",
    "min": "amin",
    "cumulative_sum": "cumsum",
    "cumulative_prod": "cumprod",
}


def with_numpy(case: Case) -> Calls:
    return {"plain": Call(partial(getattr(np, case.op), *case.inputs, **case.keywords()))}


def with_torch(case: Case) -> Calls:
    import torch

    name = TORCH_NAMES.get(case.op, case.op)
    keywords: dict[str, Any] = case.keywords(axis="dim", keepdims="keepdim")
    if name in ("var", "std"):
        keywords.setdefault("correction", 0)
    elif name in ("cumsum", "cumprod"):
        keywords.setdefault("dim", 0)
    elif name == "median":
        # PyTorch's median is the lower of the two middle values, not their mean.
        name, keywords["q"] = "quantile", 0.5
    if not hasattr(torch, name):
        return {}
    return {"plain": torch_call(getattr(torch, name), case.inputs, **keywords)}


def with_jax(case: Case) -> Calls:
    import jax.numpy as jnp

    return {"compiled": jax_call(partial(getattr(jnp, case.op), **case.keywords()), case.inputs)}
