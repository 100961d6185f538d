"""Files that NumPy writes, and the worked examples of saving arrays, with smaller shapes."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any, Literal
from urllib.parse import quote

import numpy as np
import numpy.typing as npt

from .case import BFLOAT16, NUMERIC, Array, Case, Draw, Fails

TIMES = ("datetime64[D]", "datetime64[ns]", "timedelta64[15m]", "timedelta64")
DTYPES = (*NUMERIC, *TIMES, "U3", "S4")
VERSIONS = ((1, 0), (2, 0), (3, 0))
ORDERS: tuple[Literal["C", "F"], ...] = ("C", "F")
PLAIN = bytes(range(0x20, 0x7F)).replace(b"%", b"")

RECORDS: tuple[npt.DTypeLike, ...] = (
    [("a", "<i4"), ("b", ">f8"), ("c", "?"), ("d", "U2"), ("e", ">M8[s]")],
    [("point", [("x", "f4"), ("y", ">i2", (2,))], (2,)), ("grid", "u1", (2, 3))],
    [(("A title", "größe"), "<u2"), ("it's", "S2"), ("\N{GREEK SMALL LETTER ALPHA}\n", ">c8")],
    np.dtype([("flag", "u1"), ("value", "f8"), ("tail", "i2")], align=True),
    {"names": ["a", "b"], "formats": ["i1", "f2"], "offsets": [3, 7], "itemsize": 12},
)


def written(write: Callable[..., None], *arguments: Any, **options: Any) -> str:
    """The file that `write(file, ...)` makes, percent-encoded."""
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        write(file, *arguments, **options)
    return quote(file.getvalue(), safe=PLAIN)


def values(draw: Draw, shape: tuple[int, ...], dtype: npt.DTypeLike) -> Array:
    dtype = np.dtype(dtype)
    x = np.zeros(shape, dtype)
    if dtype.names:
        for name in dtype.names:
            x[name] = values(draw, x[name].shape, dtype[name].base)
    elif dtype.kind in "SU":
        words = ["", "a", "abc", "é😀" if dtype.kind == "U" else b"\xff\0z"]
        x.flat[:] = [draw.choice(words) for _ in range(x.size)]
    elif dtype.kind in "Mm":
        x[...] = draw.array(shape, "int64", special=0.3).view(dtype.newbyteorder("="))
    else:
        x[...] = draw.array(shape, dtype.newbyteorder("="), special=0.3)
    return x


def fields(x: Array) -> Any:
    if x.dtype.names:
        return {name: fields(x[name]) for name in x.dtype.names}
    return x.astype(x.dtype.newbyteorder("="))


def saved(x: Array, name: str = "") -> Case:
    expected = [np.array([written(np.save, x)]), x]
    return Case("save", [x], expected, {"fortran": np.isfortran(x)}, name=name)


def loaded(op: str, files: list[str], expected: Any, name: str = "", **args: Any) -> Case:
    each = expected if isinstance(expected, Fails) else [expected] * len(files)
    return Case(op, [], each, {"files": files, **args}, name=name)


def single_arrays(draw: Draw) -> Iterator[Case]:
    for dtype, _ in itertools.product(DTYPES, draw.times(1)):
        x = values(draw, (2, 2), dtype)
        stored = dict.fromkeys([x.dtype.newbyteorder("<"), x.dtype.newbyteorder(">")])
        files = [
            written(np.lib.format.write_array, x.astype(each, order), version)
            for each, order, version in itertools.product(stored, ORDERS, VERSIONS)
        ]
        yield loaded("load", files, x, dtype)
        yield from (saved(np.asarray(x, order=order)) for order in ORDERS)
    for _ in draw.times(12):
        x = values(draw, draw.shape(longest=3), draw.choice(DTYPES))
        yield saved(np.asarray(x, order=draw.choice(ORDERS)))
    yield from (saved(np.zeros((0, *[1] * rank, 10**9), "u1")) for rank in (7, 8, 9, 62))
    yield Case("save", [np.ones(2, BFLOAT16)], Fails("DType"))
    yield loaded("load", [written(np.save, np.array([{}]))], Fails("Unsupported"), "pickle")
    yield loaded("load", [written(np.savez, np.ones(1))], Fails("Format"), "archive")


def long_doubles(draw: Draw) -> Iterator[Case]:
    if np.finfo(np.longdouble).nmant != 63:
        return
    powers = np.array([0, 1, -1030, -1070, -1080, 1020, 1030] * draw.scale)
    real = np.ldexp(draw.rng.normal(size=powers.size).astype(np.longdouble) / 3, powers)
    for x, dtype in ((real, "f8"), (real[:2] * (1 + 2j), "c16")):
        # The padding would otherwise hold whatever was in memory.
        x.view("u1").reshape(-1, real.itemsize)[:, 10:] = 0
        files = [written(np.save, y) for y in (x, x.byteswap().view(x.dtype.newbyteorder()))]
        yield loaded("load", files, x.astype(dtype), x87=True)
    yield loaded("load", [written(np.save, real[:1])], Fails("Unsupported"))


def structured_arrays(draw: Draw) -> Iterator[Case]:
    for dtype, order, _ in itertools.product(RECORDS, ORDERS, draw.times(1)):
        x = values(draw, (2, 2) if order == "F" else draw.shape(0, 1, 2), dtype)
        # Copying whole records, unlike their fields, keeps the padding zero.
        x = x.view(f"V{x.itemsize}").copy(order).view(x.dtype)
        yield loaded("load_structured", [written(np.save, x)], fields(x))


def repack(file: io.BytesIO, x: Array) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name in ("dir/", "dir/x.npy"):
            with archive.open(zipfile.ZipInfo(name), "w") as member:
                if name.endswith(".npy"):
                    np.save(member, x)
        archive.comment = b"repacked"


def archives(draw: Draw) -> Iterator[Case]:
    for _ in draw.times(3):
        names = ("x", "model/w", "größe:0")
        arrays = {name: values(draw, draw.shape(0, 2, 2), draw.choice(DTYPES)) for name in names}
        arrays["table"] = values(draw, (1,), RECORDS[0])
        files = [written(save, **arrays) for save in (np.savez, np.savez_compressed)]
        yield loaded("loadz", files, {name: fields(x) for name, x in arrays.items()})
    x = np.arange(3)
    yield loaded("loadz", [written(repack, x)], {"dir/x": x}, "repacked")
    yield loaded("loadz", [written(np.savez)], {}, "empty")
    mixed = [written(np.savez, x=x, objects=np.array([None]))]
    yield loaded("loadz", mixed, Fails("Unsupported"), "pickle")
    yield loaded("loadz", mixed, {"x": x}, "pickle skipped", skip_pickles=True)


def tables(draw: Draw) -> Iterator[Case]:
    for dtype, _ in itertools.product(NUMERIC, draw.times(1)):
        x = draw.array((draw.integer(1, 3), draw.integer(1, 3)), dtype, special=0.2)
        yield Case("savetxt", [x], x.squeeze())
        options: dict[str, Any] = {"dtype": x.dtype, "ndmin": draw.integer(0, 2)}
        options |= draw.choice([{}, {"usecols": [-1, 0]}, {"skiprows": 1, "max_rows": 2}])
        layout: dict[str, Any] = {"delimiter": draw.choice(" ,\t"), "header": "2 words"}
        layout["fmt"] = "%d" if x.dtype.kind in "biu" else "%.18e"
        text = io.StringIO()
        np.savetxt(text, x, **layout)
        delimiter = layout["delimiter"].replace(" ", "") or None
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            expected = np.loadtxt(text.getvalue().splitlines(), delimiter=delimiter, **options)
        yield loaded("loadtxt", [written(np.savetxt, x, **layout)], expected, **options)


def worked_examples(draw: Draw) -> Iterator[Case]:
    def rand(*shape: int) -> Array:
        return draw.rng.random(shape).round(2)

    def archived(op: str, name: str, most_bytes: int | None = None, **arrays: Array) -> Case:
        return Case(op, [arrays], arrays, {"most_bytes": most_bytes}, name=name)

    table = draw.rng.random((4, 4))
    yield Case("savetxt", [table], table, name="text")
    yield saved(np.array([1.5, 2.7, 3.9], np.float32), "floats")
    yield saved(np.array([[1, 2], [3, 4]], np.int16), "integers")
    yield saved(np.array([1 + 2j, 3 + 4j]), "complex")
    yield saved(np.array([[1, 2, 3], [4, 5, 6]]), "matrix")

    large = rand(8, 12)
    block = [(1, 3), (7, 10)]
    yield loaded("load_mmap", [written(np.save, large)], large[1:3, 7:10], "large", block=block)

    labels, meta = draw.rng.integers(0, 2, 10), np.array(["train", "test", "validation"])
    yield archived("savez", "dataset", features=rand(10, 3), labels=labels, meta=meta)
    listed = [rand(2), labels, meta]
    yield Case("savez", listed, {f"arr_{i}": x for i, x in enumerate(listed)}, name="positional")

    sparse, noise = np.zeros((40, 40)), draw.rng.random((10, 10))
    sparse[::10, ::10] = rand(4, 4)
    yield archived("savez_compressed", "sparse", sparse.nbytes // 20, data=sparse)
    yield archived("savez_compressed", "repeated", 8_000_000 // 500, data=np.ones((1000, 1000)))
    yield archived("savez_compressed", "random", noise.nbytes + 300, data=noise)

    metrics = np.array([0.95, 0.87, 0.02])
    for epochs in ([0, 1, 2, 3, 4], [9, 10, 2]):
        states = [
            {"weights": rand(4, 2), "optimizer_state": rand(3), "metrics": metrics}
            | {"epoch": np.array([epoch])}
            for epoch in epochs
        ]
        latest = [np.uint64(max(epochs)), states[epochs.index(max(epochs))]]
        yield Case("Checkpoints", states, latest, {"steps": epochs})


def cases(draw: Draw) -> Iterator[Case]:
    for group in (single_arrays, long_doubles, structured_arrays, archives, tables):
        yield from group(draw)
    yield from worked_examples(draw)
