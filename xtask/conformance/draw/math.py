"""Cases of `nd-math`."""

from collections.abc import Callable, Iterator, Sequence
from math import inf, nan
from typing import Any

import numpy as np
import numpy.typing as npt
import scipy.special

from .case import (
    BFLOAT16,
    COMPLEX,
    FLOATS,
    INTEGERS,
    NUMERIC,
    REAL,
    Array,
    Case,
    Draw,
    Fails,
    Tolerance,
    epsilon,
)
from .math_examples import comparisons, refusals, worked_examples

NUMBERS = INTEGERS + FLOATS + COMPLEX
BITS = ("bool", *INTEGERS)
SPECIAL = (nan, inf, -inf, 0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.0)

ELEMENTARY = "exp expm1 log log1p log2 log10 sqrt sin cos tan asin acos atan"
ELEMENTARY += " sinh cosh tanh asinh acosh atanh"

# Operations, their number of operands, the dtypes that they take, and whether they are exact.
SIGNATURES: tuple[tuple[str, int, Sequence[str], bool], ...] = (
    (ELEMENTARY, 1, NUMERIC, False),
    ("abs angle square", 1, NUMERIC, False),
    ("sign", 1, NUMBERS, False),
    ("reciprocal", 1, FLOATS + COMPLEX, False),
    ("sigmoid", 1, FLOATS, False),
    ("negative positive round conj", 1, NUMBERS, True),
    ("real imag isnan isinf isfinite logical_not nan_to_num", 1, NUMERIC, True),
    ("floor ceil trunc signbit", 1, REAL, True),
    ("relu", 1, INTEGERS + FLOATS, True),
    ("bitwise_invert", 1, BITS, True),
    ("add equal not_equal logical_and logical_or logical_xor", 2, NUMERIC, True),
    ("subtract", 2, NUMBERS, True),
    ("multiply divide pow", 2, NUMERIC, False),
    ("atan2 hypot logaddexp", 2, REAL, False),
    ("floor_divide remainder copysign nextafter maximum minimum", 2, REAL, True),
    ("less less_equal greater greater_equal", 2, REAL, True),
    ("bitwise_and bitwise_or bitwise_xor bitwise_left_shift bitwise_right_shift", 2, BITS, True),
    ("clip", 3, INTEGERS + FLOATS, True),
    ("where", 3, NUMERIC, True),
)


def floor_divide(x1: Any, x2: Any) -> Any:
    """With an infinite operand the standard prefers plain division to NumPy's answer."""
    quotient = np.floor_divide(x1, x2)
    if quotient.dtype.kind != "f":
        return quotient
    return np.where(np.isinf(x1) | np.isinf(x2), np.divide(x1, x2), quotient)


def power(x1: Any, x2: Any) -> Any:
    """NumPy takes a scalar exponent of 0.5 for a square root, which differs at -0 and -inf."""
    dtype = np.pow(x1, x2).dtype
    base, exponent = np.broadcast_arrays(np.asarray(x1, dtype), np.asarray(x2, dtype))
    return np.pow(np.append(base, base), np.append(exponent, exponent))[: base.size].reshape(
        base.shape
    )


def nextafter(x1: Any, x2: Any) -> Any:
    """Of two equal zeros the standard gives the second, which NumPy's float16 does not."""
    result = np.nextafter(x1, x2)
    start, goal = np.asarray(x1, result.dtype), np.asarray(x2, result.dtype)
    return np.where(start == goal, goal, result)


REFERENCES: dict[str, Callable[..., Any]] = {
    "floor_divide": floor_divide,
    "nextafter": nextafter,
    "pow": power,
    "relu": lambda x: np.maximum(x, 0),
    "sigmoid": lambda x: (1 / (1 + np.exp(-x.astype(np.longdouble)))).astype(x.dtype),
}
# Which of two zeros of opposite signs these give is not specified.
EITHER_ZERO = ("maximum", "minimum", "clip", "relu")


