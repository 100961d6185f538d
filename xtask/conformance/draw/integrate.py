"""Cases of `nd-integrate`. Answers are NumPy's and SciPy's in double precision, then rounded."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import integrate

from .case import NUMERIC, Array, Case, Draw, Fails, Tolerance, epsilon


def cases(draw: Draw) -> Iterator[Case]:
    yield from worked_examples()
    yield from refusals()
    for _ in draw.times(3):
        for dtype in NUMERIC:
            yield from integrals(draw, dtype)
            yield gradient(draw, dtype)


def widened(x: Array) -> Array:
    return x.astype(np.result_type(x, np.float64))


def inexact(x: Array) -> np.dtype[Any]:
    return x.dtype if epsilon(x.dtype) else np.dtype("float64")


def points(draw: Draw, shape: tuple[int, ...], axis: int, repeats: bool) -> Array:
    """Rising or falling along `axis`, in any steps."""
    steps = draw.rng.integers(0 if repeats else 1, 5, shape) * draw.choice((1, -1))
    x = np.cumsum(steps, axis).astype(draw.choice(("int16", "int64", "float32", "float64")))
    return x / 4 if x.dtype.kind == "f" else x


def rounded(op: str, y: Array, expected: Any, dtype: np.dtype[Any], args: dict[str, Any]) -> Case:
    rounding = 8 * epsilon(dtype) if dtype.itemsize > 2 else epsilon(dtype)
    tolerance = Tolerance(rounding, rounding * (1 + float(np.abs(widened(y)).sum())))
    return Case(op, [y], np.asarray(expected).astype(dtype), args, tolerance)


def integrals(draw: Draw, dtype: str) -> Iterator[Case]:
    shape = [max(n, 1) for n in draw.shape(1, 3, 3)]
    axis = draw.integer(-len(shape), len(shape) - 1)
    shape[axis] = draw.integer(1, 8)
    y = draw.array(shape, dtype)
    args: dict[str, Any] = {"axis": axis}
    match draw.choice(("unit", "dx", "vector", "vector", "full")):
        case "dx":
            args["dx"] = draw.choice((0.1, 2.0, -0.5))
        case "vector":
            args["x"] = points(draw, (shape[axis],), 0, repeats=True)
        case "full":
            args["x"] = points(draw, y.shape, axis, repeats=True)
    result = np.result_type(inexact(y), args.get("x", inexact(y)))
    wide: dict[str, Any] = args | ({"x": widened(args["x"])} if "x" in args else {})
    yield rounded("trapezoid", y, np.trapezoid(widened(y), **wide), result, args)
    yield rounded("simpson", y, integrate.simpson(widened(y), **wide), result, args)
    initial = draw.chance()
    running = integrate.cumulative_trapezoid(widened(y), **wide, initial=0 if initial else None)
    yield rounded("cumulative_trapezoid", y, running, result, args | {"include_initial": initial})


def gradient(draw: Draw, dtype: str) -> Case:
    edge_order: Any = draw.integer(1, 2)
    y = draw.array([draw.integer(edge_order + 1, 5) for _ in range(draw.integer(1, 2))], dtype)
    args: dict[str, Any] = {"edge_order": edge_order}
    axes = list(range(y.ndim))
    if draw.chance():
        axes = args["axis"] = axes[::-1][: draw.integer(1, y.ndim)]
    spacings = [
        points(draw, (y.shape[axis],), 0, repeats=False) if draw.chance() else np.array(0.3)
        for axis in axes
    ]
    if len(axes) > 1:
        args["spacings"] = spacings
    else:
        args |= {"x": spacings[0]} if spacings[0].ndim else {"dx": float(spacings[0])}
    slopes = np.gradient(widened(y), *map(widened, spacings), axis=axes, edge_order=edge_order)
    return rounded("gradient", y, slopes, inexact(y), args)


def refusals() -> Iterator[Case]:
    y = np.ones((2, 3))
    for op in ("trapezoid", "simpson", "cumulative_trapezoid", "gradient"):
        yield Case(op, [y], Fails("Axis"), {"axis": -3})
        yield Case(op, [y], Fails("Shape"), {"axis": 1, "x": np.arange(2)})
        yield Case(op, [np.array(["a", "b"])], Fails("DType"))
    yield Case("gradient", [y], Fails("Shape"), {"edge_order": 2})


def worked_examples() -> Iterator[Case]:
    """Those of Ivy's page on `trapz`."""
    y, x = np.array([1, 2, 3], "int32"), np.array([4, 6, 8], "int32")
    yield Case("trapezoid", [y], np.float64(4), name="example 1")
    yield Case("trapezoid", [y], np.float64(8), {"x": x}, name="example 2")
    yield Case("trapezoid", [y], np.float64(8), {"dx": 2}, name="example 3")
    tree = {"a": y, "b": np.array([1, 5, 10], "int32")}
    yield Case("trapezoid", [tree], {"a": np.float64(4), "b": np.float64(10.5)}, name="example 4")
