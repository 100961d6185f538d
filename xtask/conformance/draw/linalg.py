"""Cases of `nd-linalg`. Floats are compared with the product in double precision."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .any_dtype import any_array
from .case import BFLOAT16, NUMERIC, Array, Case, Draw, Fails, Tolerance, epsilon


def cases(draw: Draw) -> Iterator[Case]:
    yield from refusals()
    yield from special_values()
    for dtype in (*NUMERIC, BFLOAT16):
        yield product(draw, "matmul", [(5, 17), (17, 6)], [dtype, dtype], np.matmul)
    for _ in draw.times(24):
        dtypes = [draw.choice(NUMERIC) for _ in range(2)]
        yield matmul(draw, dtypes)
        yield vecdot(draw, dtypes)
        yield tensordot(draw, dtypes)
    for _ in draw.times(6):
        x = any_array(draw, draw.shape(2, 3))
        yield Case("matrix_transpose", [x], np.matrix_transpose(x))


def product(
    draw: Draw,
    op: str,
    shapes: Sequence[Sequence[int]],
    dtypes: Sequence[Any],
    reference: Callable[..., Any],
    **args: Any,
) -> Case:
    dtype = np.result_type(*dtypes)
    exact = dtype.kind in "biu"
    arrays = [
        draw.array(shape, own, special=0.2 * exact)
        for shape, own in zip(shapes, dtypes, strict=True)
    ]
    wide = dtype if exact else np.dtype(complex if dtype.kind == "c" else float)
    # A sum starts at +0, which NumPy's dot leaves out if there is a single term.
    total = reference(*(x.astype(wide) for x in arrays), **args) + wide.type(0)
    expected = np.asarray(total).astype(dtype)
    if exact:
        return Case(op, arrays, expected, args)
    # One rounding of the result, and a few of the sum of the terms' magnitudes.
    magnitude = np.max(reference(*(np.abs(x.astype(wide)) for x in arrays), **args), initial=0)
    error = 4 * min(epsilon(dtype), epsilon("float32")) * float(magnitude)
    return Case(op, arrays, expected, args, Tolerance(epsilon(dtype), error))


def stacks(draw: Draw) -> list[list[int]]:
    """Two shapes that broadcast."""
    shape = draw.shape(0, 2, 3)
    return [[draw.choice((1, n, n)) for n in shape[draw.integer(0, 1) :]] for _ in range(2)]


def matmul(draw: Draw, dtypes: Sequence[str]) -> Case:
    rows, depth, columns = draw.shape(3, 3)
    left, right = stacks(draw)
    left = draw.choice(([depth], *[[*left, rows, depth]] * 3))
    right = draw.choice(([depth], *[[*right, depth, columns]] * 3))
    return product(draw, "matmul", [left, right], dtypes, np.matmul)


def vecdot(draw: Draw, dtypes: Sequence[str]) -> Case:
    shapes, depth = stacks(draw), draw.integer(0, 6)
    after = draw.integer(0, min(map(len, shapes)))
    for shape in shapes:
        shape.insert(len(shape) - after, depth)
    return product(draw, "vecdot", shapes, dtypes, np.vecdot, axis=-1 - after)


def tensordot(draw: Draw, dtypes: Sequence[str]) -> Case:
    shared = draw.shape(0, 2, 3)
    left, right = draw.shape(0, 2, 3) + shared, shared + draw.shape(0, 1, 3)
    if draw.chance():
        return product(draw, "tensordot", [left, right], dtypes, np.tensordot, axes=len(shared))
    count = range(len(shared))
    axes = [[-1 - i for i in count], [len(right) - len(shared) + i for i in count]]
    return product(draw, "tensordot", [left, right[::-1]], dtypes, np.tensordot, axes=axes)


def special_values() -> Iterator[Case]:
    for dtype in ("float16", "float32", "float64"):
        x: Array = np.ones((6, 18), dtype)
        x[0, 0], x[1, 1], x[2, 1:3], x[3] = math.nan, math.inf, (math.inf, -math.inf), -0.0
        y: Array = np.ones((18, 5), dtype)
        y[1, 0] = 0
        yield Case("matmul", [x, y], x @ y)
        yield Case("matmul", [x[:, :3], y[:3, :2]], x[:, :3] @ y[:3, :2])
        yield Case("vecdot", [x, y[:, 0]], np.vecdot(x, y[:, 0]))
        yield Case("tensordot", [x, y], np.tensordot(x, y, 1), {"axes": 1})
        yield Case("matmul", [x[:, :0], y[:0]], x[:, :0] @ y[:0])
        yield Case("matrix_transpose", [x[:4, :3]], x[:4, :3].T)
    tall = np.full((1,) * 63 + (2,), 3, "int8")
    yield Case("matmul", [tall, np.ones((2, 2), "int8")], 2 * tall, name="rank 64")


def refusals() -> Iterator[Case]:
    x = np.ones((2, 3))
    refused: list[tuple[str, list[Any], dict[str, Any], str]] = [
        ("matmul", [x, x], {}, "Shape"),
        ("matmul", [x, 2.0], {}, "Shape"),
        ("matmul", [np.ones((2, 1, 1)), np.ones((3, 1, 1))], {}, "Shape"),
        ("matmul", [np.array(["a"]), np.array(["b"])], {}, "DType"),
        ("vecdot", [x, x[:, :1]], {}, "Shape"),
        ("vecdot", [x, x[0]], {"axis": -2}, "Axis"),
        ("tensordot", [x, x[0]], {}, "Axis"),
        ("tensordot", [x, x], {"axes": 1}, "Shape"),
        ("tensordot", [x, x], {"axes": [[0, 1], [0]]}, "Shape"),
        ("tensordot", [x, x], {"axes": [[0, 0], [0, 0]]}, "Axis"),
        ("matrix_transpose", [x[0]], {}, "Shape"),
    ]
    for op, arrays, args, kind in refused:
        yield Case(op, arrays, Fails(kind), args)
