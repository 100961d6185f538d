"""Cases of `nd-sort`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .any_dtype import STORED, any_array, any_axis, any_dtype
from .case import BFLOAT16, NUMERIC, REAL, Array, Case, Draw, Fails


def cases(draw: Draw) -> Iterator[Case]:
    yield from refusals()
    yield from exact_integers()
    specials = np.array([0.0, math.nan, -0.0, math.inf, 0.0, -math.inf, math.nan, -0.0, 1.0])
    for x in (specials, specials.astype("float16"), np.zeros((2, 0))):
        yield from sorts(draw, x)
        yield from sets(draw, x)
    expected = np.sort(specials, stable=True).astype(BFLOAT16)
    yield Case("sort", [specials.astype(BFLOAT16)], expected)
    for _ in draw.times(1):
        for dtype in (*NUMERIC, *STORED):
            yield from sorts(draw, any_array(draw, (draw.integer(7, 24),), dtype))
            yield from sets(draw, any_array(draw, draw.shape(0, 2), dtype))
    for _ in draw.times(16):
        yield from sorts(draw, any_array(draw, draw.shape(1, 3)))
        yield from searches(draw, any_dtype(draw))


def stable_order(x: Array, axis: int, descending: bool) -> Array:
    if not descending:
        return np.argsort(x, axis, stable=True)
    return np.asarray(
        x.shape[axis] - 1 - np.flip(np.argsort(np.flip(x, axis), axis, stable=True), axis)
    )


def sorts(draw: Draw, x: Array) -> Iterator[Case]:
    axis, descending, flat = any_axis(draw, x.ndim), draw.chance(), draw.chance(0.15)
    args = {"axis": "flat" if flat else axis, "descending": descending}
    lanes, axis = (x.ravel(), 0) if flat else (x, axis)
    order = stable_order(lanes, axis, descending)
    yield Case("argsort", [x], order, args)
    yield Case("sort", [x], np.take_along_axis(lanes, order, axis), args)


def sets(draw: Draw, x: Array) -> Iterator[Case]:
    _, first, inverse, counts = np.unique(x, True, True, True, equal_nan=False)
    values, inverse = x.ravel()[first], inverse.reshape(x.shape)
    yield Case("unique_values", [x], values)
    yield Case("unique_counts", [x], [values, counts])
    yield Case("unique_inverse", [x], [values, inverse])
    yield Case("unique_all", [x], [values, first, inverse, counts])
    members, invert = any_array(draw, draw.shape(0, 2), x.dtype.str), draw.chance()
    yield Case("isin", [x, members], np.isin(x, members, invert=invert), {"invert": invert})
    yield Case("searchsorted", [values, x], np.searchsorted(values, x))
    if x.ndim and x.dtype.kind in "biufc":
        yield Case("nonzero", [x], np.nonzero(x))


def searches(draw: Draw, dtype: str) -> Iterator[Case]:
    x = any_array(draw, draw.shape(1, 1, 9), dtype)
    # NumPy compares uint64 with signed integers as floats.
    mixes = dtype in REAL and dtype != "uint64"
    other = draw.choice(("uint8", "int32", "float32")) if mixes else dtype
    needles, side = any_array(draw, draw.shape(0, 2), other), draw.choice(("left", "right"))
    args: dict[str, Any] = {"side": side, "sorter": np.argsort(x)}
    yield Case("searchsorted", [x, needles], np.searchsorted(x, needles, **args), args)
    yield Case("isin", [needles, x], np.isin(needles, x))


def exact_integers() -> Iterator[Case]:
    unsigned, signed = np.array([1, 2**63 - 2, 2**64 - 1], "uint64"), np.array([-1, 2**63 - 1, 1])
    yield Case("isin", [signed, unsigned], np.array([False, False, True]))
    yield Case("searchsorted", [unsigned, signed], np.array([0, 2, 0]))
    small = np.array([1, 44], "uint8")
    yield Case("isin", [small, 300], np.array([False, False]))
    yield Case("isin", [44, small], np.array(True))
    yield Case("searchsorted", [small, -1], np.array(0))
    yield Case("searchsorted", [np.array([0.1], "float32"), 0.1], np.array(1), {"side": "right"})


def refusals() -> Iterator[Case]:
    x = np.array([1, 2])
    refused: list[tuple[str, list[Any], dict[str, Any], str]] = [
        ("sort", [np.array(1)], {}, "Axis"),
        ("argsort", [x], {"axis": 1}, "Axis"),
        ("nonzero", [np.array(1)], {}, "Shape"),
        ("isin", [x, np.array(["1"])], {}, "DType"),
        ("searchsorted", [x[None], 1], {}, "Shape"),
        ("searchsorted", [x, 1], {"sorter": np.array([0])}, "Shape"),
        ("searchsorted", [x, 1], {"sorter": np.array([0, -1])}, "Index"),
        ("searchsorted", [x, 1], {"sorter": x / 2}, "DType"),
    ]
    for op, arrays, args, kind in refused:
        yield Case(op, arrays, Fails(kind), args)
