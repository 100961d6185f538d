"""Cases of `nd-reduce`.

Floating-point answers are NumPy's in double precision, rounded to the dtype that NumPy returns.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .case import (
    BFLOAT16,
    COMPLEX,
    FLOATS,
    NUMERIC,
    REAL,
    Array,
    Case,
    Draw,
    Fails,
    Tolerance,
    epsilon,
)
from .reduce_examples import worked_examples

PICKING_METHODS = ("lower", "higher", "nearest", "inverted_cdf", "closest_observation")
INTERPOLATING_METHODS = (
    "linear",
    "midpoint",
    "averaged_inverted_cdf",
    "interpolated_inverted_cdf",
    "hazen",
    "weibull",
    "median_unbiased",
    "normal_unbiased",
)


def cases(draw: Draw) -> Iterator[Case]:
    yield from worked_examples()
    yield from refusals()
    with warnings.catch_warnings(action="ignore"):
        for _ in draw.times(2):
            for dtype in (*NUMERIC, BFLOAT16):
                yield from totals(draw, dtype)
                yield from running_totals(draw, dtype)
            for dtype in (*REAL, BFLOAT16):
                yield from extremes(draw, dtype)
            for method in PICKING_METHODS + INTERPOLATING_METHODS:
                yield from quantiles(draw, method)
        for _ in draw.times(12):
            yield from conversions(draw)


def widened(x: Array) -> Array:
    return x.astype(np.result_type(x, np.float64)) if epsilon(x.dtype) else x


def case(op: str, x: Array, args: dict[str, Any], *others: Any) -> Case:
    """What NumPy's function of the same name should give."""
    function = getattr(np, op)
    keywords = {name: tuple(arg) if isinstance(arg, list) else arg for name, arg in args.items()}
    brain = x.dtype == BFLOAT16
    dtype = np.asarray(function(x.astype("float16") if brain else x, *others, **keywords)).dtype
    dtype = BFLOAT16 if brain and dtype == np.float16 else dtype
    expected = np.asarray(function(widened(x), *others, **keywords)).astype(dtype)
    rounding = 8 * epsilon(dtype) if dtype.itemsize > 2 else epsilon(dtype)
    # Sums cancel, so their error is relative to the elements.
    size = float(np.abs(x[np.isfinite(x)].astype(np.complex128)).sum())
    exact = op.endswith(("max", "min"))
    tolerance = (
        Tolerance(absolute=1e-300) if exact else Tolerance(rounding, rounding * size / 8 + 1e-300)
    )
    return Case(op, [x, *others], expected, args, tolerance if rounding else Tolerance())


def sample(draw: Draw, dtype: Any, special: float, least_rank: int = 0) -> Array:
    """Mostly a small array, and now and then one that fills some vectors."""
    shape = draw.choice(((37,), (2, 33), (17, 3))) if draw.chance(0.1) else draw.shape(least_rank)
    # What infinite parts make of a complex product is not specified.
    spiced = draw.chance(0.4) and dtype not in COMPLEX
    return draw.array(shape, dtype, special if spiced else 0.0)


def reduction(draw: Draw, x: Array) -> dict[str, Any]:
    order = draw.rng.permutation(x.ndim)[
        : draw.integer(0 if draw.chance(0.2) else min(x.ndim, 1), x.ndim)
    ]
    axes = [int(axis) - x.ndim * draw.chance() for axis in order]
    return ({"axis": axes} if draw.chance(0.8) else {}) | (
        {"keepdims": True} if draw.chance(0.3) else {}
    )


def count(x: Array, args: dict[str, Any]) -> int:
    return math.prod(x.shape[axis] for axis in args.get("axis", range(x.ndim)))


def totals(draw: Draw, dtype: Any) -> Iterator[Case]:
    for op in ("sum", "prod", "mean", "nansum", "nanmean", "count_nonzero", "all", "any"):
        x = sample(draw, dtype, special=0.2)
        yield case(op, x, reduction(draw, x))
    for op in ("var", "std"):
        x = sample(draw, dtype, special=0.1 if dtype in FLOATS else 0.0)
        args = reduction(draw, x)
        correction = draw.choice((0, 1, 1.5))
        # Without degrees of freedom NumPy may give infinity, where the standard asks for NaN.
        yield case(op, x, args | {"correction": correction if correction < count(x, args) else 0})


def running_totals(draw: Draw, dtype: Any) -> Iterator[Case]:
    for op in ("cumulative_sum", "cumulative_prod"):
        x = sample(draw, dtype, special=0.1, least_rank=1)
        args = {"axis": draw.integer(-x.ndim, x.ndim - 1)} if x.ndim > 1 or draw.chance() else {}
        yield case(op, x, args | {"include_initial": draw.chance()})


def extremes(draw: Draw, dtype: Any) -> Iterator[Case]:
    for op in ("max", "min", "nanmax", "nanmin", "argmax", "argmin"):
        x = sample(draw, dtype, special=0.3, least_rank=1)
        args = reduction(draw, x)
        if op.startswith("arg") and "axis" in args:
            args["axis"] = draw.integer(-x.ndim, x.ndim - 1)
        empty = (
            x.shape[args["axis"]] == 0 if isinstance(args.get("axis"), int) else count(x, args) == 0
        )
        yield Case(op, [x], Fails("Shape"), args) if empty else case(op, x, args)


def quantiles(draw: Draw, method: str) -> Iterator[Case]:
    for q in (
        draw.choice((0.0, 0.25, 0.5, 1.0)),
        draw.rng.random(draw.choice(((3,), (2, 2)))).round(2),
    ):
        x = draw.array([max(n, 1) for n in draw.shape(1, 2, 8)], draw.choice(REAL[1:]))
        if x.dtype.kind == "f" and draw.chance(0.3):
            x.flat[0] = math.nan
        args = reduction(draw, x)
        yield case("quantile", x, args | {"method": method}, q)
        yield case("median", x, args)


def conversions(draw: Draw) -> Iterator[Case]:
    """`dtype` converts first, which truncates these inputs or makes their totals wrap."""
    x = (
        np.abs(draw.array(draw.shape(1), draw.choice(("int16", "uint8", "float32", "float64"))))
        * 11
    )
    for op in ("sum", "prod", "cumulative_sum", "cumulative_prod"):
        args: dict[str, Any] = {
            "axis": -1,
            "dtype": draw.choice(("int8", "uint16", "int64", "complex128")),
        }
        tolerance = Tolerance(of_largest=4 * epsilon(args["dtype"]))
        yield Case(op, [x], getattr(np, op)(x.astype(args["dtype"]), **args), args, tolerance)
    args = {"axis": 0, "dtype": draw.choice(FLOATS[1:])}
    yield Case("mean", [x], np.mean(x, **args), args, Tolerance(4 * epsilon(args["dtype"])))


def refusals() -> Iterator[Case]:
    x = np.ones((2, 3))
    for op in ("sum", "max", "var", "argmin", "median", "cumulative_sum"):
        yield Case(op, [x], Fails("Axis"), {"axis": 2})
        yield Case(op, [np.array(["a"])], Fails("DType"))
    yield Case("mean", [x], Fails("Axis"), {"axis": [1, -1]})
    yield Case("cumulative_prod", [x], Fails("Axis"))
    yield Case("mean", [np.zeros(0, "complex64")], np.complex64(math.nan, math.nan))
    yield Case("min", [x.astype("complex64")], Fails("DType"))
    yield Case("quantile", [x, 1.5], Fails("Value"))
    yield Case("var", [x], np.full(3, np.nan), {"axis": 0, "correction": 2})
