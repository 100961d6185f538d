"""Cases of `nd-math` that are written out: worked examples, exact comparisons and refusals."""

from collections.abc import Iterator
from math import inf, nan
from typing import Any

import numpy as np

from .case import Array, Case, Fails


def floats(values: Any) -> Array:
    return np.array(values, "float32")


def worked_examples() -> Iterator[Case]:
    """The examples of Ivy's page on `isinf`, which it repeats for the methods."""
    examples: dict[str, tuple[Any, Any]] = {
        "integers": (np.array([1, 2, 3], "int32"), np.array([False, False, False])),
        "finite": (floats([[1.1, 2.3, -3.6]]), np.array([[False, False, False]])),
        "rank 3": (floats([[[1.1], [inf], [-6.3]]]), np.array([[[False], [True], [False]]])),
        "both signs": (floats([[-inf, inf, 0.0]]), np.array([[True, True, False]])),
        "zeros": (np.zeros((3, 3), "float32"), np.zeros((3, 3), "bool")),
        "container": (
            {"a": floats([-1, -inf, 1.23]), "b": floats([inf, 3.3, -4.2])},
            {"a": np.array([False, True, False]), "b": np.array([True, False, False])},
        ),
    }
    for name, (x, expected) in examples.items():
        for op in ("isinf", "isinf_with"):
            yield Case(op, [x], expected, name=f"example: {name}")
    z = np.array([complex(inf, nan), complex(nan, -inf), complex(1, inf), complex(nan, 1)])
    yield Case("isinf", [z], np.array([True, True, True, False]), name="complex")
    found = np.array([[True, False]] * 3)
    yield Case("isinf", [floats([inf, 1])], found, out=~found, name="into a larger out")


def comparisons() -> Iterator[Case]:
    signed = np.array([-1, 2**53 + 1, 2**63 - 1, -(2**63)], "int64")
    unsigned = np.array([[2**64 - 1], [2**53], [2**63 - 1], [2**63]], "uint64")
    small = np.array([0, 44, 255], "uint8")
    pairs = ([signed, unsigned], [unsigned, signed], [small, 300], [-1, small], [signed, 2**63])
    for op in ("equal", "not_equal", "less", "less_equal", "greater", "greater_equal"):
        for pair in (*pairs, [unsigned, -1], [floats([0.1]), 0.1]):
            yield Case(op, pair, getattr(np, op)(*pair))
    words = [np.array(["cat", "", "café"]), np.array([["cat"], ["caféteria"]])]
    raw = [np.array([b"ab", b"abc"]), np.array(b"ab")]
    dates = [
        np.array(["2020-02-29", "NaT"], "datetime64[D]"),
        np.array([["2020-02-29T00:00"], ["2020-02-29T00:01"], ["NaT"]], "datetime64[m]"),
    ]
    spans = [np.array([2, 3], "timedelta64[s]"), np.array(2000, "timedelta64[ms]")]
    for pair in (words, raw, dates, spans):
        yield Case("equal", pair, np.equal(*pair))
        yield Case("not_equal", pair, np.not_equal(*pair))
        choice = [np.array([True, False]), pair[0][:2], pair[1]]
        yield Case("where", choice, np.where(*choice))
    yield Case("clip", [small, -5, 1000], small)
    yield Case("reciprocal", [np.array([2, 0])], np.array([0.5, inf]))
    yield Case("diff", [floats([1, 3])], floats([1, 2]), {"prepend": 0})
    yield Case("diff", [floats([1, 3])], floats([1, 3, 9]), {"append": 9, "n": 0})


def refusals() -> Iterator[Case]:
    x, z, words = floats([1, 2, 3]), np.array([1j]), np.array(["a"])
    small = np.array([1, 2], "uint8")
    for op in ("add", "pow", "atan2", "equal", "maximum", "logical_and", "isclose", "allclose"):
        yield Case(op, [x, small], Fails("Shape"))
        yield Case(op, [x, words], Fails("DType"))
    for op in ("exp", "abs", "real", "isinf", "round", "positive", "softmax", "diff"):
        yield Case(op, [words], Fails("DType"))
    for op in ("floor", "signbit", "relu", "sigmoid", "softmax", "bitwise_invert"):
        yield Case(op, [z], Fails("DType"))
    for op in ("less", "maximum", "remainder", "floor_divide", "hypot", "bitwise_and"):
        yield Case(op, [x, z], Fails("DType"))
    for op in ("add", "pow", "maximum", "remainder", "bitwise_or"):
        yield Case(op, [small, 256], Fails("Overflow"))
    yield Case("clip", [small, 300, 400], Fails("Overflow"))
    yield Case("pow", [small, np.array([1, -1])], Fails("Value"))
    yield Case("isclose", [x, x], Fails("Value"), {"rtol": -1.0})
    yield Case("diff", [x], Fails("Shape"), {"prepend": floats([[1]])})
    for op in ("diff", "softmax"):
        yield Case(op, [x], Fails("Axis"), {"axis": 1})
        yield Case(op, [floats(1)], Fails("Axis"))
    yield Case("exp", [x], Fails("DType"), out=np.zeros(3, "int64"))
    yield Case("exp", [x], Fails("Shape"), out=floats([0, 0]))
