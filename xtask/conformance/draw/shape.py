"""Cases of `nd-shape`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .any_dtype import any_array, any_axis
from .case import BFLOAT16, INTEGERS, NUMERIC, Array, Case, Draw, Fails

MODES = ("constant", "edge", "reflect", "symmetric", "wrap")


def cases(draw: Draw) -> Iterator[Case]:
    yield from refusals()
    yield from fixed_subscripts()
    specials = np.array([[math.nan, -0.0, math.inf], [0.0, -math.inf, 1.5]])
    for x in (specials, specials.astype(BFLOAT16), np.zeros((2, 0), "float32")):
        for family in (views, axes, joins, splits, copies, takes):
            yield from family(draw, x)
    for _ in draw.times(8):
        for family in (views, axes, joins, splits, copies, copies, takes):
            yield from family(draw, any_array(draw, draw.shape(1, 3, 3)))
    for _ in draw.times(110):
        yield from subscripts(draw, any_array(draw, draw.shape(0, 4, 3)))


def some_axes(draw: Draw, rank: int, count: int) -> list[int]:
    return [int(axis) - rank * draw.chance() for axis in draw.rng.permutation(rank)[:count]]


def views(draw: Draw, x: Array) -> Iterator[Case]:
    shape = [int(n) for n in draw.rng.permutation([*x.shape, 1])]
    if x.size:
        shape[0] = -1
    yield Case("reshape", [x], x.reshape(shape), {"shape": shape})
    yield Case("reshape_with", [x], x.reshape(shape), {"shape": shape, "copy": True})
    yield Case("reshape_with", [x], x[None], {"shape": (1, *x.shape), "copy": False})
    yield Case("ravel", [x], x.ravel())
    added = some_axes(draw, x.ndim + 2, 2)
    wider = np.expand_dims(x, added)
    yield Case("expand_dims", [x], wider, {"axis": added})
    yield Case("squeeze", [wider], wider.squeeze(added[0]), {"axis": added[0]})
    yield Case("squeeze", [wider], wider.squeeze(), {"axis": "all"})
    other = any_array(draw, (2, *(n if draw.chance() else 1 for n in x.shape)))
    shape = [2, *x.shape]
    yield Case("broadcast_to", [other], np.broadcast_to(other, shape), {"shape": shape})
    yield Case("broadcast_arrays", [x, other], np.broadcast_arrays(x, other))
    yield Case("broadcast_shapes", [], np.array(shape), {"shapes": [x.shape, (), other.shape]})
    if x.dtype.kind in "biuf":
        dtype = draw.choice(("bool", "float16", "float64", "complex64"))
        yield Case("astype", [x], x.astype(dtype), {"dtype": dtype})


def axes(draw: Draw, x: Array) -> Iterator[Case]:
    order, count = some_axes(draw, x.ndim, x.ndim), draw.integer(0, x.ndim)
    yield Case("transpose", [x], x.T)
    yield Case("permute_dims", [x], x.transpose(order), {"axes": order})
    first, last = order[0], order[-1]
    yield Case("swap_axes", [x], x.swapaxes(first, last), {"axis1": first, "axis2": last})
    args = {"source": order[:count], "destination": some_axes(draw, x.ndim, count)}
    yield Case("moveaxis", [x], np.moveaxis(x, args["source"], args["destination"]), args)
    yield Case("flip", [x], np.flip(x, tuple(order[:count])), {"axis": order[:count]})


def joins(draw: Draw, x: Array) -> Iterator[Case]:
    axis = any_axis(draw, x.ndim)
    partners = {"U": "U5", "S": "U1", "M": "datetime64[ms]", "m": "timedelta64[s]", "V": "float32"}
    dtype = partners.get(x.dtype.kind, draw.choice(NUMERIC))
    shape = list(x.shape)
    same = any_array(draw, shape, dtype)
    shape[axis] = draw.integer(0, 2)
    other = any_array(draw, shape, dtype)
    yield Case("concat", [x, other], np.concatenate([x, other], axis), {"axis": axis})
    yield Case("concat", [other, x], np.concatenate([other, x], None), {"axis": "flat"})
    axis = any_axis(draw, x.ndim + 1)
    yield Case("stack", [x, same], np.stack([x, same], axis), {"axis": axis})
    yield Case("hstack", [x, same], np.hstack([x, same]))
    yield Case("vstack", [x, same], np.vstack([x, same]))


def splits(draw: Draw, x: Array) -> Iterator[Case]:
    axis = any_axis(draw, x.ndim)
    slices = [np.asarray(part, x.dtype) for part in np.unstack(x, axis=axis)]
    yield Case("unstack", [x], slices, {"axis": axis})
    cuts: Any = draw.choice((max(x.shape[axis], 1), [draw.integer(-4, 4) for _ in range(2)]))
    yield Case("split", [x], np.split(x, cuts, axis), {"sections": cuts, "axis": axis})
    yield Case("array_split", [x], np.array_split(x, 2, axis), {"sections": 2, "axis": axis})


def copies(draw: Draw, x: Array) -> Iterator[Case]:
    repetitions = [draw.choice((0, 1, 1, 1, 2, 2)) for _ in range(draw.integer(0, 4))]
    yield Case("tile", [x], np.tile(x, repetitions), {"repetitions": repetitions})
    axis = draw.choice((None, any_axis(draw, x.ndim)))
    each = draw.rng.integers(0, 3, x.size if axis is None else x.shape[axis], "int16")
    repeats: Any = draw.choice((draw.integer(0, 2), each))
    yield Case("repeat", [x, repeats], np.repeat(x, repeats, axis), {"axis": axis})
    rolled = [any_axis(draw, x.ndim) for _ in range(2)]
    shifts = [draw.integer(-7, 7) for _ in range(2)]
    args: Any = draw.choice(({"shift": shifts[0]}, {"shift": shifts[0], "axis": rolled}))
    args = draw.choice((args, {"shift": shifts, "axis": rolled}))
    yield Case("roll", [x], np.roll(x, **args), args)

    mode = draw.choice(MODES) if x.size else "constant"
    widths = [(draw.integer(0, 1), 0) for _ in x.shape]
    widths[any_axis(draw, x.ndim)] = (draw.integer(0, 5), draw.integer(0, 5))
    args = {"pad_width": widths, "mode": mode}
    if mode == "constant" and x.dtype.kind in "SU":
        expected = np.pad(x, **args, constant_values="")
    else:
        args |= {"constant_values": 1} if mode == "constant" and x.dtype.kind in "biufc" else {}
        expected = np.pad(x, **args)
    yield Case("pad", [x], expected, args)


def indices(draw: Draw, shape: Sequence[int], length: int) -> Array:
    dtype = np.dtype(draw.choice(INTEGERS[:-1]))
    least = -length if dtype.kind == "i" else 0
    return np.asarray(draw.rng.integers(least, max(length, 1), shape), dtype)


def takes(draw: Draw, x: Array) -> Iterator[Case]:
    axis = any_axis(draw, x.ndim)
    length = x.shape[axis]
    picked = indices(draw, draw.shape(0, 2, 2) if length else (0,), length)
    yield Case("take", [x, picked], np.asarray(x.take(picked, axis), x.dtype), {"axis": axis})
    picked = indices(draw, (3 if x.size else 0,), x.size)
    yield Case("take", [x, picked], x.take(picked))
    shape = [draw.choice((1, n)) if n != 1 else 2 for n in x.shape]
    shape[axis] = draw.integer(1, 3) if length else 0
    picked = indices(draw, shape, length)
    yield Case("take_along_axis", [x, picked], np.take_along_axis(x, picked, axis), {"axis": axis})
    key = (slice(draw.integer(-4, 4), draw.integer(-4, 4), draw.integer(1, 2)), None)
    yield Case("slice", [x], x[key], {"parts": encoded(key)})


def encoded(key: Sequence[Any]) -> list[Any]:
    def item(entry: Any) -> Any:
        if isinstance(entry, slice):
            return [entry.start, entry.stop, entry.step]
        return "..." if entry is Ellipsis else entry

    return [item(entry) for entry in key]


def random_key(draw: Draw, shape: Sequence[int]) -> tuple[Any, ...]:
    def bound() -> int | None:
        return draw.choice((None, draw.integer(-5, 5)))

    key: list[Any] = []
    axis, kinds = 0, ["integer", "slice", "slice", "array", "array", "mask", "new", "ellipsis"]
    while axis < len(shape) and draw.chance(0.9):
        match draw.choice(kinds):
            case "integer":
                key.append(int(indices(draw, (), shape[axis])))
            case "slice":
                key.append(slice(bound(), bound(), draw.choice((None, 2, -1, -1, -2))))
            case "array":
                key.append(indices(draw, draw.choice(((), (1,), (2,), (2, 1))), shape[axis]))
            case "mask":
                key.append(draw.array(shape[axis : axis + draw.integer(0, 2)], "bool"))
                axis += key[-1].ndim - 1
            case "new":
                key.append(None)
                axis -= 1
            case "ellipsis":
                key.append(Ellipsis)
                kinds.pop()
                axis += draw.integer(-1, 1)
        axis += 1
    return tuple(key)


def reading(x: Array, key: tuple[Any, ...]) -> Case:
    try:
        expected: Any = np.asarray(x[key], x.dtype)
    except IndexError:
        expected = Fails("Index")
    return Case("index", [x], expected, {"subscript": encoded(key)})


def subscripts(draw: Draw, x: Array) -> Iterator[Case]:
    key = random_key(draw, x.shape)
    yield (case := reading(x, key))
    if isinstance(case.expected, Fails) or draw.chance(0.4):
        return
    shape = case.expected.shape
    values = any_array(draw, shape[draw.integer(0, len(shape)) :], x.dtype.str)
    changed = x.copy()
    changed[key] = values
    yield Case("index_put", [x, values], changed, case.args)


def fixed_subscripts() -> Iterator[Case]:
    x, pair = np.arange(24, dtype="int8").reshape(2, 3, 4), np.array([1, 0])
    everything, far = slice(None), 2**63 - 1
    keys: list[tuple[Any, ...]] = [
        (),
        (everything, pair, pair),
        (pair, everything, pair),
        (0, everything, pair),
        (everything, pair, Ellipsis, pair),
        (everything, pair, None, 0),
        (True,),
        (everything, False),
        (pair, True),
        (x % 5 == 0,),
        (everything, x[0] > 6),
        (np.zeros((2, 0), bool),),
        (np.zeros((2, 2), bool),),
        (slice(far, -far - 1, -1), slice(-far - 1, far, far), slice(None, None, -far)),
        (slice(-3, None, -1), slice(None, -4, -1)),
        (np.array([2]),),
        (np.array([-3]),),
        (pair, np.array([0, 1, 2])),
        (pair / 2,),
        (0, 0, 0, 0),
        (Ellipsis, Ellipsis),
    ]
    for key in keys:
        yield reading(x, key)
    row = np.array([1.5, math.nan, -0.0])
    twice = {"subscript": [np.array([0, 0])]}
    yield Case("index_put", [row, np.array([[7, 8]])], np.array([8, math.nan, -0.0]), twice)
    yield Case("index_put", [row, -0.0], np.array([1.5, -0.0, -0.0]), {"subscript": [row != row]})
    yield Case("index_put", [row[:0], math.inf], row[:0], {"subscript": ["..."]})


def refusals() -> Iterator[Case]:
    x, text = np.ones((2, 3), "uint8"), np.array(["a"])
    refused: list[tuple[str, list[Any], dict[str, Any], str]] = [
        ("index", [x], {"subscript": [[None, None, 0]]}, "Value"),
        ("index", [x], {"subscript": [np.array([2**64 - 1], "uint64")]}, "Index"),
        ("index_put", [x, 256], {"subscript": [0]}, "Overflow"),
        ("index_put", [x, 0.5], {"subscript": [0]}, "DType"),
        ("index_put", [x, x], {"subscript": [np.array([0])]}, "Shape"),
        ("take", [x, np.array([3])], {"axis": 1}, "Index"),
        ("take", [x[:0], np.array([0])], {"axis": 0}, "Index"),
        ("take_along_axis", [x, np.array([0])], {}, "Shape"),
        ("take_along_axis", [x, np.zeros((3, 1), "int64")], {}, "Shape"),
        ("concat", [], {}, "Value"),
        ("concat", [x, x.T], {}, "Shape"),
        ("concat", [x[0], text], {}, "DType"),
        ("concat", [np.array(1)], {}, "Axis"),
        ("stack", [x, x[0]], {}, "Shape"),
        ("stack", [x], {"axis": 3}, "Axis"),
        ("stack", [np.ones((1,) * 64)], {}, "Limit"),
        ("split", [x], {"sections": 2, "axis": 1}, "Shape"),
        ("array_split", [x], {"sections": 0}, "Value"),
        ("unstack", [np.array(1)], {}, "Axis"),
        ("moveaxis", [x], {"source": [0, 1], "destination": [0]}, "Axis"),
        ("moveaxis", [x], {"source": [0, 1], "destination": [0, -2]}, "Axis"),
        ("broadcast_shapes", [], {"shapes": [[2], [3]]}, "Shape"),
        ("tile", [x], {"repetitions": [2**63, 1]}, "Overflow"),
        ("repeat", [x, -1], {}, "Value"),
        ("repeat", [x, 1.0], {}, "DType"),
        ("repeat", [x, np.array([1, 2])], {"axis": 1}, "Shape"),
        ("roll", [x], {"shift": [1, 2, 3], "axis": [0, 1]}, "Axis"),
        ("pad", [x[:0]], {"pad_width": 1, "mode": "edge"}, "Shape"),
        ("pad", [x], {"pad_width": 2**63}, "Overflow"),
        ("pad", [x], {"pad_width": 1, "constant_values": -1}, "Overflow"),
        ("astype", [text], {"dtype": "int8"}, "DType"),
    ]
    for op, arrays, args, kind in refused:
        yield Case(op, arrays, Fails(kind), args)
