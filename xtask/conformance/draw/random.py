"""Cases of `nd-random`: NumPy's `default_rng` is another implementation of the same algorithms."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .any_dtype import any_array, any_axis
from .case import INTEGERS, Case, Draw, Fails, Tolerance, epsilon


def cases(draw: Draw) -> Iterator[Case]:
    yield from refusals()
    for seed in (0, 1, 2**32, 2**64 - 1, 2**128 - 1):
        yield twice("random", seed, (2,))
    for special in (math.nan, math.inf, -0.0):
        yield twice("normal", 3, (2,), loc=special, scale=0.0)
    yield twice("uniform", 3, (2, 0), low=-0.0, high=0.0)
    for _ in draw.times(12):
        seed, dtype = draw.integer(0, 2**62), draw.choice(("float32", "float64"))
        low = draw.integer(-9, 9) / 4
        yield twice("random", seed, draw.shape(), dtype=dtype)
        yield twice("standard_normal", seed, draw.shape(), dtype=dtype)
        yield twice("uniform", seed, draw.shape(), low=low, high=low + 0.3)
        yield twice("normal", seed, draw.shape(), loc=low, scale=0.3)
        yield from permutations(draw, seed)
    for _ in draw.times(2):
        for dtype in ("bool", *INTEGERS):
            yield from integers(draw, dtype)


def twice(op: str, seed: int, shape: tuple[int, ...], **args: Any) -> Case:
    method = getattr(np.random.default_rng(seed), op)
    expected = [np.asarray(method(size=shape, **args)) for _ in range(2)]
    # The tail of the normal distribution takes a logarithm, whose last bit NumPy does not pin.
    distances = np.abs(np.array(expected, float) - args.get("loc", 0))
    in_tail = "normal" in op and np.any(distances > 3.65 * args.get("scale", 1))
    tolerance = Tolerance(of_largest=4 * epsilon(expected[0].dtype)) if in_tail else Tolerance()
    return Case(op, [], expected, {"seed": str(seed), "shape": shape, **args}, tolerance)


def integers(draw: Draw, dtype: str) -> Iterator[Case]:
    least, most = (0, 1) if dtype == "bool" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    seed = draw.integer(0, 2**62)
    yield twice("integers", seed, (5,), low=least, high=most, dtype=dtype, endpoint=True)
    # Just over half the range, where nearly every second draw is rejected.
    yield twice("integers", seed, (7,), low=least, high=(least + most) // 2 + 2, dtype=dtype)
    high = min(draw.choice((1, 6, 2**32, 2**32 + 1)), most)
    yield twice("integers", seed, draw.shape(), low=0, high=high, dtype=dtype)


def permutations(draw: Draw, seed: int) -> Iterator[Case]:
    x = any_array(draw, draw.shape(1, 3))
    inputs: list[tuple[Any, int]] = [(draw.integer(0, 20), 0), (x, any_axis(draw, x.ndim))]
    for shuffled, axis in inputs:
        rng = np.random.default_rng(seed)
        expected = [rng.permutation(shuffled, axis) for _ in range(2)]
        yield Case("permutation", [shuffled], expected, {"seed": str(seed), "axis": axis})


def refusals() -> Iterator[Case]:
    refused: list[tuple[str, dict[str, Any], str]] = [
        ("random", {"dtype": "int8"}, "DType"),
        ("random", {"shape": [2**62, 4]}, "Overflow"),
        ("uniform", {"low": 1.0, "high": 0.0}, "Value"),
        ("uniform", {"low": 0.0, "high": math.inf}, "Value"),
        ("uniform", {"low": math.nan, "high": 1.0}, "Value"),
        ("normal", {"loc": 0.0, "scale": -1.0}, "Value"),
        ("integers", {"low": 3, "high": 3}, "Value"),
        ("integers", {"low": 0, "high": 2.5}, "DType"),
        ("integers", {"low": 0, "high": 257, "dtype": "uint8"}, "Overflow"),
        ("integers", {"low": 0, "high": 3, "dtype": "bool"}, "Overflow"),
        ("integers", {"low": 0, "high": 3, "dtype": "float32"}, "DType"),
    ]
    for op, args, kind in refused:
        yield Case(op, [], Fails(kind), {"seed": "0", "shape": [1], **args})
    for x, kind in ((-1, "Value"), (2.0, "DType"), (np.array(3), "Axis")):
        yield Case("permutation", [x], Fails(kind), {"seed": "0"})
