"""Fourier transforms of Dask arrays.

Dask rechunks so that each lane along the transformed axis lies in one chunk. Several axes are
transformed one after another, so only one at a time must fit in memory.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import ndkit as nd

from ._chunks import Chunked, chunked, resolve_axes, sample

__all__ = [
    "dft", "fft", "fft2", "fftn", "hfft", "ifft", "ifft2", "ifftn", "ihfft", "irfft", "irfft2",
    "irfftn", "rfft", "rfft2", "rfftn",
]  # fmt: skip


def _transform(function: Any, x: Chunked, axis: int, **options: Any) -> Chunked:
    x = chunked(x)
    (axis,) = resolve_axes(axis, x.ndim)
    # A batch of no lanes checks the arguments, and tells the length and the dtype.
    none = function(nd.empty((0, x.shape[axis]), x.dtype), axis=1, **options)
    if x.numblocks[axis] > 1:
        limit = max(x.dtype.itemsize * int(np.prod(x.chunksize)), x.dtype.itemsize * x.shape[axis])
        lanes = {other: -1 if other == axis else "auto" for other in range(x.ndim)}
        x = x.rechunk(lanes, block_size_limit=limit)
    return x.map_blocks(
        partial(_block, partial(function, axis=axis, **options)),
        chunks=[*x.chunks[:axis], none.shape[1:], *x.chunks[axis + 1 :]],
        meta=sample(none, x.ndim),
        token=function.__name__,
    )


def _block(transform: Callable[[Any], nd.Array], x: Any) -> Any:
    return np.asarray(transform(x))


def dft(x: Chunked, /, *, axis: int = 1, **options: Any) -> Chunked:
    """`ndkit.dft` of a Dask array."""
    return _transform(nd.dft, x, axis, **options)


def _named(run: Callable[..., Chunked], name: str) -> Callable[..., Chunked]:
    run.__name__ = run.__qualname__ = name
    run.__doc__ = f"`ndkit.fft.{name}` of a Dask array."
    return run


def _one_axis(function: Any) -> Callable[..., Chunked]:
    def run(x: Chunked, /, n: int | None = None, axis: int = -1, norm: str = "backward") -> Chunked:
        return _transform(function, x, axis, n=n, norm=norm)

    return _named(run, function.__name__)


def _many_axes(name: str, last: Any, others: Any) -> Callable[..., Chunked]:
    """The transform that is `last` along the last of its axes, and `others` along the rest."""

    def run(
        x: Chunked,
        /,
        s: Sequence[int] | None = None,
        axes: Sequence[int] | None = None,
        norm: str = "backward",
    ) -> Chunked:
        x = chunked(x)
        if axes is None:
            axes = range(-(2 if name.endswith("2") else x.ndim if s is None else len(s)), 0)
        axes = resolve_axes(axes, x.ndim)
        if not axes or (s is not None and len(s) != len(axes)):
            raise ValueError(f"{name} needs some axes, and a length for each: not {axes} and {s}")
        lengths = [None if n == -1 else n for n in ([-1] * len(axes) if s is None else s)]
        steps = list(zip([others] * (len(axes) - 1) + [last], axes, lengths, strict=True))
        # The real axis comes first on the way to a spectrum, and last on the way back.
        for function, axis, n in steps if last is nd.fft.irfft else reversed(steps):
            x = _transform(function, x, axis, n=n, norm=norm)
        return x

    return _named(run, name)


fft = _one_axis(nd.fft.fft)
ifft = _one_axis(nd.fft.ifft)
rfft = _one_axis(nd.fft.rfft)
irfft = _one_axis(nd.fft.irfft)
hfft = _one_axis(nd.fft.hfft)
ihfft = _one_axis(nd.fft.ihfft)
fft2 = _many_axes("fft2", nd.fft.fft, nd.fft.fft)
fftn = _many_axes("fftn", nd.fft.fft, nd.fft.fft)
ifft2 = _many_axes("ifft2", nd.fft.ifft, nd.fft.ifft)
ifftn = _many_axes("ifftn", nd.fft.ifft, nd.fft.ifft)
rfft2 = _many_axes("rfft2", nd.fft.rfft, nd.fft.fft)
rfftn = _many_axes("rfftn", nd.fft.rfft, nd.fft.fft)
irfft2 = _many_axes("irfft2", nd.fft.irfft, nd.fft.ifft)
irfftn = _many_axes("irfftn", nd.fft.irfft, nd.fft.ifft)
