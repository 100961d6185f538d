"""What the operations share: checking axes, and gathering halos."""

from collections.abc import Sequence
from itertools import accumulate
from math import isnan
from typing import Any, TypeAlias

import dask.array as da
import numpy as np

import ndkit as nd

# A Dask array. Dask's own annotations are too sparse to check against.
Chunked: TypeAlias = Any


def chunked(x: Any) -> Chunked:
    """`x` as a Dask array of known shape, with no empty chunk unless the array is empty."""
    if isinstance(x, nd.Container):
        raise TypeError("a Dask array cannot be made of a container; take one of its leaves")
    # `from_array` takes a copy, so the graph sees no later change.
    x = x if isinstance(x, da.Array) else da.from_array(np.asarray(nd.asarray(x)))
    if any(isnan(length) for length in x.shape):
        raise ValueError("the chunk sizes are unknown; call `compute_chunk_sizes()` first")
    return x.rechunk(tuple(tuple(filter(None, lengths)) or (0,) for lengths in x.chunks))


def listed(option: Any) -> list[Any]:
    """The items of a frozen option that is one value or several."""
    return list(option) if isinstance(option, tuple | frozenset) else [option]


def resolve_axes(axes: Any, ndim: int) -> tuple[int, ...]:
    """The positions of `axes`, which ndkit has checked, or of all."""
    return tuple(range(ndim)) if axes is None else tuple(axis % ndim for axis in listed(axes))


def miniature(x: Chunked) -> nd.Array:
    """At most one element, with the axes and the dtype of `x`, for ndkit to check arguments on."""
    shape: list[int] = [min(length, 1) for length in x.shape]
    return nd.ones(shape, nd.DType(x.dtype))


def boundaries(x: Chunked, axis: int) -> list[int]:
    """Where each chunk starts along `axis`, and where the last ends."""
    return list(accumulate(x.chunks[axis], initial=0))


def gathered(x: Chunked, axis: int, parts: Sequence[slice]) -> Chunked:
    """An array with one chunk along `axis` for each of `parts`, which may overlap."""
    pieces = [x[(slice(None),) * axis + (part,)] for part in parts]
    return da.concatenate([piece.rechunk({axis: -1}, method="tasks") for piece in pieces], axis)


def sample(result: nd.Array, ndim: int) -> Any:
    """What Dask calls `meta`: an empty chunk with the dtype of `result`."""
    return np.asarray(nd.empty((0,) * ndim, result.dtype))
