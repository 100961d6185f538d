"""Cases of `nd-create`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .case import BFLOAT16, COMPLEX, FLOATS, NUMERIC, Case, Draw, Fails, Shaped, Tolerance, epsilon


def cases(draw: Draw) -> Iterator[Case]:
    yield from worked_examples()
    yield from refusals()
    for _ in draw.times(12):
        yield from filled(draw)
        yield from ranges(draw)
        yield from matrices(draw)


def filled(draw: Draw) -> Iterator[Case]:
    shape, x = draw.shape(), draw.array(draw.shape(), draw.choice((*NUMERIC, BFLOAT16)))
    options: dict[str, Any] = {"dtype": draw.choice((None, *NUMERIC))}
    if draw.chance():
        options["order"] = draw.choice("CF")
    fill = draw.choice((True, 7, 0.25, 99.9))
    for op in ("zeros", "ones"):
        yield Case(op, [], getattr(np, op)(shape, **options), {"shape": shape, **options})
        yield Case(f"{op}_like", [x], getattr(np, f"{op}_like")(x, **options), options)
    yield Case("empty", [], Shaped(shape, options["dtype"]), {"shape": shape, **options})
    yield Case("empty_like", [x], Shaped(x.shape, options["dtype"] or x.dtype), options)
    options["fill_value"] = fill
    yield Case("full", [], np.full(shape, **options), {"shape": shape, **options})
    yield Case("full_like", [x], np.full_like(x, **options), options)


def ranges(draw: Draw) -> Iterator[Case]:
    start, stop, step = draw.integer(-20, 20), draw.integer(-20, 20), draw.choice((-7, -1, 1, 3))
    dtype = draw.choice((None, "int8", "int32", *FLOATS))
    args: dict[str, Any] = {"start": start, "stop": stop, "step": step, "dtype": dtype}
    yield Case("arange", [], np.arange(start, stop, step, dtype=dtype), args)
    args = {"start": start / 8, "stop": stop / 7, "step": step / 10}
    yield Case("arange", [], np.arange(*args.values()), args, Tolerance(absolute=1e-13))

    dtype = draw.choice((None, *FLOATS, *COMPLEX))
    args = {"start": start / 9, "stop": stop / 7, "num": draw.integer(0, 9)}
    args |= {"endpoint": draw.chance(), "dtype": dtype}
    tolerance = Tolerance(of_largest=2 * epsilon(dtype or "float64"))
    yield Case("linspace", [], np.linspace(**args), args, tolerance)
    logarithmic: dict[str, Any] = args | {"base": draw.choice((2.0, 10.0, math.e))}
    yield Case("logspace", [], np.logspace(**logarithmic), logarithmic, tolerance)
    args |= {"start": start, "stop": stop, "dtype": "int16"}
    yield Case("linspace", [], np.linspace(**args), args)
    args |= {"start": complex(start, 2), "dtype": None}
    yield Case("linspace", [], np.linspace(**args), args, Tolerance(of_largest=1e-15))


def matrices(draw: Draw) -> Iterator[Case]:
    rows, columns, k = draw.integer(0, 5), draw.choice((None, 0, 2, 6)), draw.integer(-6, 6)
    dtype = draw.choice(NUMERIC)
    args = {"rows": rows, "columns": columns, "k": k, "dtype": dtype}
    yield Case("eye", [], np.eye(rows, columns, k, dtype), args)
    x = draw.array(draw.shape(2, 3), dtype, special=0.2)
    yield Case("tril", [x], np.tril(x, k // 2), {"k": k // 2})
    yield Case("triu", [x], np.triu(x, k // 2), {"k": k // 2})
    vectors = [draw.array(draw.shape(1, 1, 3), dtype) for _ in range(draw.integer(1, 3))]
    indexing: Any = draw.choice(("xy", "ij"))
    yield Case(
        "meshgrid", vectors, np.meshgrid(*vectors, indexing=indexing), {"indexing": indexing}
    )


def refusals() -> Iterator[Case]:
    x = np.zeros(2, "uint8")
    for fill, kind in ((256, "Overflow"), (-1.0, "Overflow"), (math.nan, "Value"), (1j, "DType")):
        yield Case("full_like", [x], Fails(kind), {"fill_value": fill})
    yield Case("zeros", [], Fails("Overflow"), {"shape": [2**40, 2**40]})
    yield Case("ones", [], Fails("Allocation"), {"shape": [2**58]})
    yield Case("empty", [], Fails("Limit"), {"shape": [1] * 65})
    yield Case("arange", [], Fails("Value"), {"start": 0, "stop": 1, "step": 0})
    yield Case(
        "arange", [], Fails("Overflow"), {"start": 0, "stop": 257, "step": 1, "dtype": "uint8"}
    )
    yield Case("tril", [x], Fails("Shape"))
    yield Case("ones_like", [x], Fails("Shape"), out=np.zeros(3))
    yield Case("ones_like", [x], np.ones((3, 2)), out=np.zeros((3, 2)))


def worked_examples() -> Iterator[Case]:
    """The examples of Ivy's `full_like` and of NumPy's `empty`."""

    def ints(*values: Any) -> Any:
        return np.array(values, "int32")

    def floats(*values: Any) -> Any:
        return np.array(values, "float32")

    small = 0.000123
    examples = [
        (ints(1, 2, 3, 4, 5, 6), 1, ints(1, 1, 1, 1, 1, 1)),
        (floats(1, 1, 1, 1, 1), small, floats(*[small] * 5)),
        (floats(1, 2, 3, 4, 5, 6), small, floats(*[small] * 6)),
        (floats(3, 8), small, floats(small, small)),
        (floats([3, 8, 2], [2, 8, 3]), small, floats([small] * 3, [small] * 3)),
        (ints(1, 2, 3), 0, ints(0, 0, 0)),
        (
            {"a": floats(1.2, 2.2324, 3.234), "b": floats(4.123, 5.23, 6.23)},
            15.0,
            {"a": floats(15, 15, 15), "b": floats(15, 15, 15)},
        ),
        (
            {"a": ints(1, 2, 3), "b": ints(4, 5, 6)},
            10,
            {"a": ints(10, 10, 10), "b": ints(10, 10, 10)},
        ),
    ]
    for n, (x, fill, expected) in enumerate(examples, 1):
        yield Case("full_like", [x], expected, {"fill_value": fill}, name=f"worked example {n}")

    calls: list[dict[str, Any]] = [
        *({"shape": shape} for shape in ([5], [10], [3, 4], [2, 3, 4])),
        *({"shape": [5], "dtype": dtype} for dtype in ("int32", "float64", "float32", "bool")),
        {"shape": [3], "dtype": "complex128"},
        {"shape": [2, 3], "dtype": "float32"},
        {"shape": [3, 4, 2], "dtype": "float32"},
        *({"shape": [1000, 1000], "order": order} for order in "CF"),
    ]
    for n, args in enumerate(calls, 1):
        expected = Shaped(args["shape"], args.get("dtype", "float64"))
        yield Case("empty", [], expected, args, name=f"worked example {n}")
    x = ints([1, 2, 3], [4, 5, 6])
    yield Case("empty_like", [x], Shaped((2, 3), "int32"), name="worked example")
