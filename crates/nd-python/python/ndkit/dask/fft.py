"""Fourier transforms of Dask arrays.

Dask rechunks so that each lane along the transformed axis lies in one chunk. Several axes are
transformed one after another, so only one at a time must fit in memory.
"""

from collections.abc import Callable
from functools import partial
from operator import index
from typing import Any

import numpy as np

import ndkit as nd

from ._chunks import Chunked, listed, miniature, sample
from ._function import like

__all__ = [
    "dft", "fft", "fft2", "fftn", "hfft", "ifft", "ifft2", "ifftn", "ihfft", "irfft", "irfft2",
    "irfftn", "rfft", "rfft2", "rfftn",
]  # fmt: skip


def _transform(function: Any, x: Chunked, **options: Any) -> Chunked:
    """A transform along one axis."""
    axis = options.pop("axis", 1 if function is nd.dft else -1)
    # With a length of 2, which suits every transform, only the axis or the dtype can be wrong.
    function(miniature(x), axis=axis, **{"dft_length" if function is nd.dft else "n": 2})
    axis %= x.ndim
    # An empty batch checks the arguments, and tells the length and the dtype.
    empty = function(nd.empty((0, x.shape[axis]), x.dtype), axis=1, **options)
    if x.numblocks[axis] > 1:
        limit = max(x.dtype.itemsize * int(np.prod(x.chunksize)), x.dtype.itemsize * x.shape[axis])
        lanes = {other: -1 if other == axis else "auto" for other in range(x.ndim)}
        x = x.rechunk(lanes, block_size_limit=limit)
    return x.map_blocks(
        partial(_block, partial(function, axis=axis, **options)),
        chunks=[*x.chunks[:axis], empty.shape[1:], *x.chunks[axis + 1 :]],
        meta=sample(empty, x.ndim),
        token=function.__name__,
    )


def _block(transform: Callable[[Any], nd.Array], x: Any) -> Any:
    return np.asarray(transform(x))


def _transform_axes(
    last: Any, others: Any, function: Any, x: Chunked, s: Any = None, axes: Any = None, **norm: Any
) -> Chunked:
    """The transform `function`: `last` along the last of its axes, and `others` along the rest."""
    if axes is None:
        count = 2 if function.__name__.endswith("2") else x.ndim if s is None else len(listed(s))
        axes = tuple(range(-count, 0))
    lengths = [-1] * len(listed(axes)) if s is None else listed(s)
    # Lengths of at most 2 check the arguments with little work.
    short = [2 if n == -1 else min(index(n), 2) for n in lengths]
    result = function(miniature(x), short, axes, **norm)
    if not lengths:
        return x.map_blocks(
            partial(_block, partial(function, axes=())), meta=sample(result, x.ndim)
        )
    steps = list(zip([others] * (len(lengths) - 1) + [last], listed(axes), lengths, strict=True))
    # The real axis comes first on the way to a spectrum, and last on the way back.
    for step, axis, n in steps if last is nd.fft.irfft else reversed(steps):
        x = _transform(step, x, axis=axis, n=None if n == -1 else n, **norm)
    return x


def _one_axis(function: Any) -> Callable[..., Chunked]:
    return like(function, _transform, "ndkit.fft")


def _many_axes(function: Any, last: Any, others: Any) -> Callable[..., Chunked]:
    return like(function, partial(_transform_axes, last, others), "ndkit.fft")


dft = like(nd.dft, _transform)
fft = _one_axis(nd.fft.fft)
ifft = _one_axis(nd.fft.ifft)
rfft = _one_axis(nd.fft.rfft)
irfft = _one_axis(nd.fft.irfft)
hfft = _one_axis(nd.fft.hfft)
ihfft = _one_axis(nd.fft.ihfft)
fft2 = _many_axes(nd.fft.fft2, nd.fft.fft, nd.fft.fft)
fftn = _many_axes(nd.fft.fftn, nd.fft.fft, nd.fft.fft)
ifft2 = _many_axes(nd.fft.ifft2, nd.fft.ifft, nd.fft.ifft)
ifftn = _many_axes(nd.fft.ifftn, nd.fft.ifft, nd.fft.ifft)
rfft2 = _many_axes(nd.fft.rfft2, nd.fft.rfft, nd.fft.fft)
rfftn = _many_axes(nd.fft.rfftn, nd.fft.rfft, nd.fft.fft)
irfft2 = _many_axes(nd.fft.irfft2, nd.fft.irfft, nd.fft.ifft)
irfftn = _many_axes(nd.fft.irfftn, nd.fft.irfft, nd.fft.ifft)
