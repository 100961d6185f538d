"""The worked examples of Ivy's pages on reductions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .case import Case, Fails, Tolerance


def worked_examples() -> Iterator[Case]:
    """Ivy's defaults are float32 and int32. Sums of integers widen."""
    pages = {
        "max": max_examples(),
        "mean": mean_examples(),
        "prod": prod_examples(),
        "sum": sum_examples(),
    }
    for op, examples in pages.items():
        for number, (x, args, expected, *out) in enumerate(examples, 1):
            total = "int32" if op == "max" else "int64"
            result = expected if isinstance(expected, Fails) else literal(expected, total)
            into = literal(out[0], "int32") if out else None
            if isinstance(into, np.ndarray) and isinstance(result, np.ndarray):
                result = result.astype(into.dtype)
            yield Case(
                op, [literal(x, "int32")], result, args, Tolerance(3e-7), into, f"example {number}"
            )


def literal(value: Any, integer: str) -> Any:
    if isinstance(value, dict):
        return {key: literal(leaf, integer) for key, leaf in value.items()}
    return np.array(value, "float32" if np.array(value).dtype.kind == "f" else integer)


# An input, the arguments, the result, and `out` if the example has one.
Examples = list[tuple[Any, ...]]
TABLE = [[0, 1, 2], [4, 6, 10]]
VECTORS = {"a": [0.0, 1.0, 2.0], "b": [3.0, 4.0, 5.0]}
MATRICES = {"a": [[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]], "b": [[3.0, 4.0, 5.0], [6.0, 7.0, 8.0]]}
CONSTANT_ROWS = {"a": [[1.0] * 3, [2.0] * 3], "b": [[3.0] * 3, [4.0] * 3]}
MIXED = {"a": [-1.0, 0.0, 1.0], "b": [1.1, 0.2, 1.4]}
RAGGED = {"a": [0.1, 1.1], "b": [0.1, 1.1, 2.1]}
SIGNS = {"a": [0.0, -1.0, 1.0], "b": [1.0, 1.0, 1.0]}
TWO_NUMBERS = {"a": 0.0, "b": 0.0}
TWO_VECTORS = {"a": [0.0] * 3, "b": [0.0] * 3}
KEEP = {"keepdims": True}
DOWN, ACROSS = {"axis": 0}, {"axis": 1}


def max_examples() -> Examples:
    pair = {"a": [[1, 2, 3], [-1, 0, 2]], "b": [[2, 3, 4], [0, 1, 2]]}
    return [
        ([1, 2, 3], {}, 3),
        ([0, 1, 2], {}, Fails("Shape"), [0, 0, 0]),
        (TABLE, DOWN | KEEP, [[4, 6, 10]]),
        (TABLE, {}, 10),
        ({"a": [1, 2, 3], "b": [2, 3, 4]}, {}, {"a": 3, "b": 4}),
        ([3.0, 4.0, 5.0], {}, 5.0),
        ([[-1, 0, 1], [2, 3, 4]], ACROSS, [1, 4]),
        ([0.1, 1.1, 2.1], {}, 2.1, 0.0),
        (pair, ACROSS, {"a": [3, 2], "b": [4, 2]}),
    ]


def mean_examples() -> Examples:
    return [
        ([3.0, 4.0, 5.0], {}, 4.0),
        ([0.0, 1.0, 2.0], {}, 1.0, 0.0),
        (
            [[-1.0, -2.0, -3.0, 0.0, -1.0], [1.0, 2.0, 3.0, 0.0, 1.0]],
            ACROSS,
            [-1.4, 1.4],
            [0.0] * 2,
        ),
        (MIXED, {}, {"a": 0.0, "b": 0.9}),
        (MATRICES, DOWN, {"a": [1.5, 2.5, 3.5], "b": [4.5, 5.5, 6.5]}, TWO_VECTORS),
        ([-1.0, 0.0, 1.0], {}, 0.0),
        ([0.1, 1.1, 2.1], {}, 1.1, 0.0),
        ([1.0, 2.0, 3.0, 0.0, -1.0], {}, 1.0, 0.0),
        ([[-0.5, 1.0, 2.0], [0.0, 1.1, 2.2]], DOWN | KEEP, [[-0.25, 1.05, 2.1]], [[0.0] * 3]),
        (MATRICES["a"], ACROSS, [1.0, 4.0], [0.0] * 2),
        (VECTORS, {}, {"a": 1.0, "b": 4.0}),
        (RAGGED, KEEP, {"a": [0.6], "b": [1.1]}),
        ({"a": [[0.1, 1.1]], "b": [[2.0, 4.0]]}, ACROSS | KEEP, {"a": [[0.6]], "b": [[3.0]]}),
        (SIGNS, {}, {"a": 0.0, "b": 1.0}, TWO_NUMBERS),
        (CONSTANT_ROWS, ACROSS, {"a": [1.0, 2.0], "b": [3.0, 4.0]}),
        # Two examples write over their input, whose shape is not the result's.
        (MIXED, {}, Fails("Shape"), MIXED),
        (MATRICES, DOWN, Fails("Shape"), MATRICES),
    ]


def prod_examples() -> Examples:
    squares = {"a": [[1.0, 2.0], [3.0, 4.0]], "b": [[4.0, 5.0], [5.0, 6.0]]}
    return [
        ([1, 2, 3], {}, 6),
        ([1, 0, 3], {}, 0),
        ([[3.0, 4.0, 5.0]], KEEP, [[60.0]]),
        ([2.0, 1.0], {}, 2.0, 0.0),
        ([[-1.0, -2.0], [3.0, 3.0]], ACROSS, [2.0, 9.0]),
        (MIXED, {}, {"a": -0.0, "b": 0.308}),
        (squares, ACROSS | KEEP, {"a": [[2.0], [12.0]], "b": [[20.0], [30.0]]}),
        ([[3.0, 4.0, 5.0]], ACROSS, [60.0]),
        (VECTORS, {}, {"a": 0.0, "b": 60.0}),
        (RAGGED, KEEP, {"a": [0.11], "b": [0.231]}),
        ({"a": [[2, 1]], "b": [[2, 3]]}, ACROSS | KEEP, {"a": [[2]], "b": [[6]]}),
        (MIXED | {"a": [-1, 0, 1]}, {}, {"a": 0.0, "b": 0.308}, TWO_NUMBERS),
        (SIGNS, {}, {"a": -0.0, "b": 1.0}, TWO_NUMBERS),
        (MATRICES, DOWN, {"a": [0.0, 4.0, 10.0], "b": [18.0, 28.0, 40.0]}, TWO_VECTORS),
        (CONSTANT_ROWS, ACROSS, {"a": [1.0, 8.0], "b": [27.0, 64.0]}),
    ]


def sum_examples() -> Examples:
    return [
        ([0.41, 0.89], {}, 1.3),
        ([0.5, 0.7, 2.4], {}, 3.6, 0.0),
        (TABLE, ACROSS, [3, 20]),
        (TABLE, DOWN, [4, 7, 12], [0, 0, 0]),
        ([0.1, 0.2, 0.3, 0.3, 0.9, 0.1], {}, 1.9),
        ([1.0, 2.0, 2.0, 3.0], {}, 8.0, 0.0),
        (VECTORS, {}, {"a": 3.0, "b": 12.0}),
    ]
