"""Reductions. Each chunk is summarised, and Dask merges the summaries in a tree."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import prod as product
from typing import Any, TypeAlias

import dask.array as da
import numpy as np

import ndkit as nd

from ._chunks import Chunked, chunked, resolve_axes, sample

Axes: TypeAlias = int | Sequence[int] | None
# Arrays of one shape, with length 1 along the reduced axes. Stacked, they have a new first axis.
Summary: TypeAlias = dict[str, nd.Array]


def _reduce(
    function: Any,
    x: Chunked,
    axis: Axes,
    keepdims: bool,
    dtype: Any,
    summarise: Callable[[nd.Array, tuple[int, ...]], Summary],
    merge: Callable[[Summary], Summary],
    finish: Callable[[Summary], nd.Array] = lambda summary: summary["value"],
) -> Chunked:
    """The reduction `function`, from its three steps."""
    x = chunked(x)
    axes = resolve_axes(axis, x.ndim)
    # At most one element tells the dtype, and fails where the whole would.
    few = nd.ones([1 if length else 0 for length in x.shape], x.dtype)
    meta = sample(function(few, axes, dtype=dtype), x.ndim if keepdims else x.ndim - len(axes))

    def chunk(block: Any, axis: object, keepdims: object, computing_meta: bool = False) -> Any:
        return block if computing_meta else summarise(nd.asarray(block, dtype), axes)

    def combine(
        nested: Any, axis: object = None, keepdims: object = None, computing_meta: bool = False
    ) -> Any:
        return nested if computing_meta else merge(_stacked(nested))

    def aggregate(nested: Any, axis: object, keepdims: bool, computing_meta: bool = False) -> Any:
        if computing_meta:
            return meta
        result = finish(combine(nested)).astype(meta.dtype, copy=False)
        return np.asarray(result if keepdims else result.squeeze(axes))

    return da.reduction(
        x,
        chunk,
        aggregate,
        axes,
        keepdims,
        meta.dtype,
        combine=combine,
        name=function.__name__,
        concatenate=False,
        meta=meta,
    )


def _stacked(nested: Any) -> Summary:
    def flattened(items: Any) -> Iterator[Summary]:
        if isinstance(items, dict):
            yield items
        else:
            for item in items:
                yield from flattened(item)

    summaries = list(flattened(nested))
    return {key: nd.stack([summary[key] for summary in summaries]) for key in summaries[0]}


def _wide(dtype: nd.DType) -> nd.DType:
    """The dtype of partial means, in which merging them adds no error that shows."""
    return nd.complex128 if dtype.kind == "c" else nd.float64


def _associative(function: Any, merge: Any, widens: bool = False) -> Callable[..., Chunked]:
    """A reduction whose results for chunks are reduced by `merge`."""

    def summarise(block: nd.Array, axes: tuple[int, ...], dtype: Any) -> Summary:
        is_inexact = block.dtype.kind in "fc"
        dtype = _wide(block.dtype) if widens and is_inexact else dtype
        return {"value": function(block, axes, dtype=dtype, keepdims=True)}

    def run(
        x: Chunked, /, axis: Axes = None, *, dtype: Any = None, keepdims: bool = False
    ) -> Chunked:
        return _reduce(
            function,
            x,
            axis,
            keepdims,
            dtype,
            partial(summarise, dtype=dtype),
            lambda parts: {"value": merge(parts["value"], 0)},
        )

    run.__name__ = run.__qualname__ = function.__name__
    run.__doc__ = f"`ndkit.{function.__name__}` of a Dask array."
    return run


sum = _associative(nd.sum, nd.sum, widens=True)
nansum = _associative(nd.nansum, nd.sum, widens=True)
prod = _associative(nd.prod, nd.prod, widens=True)
count_nonzero = _associative(nd.count_nonzero, nd.sum)
max = amax = _associative(nd.max, nd.max)
min = amin = _associative(nd.min, nd.min)
nanmax = _associative(nd.nanmax, nd.nanmax)
nanmin = _associative(nd.nanmin, nd.nanmin)
all = _associative(nd.all, nd.all)
any = _associative(nd.any, nd.any)


def _totals(block: nd.Array, axes: tuple[int, ...], skips_nan: bool = False) -> Summary:
    total = (nd.nansum if skips_nan else nd.sum)(
        block, axes, dtype=_wide(block.dtype), keepdims=True
    )
    if skips_nan:
        return {"total": total, "count": nd.sum(~nd.isnan(block), axes, keepdims=True)}
    return {
        "total": total,
        "count": nd.full(total.shape, product(block.shape[axis] for axis in axes)),
    }


def _merged_totals(parts: Summary) -> Summary:
    return {key: nd.sum(parts[key], 0) for key in ("total", "count")}


def _mean(summary: Summary) -> nd.Array:
    return summary["total"] / summary["count"]


def mean(x: Chunked, /, axis: Axes = None, keepdims: bool = False, *, dtype: Any = None) -> Chunked:
    """`ndkit.mean` of a Dask array."""
    return _reduce(nd.mean, x, axis, keepdims, dtype, _totals, _merged_totals, _mean)


def nanmean(
    x: Chunked, /, axis: Axes = None, *, dtype: Any = None, keepdims: bool = False
) -> Chunked:
    """`ndkit.nanmean` of a Dask array."""
    summarise = partial(_totals, skips_nan=True)
    return _reduce(nd.nanmean, x, axis, keepdims, dtype, summarise, _merged_totals, _mean)


def _moments(block: nd.Array, axes: tuple[int, ...]) -> Summary:
    totals = _totals(block, axes)
    variance = nd.var(block, axes, dtype=_wide(block.dtype), keepdims=True).real
    return {**totals, "squares": variance * totals["count"]}


def _merged_moments(parts: Summary) -> Summary:
    """Squared deviations within the parts and between them, which add up without cancelling."""
    totals = _merged_totals(parts)
    between = nd.square(nd.abs(_mean(parts) - _mean(totals))) * parts["count"]
    return {**totals, "squares": nd.sum(parts["squares"] + between, 0)}


def _variance(correction: float, summary: Summary) -> nd.Array:
    freedom = summary["count"] - float(correction)
    return nd.where(freedom > 0, summary["squares"] / freedom, nd.nan)


def var(
    x: Chunked,
    /,
    axis: Axes = None,
    *,
    correction: float = 0.0,
    dtype: Any = None,
    keepdims: bool = False,
) -> Chunked:
    """`ndkit.var` of a Dask array, in one pass over it."""
    finish = partial(_variance, correction)
    return _reduce(nd.var, x, axis, keepdims, dtype, _moments, _merged_moments, finish)


def std(
    x: Chunked,
    /,
    axis: Axes = None,
    *,
    correction: float = 0.0,
    dtype: Any = None,
    keepdims: bool = False,
) -> Chunked:
    """`ndkit.std` of a Dask array, in one pass over it."""

    def finish(summary: Summary) -> nd.Array:
        return nd.sqrt(_variance(correction, summary))

    return _reduce(nd.std, x, axis, keepdims, dtype, _moments, _merged_moments, finish)
