"""The trapezoidal rule: the sum of the integrals over chunks that share their end points."""

from functools import partial
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np

import ndkit as nd

from . import _reductions
from ._chunks import Chunked, boundaries, gathered, miniature, sample
from ._function import like


def _integrate(
    function: Any, y: Chunked, x: Any = None, dx: float = 1.0, axis: int = -1
) -> Chunked:
    # This checks the arguments but for the shape of `x`, and tells the dtype.
    few = miniature(y)
    points = None if x is None else nd.ones(few.shape if x.ndim else (), x.dtype)
    dtype = function(few, points, dx, axis).dtype
    axis %= y.ndim
    arrays = [y] if x is None else [y, _points(x, y, axis)]
    parts = [slice(start, stop + 1) for start, stop in pairwise(boundaries(y, axis))]
    chunks = [*y.chunks[:axis], (1,) * len(parts), *y.chunks[axis + 1 :]]
    wide = nd.empty(0, nd.result_type(dtype, nd.float64))
    integrals = da.map_blocks(
        partial(_block, dx, axis, wide.dtype),
        *(gathered(array, axis, parts) for array in arrays),
        chunks=chunks,
        meta=sample(wide, y.ndim),
        token="trapezoid",
    )
    return _reductions.sum(integrals, axis).astype(dtype.name)


trapezoid = like(nd.trapezoid, _integrate)
trapz = like(nd.trapz, _integrate)


def _points(x: Chunked, y: Chunked, axis: int) -> Chunked:
    """`x` in the shape and the chunks of `y`."""
    if x.ndim == 1:
        x = x[tuple(slice(None) if i == axis else None for i in range(y.ndim))]
    x = x[(None,) * (y.ndim - x.ndim)]
    if nd.broadcast_shapes(x.shape, y.shape) != y.shape or x.shape[axis] != y.shape[axis]:
        raise ValueError(f"`x` of shape {x.shape} does not fit shape {y.shape} along axis {axis}")
    lengths = zip(x.shape, y.shape, y.chunks, strict=True)
    x = x.rechunk(tuple(chunks if own == full else (1,) for own, full, chunks in lengths))
    return da.broadcast_to(x, y.shape, y.chunks)


def _block(dx: float, axis: int, dtype: nd.DType, y: Any, x: Any = None) -> Any:
    return np.asarray(nd.trapezoid(nd.asarray(y, dtype), x, dx, axis).expand_dims(axis))
