"""Reductions. Each chunk is summarised, and Dask merges the summaries in a tree."""

from collections.abc import Callable, Iterator
from functools import partial
from math import prod as product
from typing import Any, TypeAlias

import dask.array as da
import numpy as np

import ndkit as nd

from ._chunks import Chunked, miniature, resolve_axes, sample
from ._function import like

# Arrays of one shape, with length 1 along the reduced axes. Stacked, they have a new first axis.
Summary: TypeAlias = dict[str, nd.Array]


def _reduce(
    function: Any,
    x: Chunked,
    options: dict[str, Any],
    summarise: Callable[[nd.Array, tuple[int, ...]], Summary],
    merge: Callable[[Summary], Summary],
    finish: Callable[[Summary], nd.Array] = lambda summary: summary["value"],
) -> Chunked:
    """The reduction `function`, from its three steps."""
    # This checks the options, tells the dtype, and fails where the whole would.
    result = function(miniature(x), **options)
    meta, dtype = sample(result, result.ndim), options.get("dtype")
    axes, keepdims = resolve_axes(options.get("axis"), x.ndim), bool(options.get("keepdims"))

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

    def merged(parts: Summary) -> Summary:
        return {"value": merge(parts["value"], 0)}

    def build(function: Any, x: Chunked, **options: Any) -> Chunked:
        return _reduce(function, x, options, partial(summarise, dtype=options.get("dtype")), merged)

    return like(function, build)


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


def _average(function: Any, x: Chunked, **options: Any) -> Chunked:
    summarise = partial(_totals, skips_nan=function is nd.nanmean)
    return _reduce(
        function, x, options, summarise, _merged_totals, lambda sums: sums["total"] / sums["count"]
    )


mean = like(nd.mean, _average)
nanmean = like(nd.nanmean, _average)


def _moments(block: nd.Array, axes: tuple[int, ...]) -> Summary:
    """The squared deviations, and the total of the distances from the first element, the origin.

    Equal numbers have distances of exactly 0, whereas their mean would be rounded.
    """
    first = block[(*(slice(1 if axis in axes else None) for axis in range(block.ndim)), ...)]
    origin = nd.sum(first, axes, dtype=_wide(block.dtype), keepdims=True)
    distances = block - origin
    totals = _totals(distances, axes)
    variance = nd.var(distances, axes, keepdims=True).real
    return {**totals, "origin": origin, "squares": variance * totals["count"]}


def _merged_moments(parts: Summary) -> Summary:
    """Squared deviations within the parts and between them, which add up without cancelling."""
    origin, counts = parts["origin"][0], parts["count"]
    moved = parts["total"] + (parts["origin"] - origin) * counts
    totals = _merged_totals({"total": moved, "count": counts})
    between = nd.square(nd.abs(moved / counts - totals["total"] / totals["count"])) * counts
    return {**totals, "origin": origin, "squares": nd.sum(parts["squares"] + between, 0)}


def _spread(function: Any, x: Chunked, **options: Any) -> Chunked:
    ddof = options.get("ddof")
    correction = options.get("correction", 0) if ddof is None else ddof

    def finish(summary: Summary) -> nd.Array:
        freedom = summary["count"] - float(correction)
        variance = nd.where(freedom > 0, summary["squares"] / freedom, nd.nan)
        return nd.sqrt(variance) if function is nd.std else variance

    return _reduce(function, x, options, _moments, _merged_moments, finish)


var = like(nd.var, _spread)
std = like(nd.std, _spread)