def cases(draw: Draw) -> Iterator[Case]:
    yield from worked_examples()
    yield from comparisons()
    yield from refusals()
    for names, arity, dtypes, exact in SIGNATURES:
        for op in names.split():
            for operands in operand_sets(draw, op, arity, dtypes):
                yield checked(op, operands, exact)
    for op in ELEMENTARY.split():
        for dtype in COMPLEX:
            yield checked(op, [hard_complex(op, dtype)], exact=False)
    for op in ("exp", "tanh", "sigmoid", "abs", "floor", "isinf", "add", "less", "maximum"):
        yield brain_floats(draw, op)
    for _ in draw.times(24):
        yield from with_options(draw)
        yield from along_an_axis(draw)
    yield from edges_with_options()


def operand_sets(draw: Draw, op: str, arity: int, dtypes: Sequence[str]) -> Iterator[list[Any]]:
    yield [np.zeros((2, 0), dtypes[-1])] * arity
    for dtype in (dtype for dtype in ("float32", "float64") if dtype in dtypes):
        values = np.array(SPECIAL[: 5 if arity == 3 else None], dtype)
        yield [values.reshape((-1,) + (1,) * axis) for axis in range(arity)]
    for _ in draw.times(12 if arity == 1 else 22):
        shape, first = draw.shape(), draw.choice(dtypes)
        chosen = [first if draw.chance() else draw.choice(dtypes) for _ in range(arity)]
        # What infinite parts give is tested against the standard's own list, in the crate.
        special = 0.0 if any(dtype in COMPLEX for dtype in chosen) or op == "pow" else 0.15
        operands: list[Any] = [draw.array(shrunk(draw, shape), dtype, special) for dtype in chosen]
        if arity > 1 and draw.chance(0.3):
            weak = (2, 7, 0.5, -1.25) if "float64" in dtypes else (2, 7)
            operands[draw.integer(op == "clip", arity - 1)] = draw.choice(weak)
        yield operands


def shrunk(draw: Draw, shape: Sequence[int]) -> list[int]:
    """A shape that broadcasts to `shape`."""
    if draw.chance():
        return list(shape)
    return [1 if draw.chance(0.4) else length for length in shape[draw.integer(0, len(shape)) :]]


def checked(op: str, operands: list[Any], exact: bool) -> Case:
    """An inexact result has NumPy's dtype, and the values that NumPy gives in long double."""
    function = REFERENCES.get(op) or getattr(np, op)
    try:
        expected = np.asarray(function(*operands))
    except TypeError:
        return Case(op, operands, Fails("DType"))
    except ValueError:
        return Case(op, operands, Fails("Value"))
    if exact or expected.dtype.kind not in "fc":
        return Case(op, operands, expected, {}, Tolerance(absolute=1e-300 * (op in EITHER_ZERO)))
    is_complex = any(np.iscomplexobj(operand) for operand in operands)
    dtype = np.result_type(expected.dtype, 1j) if is_complex else expected.dtype
    wide = [np.asarray(operand).astype(dtype).astype(widest(dtype)) for operand in operands]
    expected = np.asarray(function(*wide)).astype(expected.dtype)
    ulps = 64 if is_complex and op in ("pow", "expm1") else 4
    relative = ulps * epsilon(dtype)
    if op == "logaddexp" or (is_complex and (len(operands) > 1 or op == "reciprocal")):
        return Case(op, operands, expected, {}, Tolerance(relative, absolute=epsilon(dtype)))
    return Case(op, operands, expected, {}, Tolerance(relative))


def widest(dtype: np.dtype[Any]) -> npt.DTypeLike:
    return np.clongdouble if dtype.kind == "c" else np.longdouble


def hard_complex(op: str, dtype: str) -> Array:
    """Both sides of the branch cuts, the branch points, and huge and tiny parts."""
    limits = np.finfo(dtype)
    points = [complex(re, im) for re in (2.0, -2.0, 0.5) for im in (0.0, -0.0, 1e-9)]
    points += [complex(z.imag, z.real) for z in points]
    points += [1 + 1e-9j, -1 - 1e-9j, 1e-9 + 1j, 0.6 + 0.8j]
    if op not in ("expm1", "log1p"):
        brink = float(np.log(limits.max)) + 0.2
        points += [complex(brink, 0.8), complex(0.8, -brink)]
        points += [complex(size, -size) for size in (limits.max, limits.smallest_normal)]
    return np.array(points, dtype)


def brain_floats(draw: Draw, op: str) -> Case:
    arity = 2 if op in ("add", "less", "maximum") else 1
    operands = [draw.array((6,), BFLOAT16, 0.2) for _ in range(arity)]
    expected = checked(op, [operand.astype("float32") for operand in operands], True).expected
    if expected.dtype.kind == "f":
        expected = expected.astype(BFLOAT16)
    return Case(op, operands, expected, {}, Tolerance(epsilon(BFLOAT16), 1e-300))


def with_options(draw: Draw) -> Iterator[Case]:
    x = draw.array(draw.shape(), draw.choice((*FLOATS, *COMPLEX, "int32")), 0.5)
    positive, negative = draw.chance(), draw.chance()
    parts = np.stack([x.real, x.imag])
    found = ((np.isposinf(parts) & positive) | (np.isneginf(parts) & negative)).any(0)
    yield Case("isinf_with", [x], found, {"detect_positive": positive, "detect_negative": negative})
    args: dict[str, Any] = {"nan": -1.5, "posinf": draw.choice((None, 99.0)), "neginf": -7.0}
    yield Case("nan_to_num", [x], np.nan_to_num(x, **args), args)

    dtype = draw.choice(("float32", "float64", "int16", *COMPLEX))
    a = draw.array(draw.shape(), dtype, 0.2)
    b = (a + draw.rng.choice([0, 1e-9, 1e-3, 1], a.shape) * draw.chance(0.7)).astype(dtype)
    args = {"rtol": draw.choice((0.0, 1e-5, 0.0123)), "atol": draw.choice((1e-8, 0.01))}
    args["equal_nan"] = draw.chance()
    yield Case("isclose", [a, b], np.isclose(a, b, **args), args)
    yield Case("allclose", [a, b], np.bool(np.allclose(a, b, **args)), args)

    x = draw.array(draw.shape(), draw.choice(("float32", "float64", "int32", "complex128"))) * 37
    decimals = draw.integer(-2, 2)
    yield Case("around", [x], np.around(x, decimals), {"decimals": decimals})


def along_an_axis(draw: Draw) -> Iterator[Case]:
    x = draw.array(draw.shape(1, longest=5), draw.choice(NUMERIC), 0.1)
    axis = draw.integer(-x.ndim, x.ndim - 1)
    args: dict[str, Any] = {"axis": axis, "n": draw.integer(1, 3)}
    for end in ("prepend", "append"):
        shape = list(x.shape)
        shape[axis] = draw.integer(0, 2)
        if draw.chance(0.4):
            args[end] = draw.array(shape if draw.chance(0.7) else (), x.dtype)
    yield Case("diff", [x], np.diff(x, **args), args)
    yield from normalised(draw.array(draw.shape(1, longest=5), draw.choice(FLOATS)))


def normalised(x: Array) -> Iterator[Case]:
    for op in ("softmax", "log_softmax"):
        for axis in sorted({0, x.ndim - 1}):
            wide = getattr(scipy.special, op)(x.astype("float64"), axis) if x.size else x
            tolerance = Tolerance(8 * epsilon(x.dtype), 2 * epsilon(x.dtype))
            yield Case(op, [x], wide.astype(x.dtype), {"axis": axis}, tolerance)


def edges_with_options() -> Iterator[Case]:
    special = np.array(SPECIAL)
    for x in (special, np.zeros((2, 0))):
        yield Case("around", [x], np.around(x, 1), {"decimals": 1})
        yield Case("diff", [x], np.diff(x))
        yield Case("isinf_with", [x], np.isposinf(x), {"detect_negative": False})
        yield Case("allclose", [x, x], np.bool(np.allclose(x, x)))
        yield Case(
            "isclose", [x[..., None], x[..., None, :]], np.isclose(x[..., None], x[..., None, :])
        )
    yield from normalised(np.array([[1000.0, 999.0, -inf], [0.0, -0.0, 1.0], [-1e4, nan, 2.0]]))
    yield from normalised(np.zeros((2, 0), "float32"))
    for op in ("softmax", "log_softmax"):
        yield Case(op, [np.array([[inf, 1.0], [-inf, -inf]])], np.full((2, 2), nan))
