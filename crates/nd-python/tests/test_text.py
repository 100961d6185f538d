# The tables of sources and targets open files that the tests close.
# ruff: noqa: SIM115

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import os
import random
import tempfile
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import ndkit as nd
import numpy as np
import pytest

X = np.array([[1.5, -2.0, 3.25], [4.0, 5e-7, 6e20]])


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def saved(savetxt, *args, **options):
    savetxt(file := io.StringIO(), *args, **options)
    return file.getvalue()


def drawn_values(rng, dtype):
    if dtype.kind == "b":
        return np.array([True, False])
    values = np.frombuffer(rng.randbytes(6 * dtype.itemsize), dtype)
    if dtype.kind in "iu":
        return np.append(values, np.array([0, 7], dtype))
    near = [rng.randrange(-2000, 2000) / 2 ** rng.randrange(12) for _ in range(4)]
    edges = [0.0, -0.0, -0.4, 9.9999995, 1e-4, 1e-5, 1e3, np.inf, -np.inf, np.nan]
    return np.append(values, np.array(near + edges, dtype))


def test_formats_are_those_of_pythons_operator():
    rng = random.Random(1)
    for _ in range(4000):
        dtype = np.dtype(rng.choice(["f8", "f8", "f4", "f2", "i8", "u8", "i1", "?"]))
        conversion = rng.choice("diueEfFgGs" + "oxX" * (dtype.kind in "iu"))
        flags = "".join(rng.sample("-+ #0", rng.randrange(4)))
        width = rng.choice(["", rng.randrange(1, 30)])
        precision = rng.choice(["", ".", f".{rng.randrange(25)}"])
        fmt = f"<%{flags}{width}{precision}{rng.choice(['', 'l'])}{conversion}>"
        values = drawn_values(rng, dtype)
        if conversion in "diu":
            values = values[np.isfinite(values)]
        with np.errstate(invalid="ignore"):
            assert saved(nd.savetxt, values, fmt).splitlines() == [fmt % v for v in values], fmt


def test_every_half_is_spelled_as_numpy_spells_it():
    halves = np.arange(1 << 16, dtype="u2").view("f2")
    assert saved(nd.savetxt, halves, "%s").split() == [str(half) for half in halves]


@pytest.mark.parametrize(
    ("x", "args"),
    [
        (X, (["%d", "%.1e", "%8g"], " & ", " \\\\\n")),
        (X, ("a=%d; b=%s; c=%5.1f", ",")),
        (X, ("%6.1f", "", "\r\n", "two\nlines\n", "the end", "// ")),
        (X, ("%g", ",", "\n", "a,b,c", "", "")),
        (X + 1j * X[::-1], ("%.2f", ",")),
        ((X - 1j * X).astype("c8"), (["%s%+.1ej"] * 3,)),
        (X[:, 0] - 2j, ("%g+%gi",)),
        (np.array([["a", "βγ"], ["", "d"]]).T, ("%-3s", "|")),
        (np.arange(30_000).reshape(-1, 3), ("%d:%x:%o",)),
        (np.zeros((0, 2)), ("%d", " ", "\n", "nothing")),
    ],
)
def test_savetxt_has_numpys_arguments(x, args):
    named = dict(
        zip(["fmt", "delimiter", "newline", "header", "footer", "comments"], args, strict=False)
    )
    nd.savetxt(fname="t.txt", X=x, **named)
    expected = saved(np.savetxt, x, *args)
    assert saved(nd.savetxt, x, *args) == Path("t.txt").read_bytes().decode() == expected


@pytest.mark.parametrize(
    "encoding", ["latin1", "utf8", "utf-8-sig", "utf_16", "utf-16-be", "cp1251", "euc_jp"]
)
def test_savetxt_encodes(encoding):
    options = {"fmt": "%g", "header": "°C", "encoding": encoding}
    np.savetxt("theirs", X, **options)
    nd.savetxt("ours", X, **options)
    nd.savetxt(file := io.BytesIO(), X, **options)
    assert Path("ours").read_bytes() == file.getvalue() == Path("theirs").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-32", "cp437", "cp500", "utf_16_le", "utf-8-sig"])
def test_loadtxt_knows_pythons_encodings(encoding):
    Path("t").write_text("°C\n1\n2\n", encoding)
    for source in ["t", io.BytesIO(Path("t").read_bytes())]:
        assert nd.loadtxt(source, encoding=encoding).tolist() == [1, 2]


def test_a_refused_save_leaves_the_file():
    Path("t.txt").write_text("old")
    pair = nd.Container(a=X, b=X)
    for x, options in [
        (pair, {}),
        (nd.Container(), {}),
        (X, {"fmt": nd.Container(a="%d", b="%f")}),
        (X, {"fmt": "%d %d"}),
        (X, {"fmt": ["%d"]}),
        (X, {"fmt": "%x"}),
        (X, {"footer": "€", "encoding": "latin1"}),
        (X, {"encoding": "no such"}),
    ]:
        with pytest.raises((TypeError, ValueError)):
            nd.savetxt("t.txt", x, **options)
    with pytest.raises(ValueError, match="2 leaves"):
        nd.savetxt(nd.Container(a="t.txt", b="./t.txt"), pair)
    assert Path("t.txt").read_text() == "old"


def test_each_leaf_may_have_a_file_of_its_own():
    paths = nd.Container(a="a.txt", b="b.txt")
    nd.savetxt(paths, nd.Container(a=X, b=-X))
    assert nd.loadtxt(paths, unpack=True)["b"].tolist() == (-X).T.tolist()


def test_compressed_files():
    nd.savetxt("ours.csv.gz", X)
    assert np.array_equal(np.loadtxt("ours.csv.gz", delimiter=","), X)
    for name in ["t.gz", "t.bz2", "t.xz", "t.lzma"]:
        np.savetxt(name, X)
        assert nd.loadtxt(name).tolist() == X.tolist()
        Path(name).write_text("1 2\n")
        assert nd.loadtxt(name).tolist() == [1, 2]
    with pytest.raises(ValueError, match="bz2"):
        nd.savetxt("new.bz2", X)


def pipe(data, *args, **options):
    reading, writing = os.pipe()
    os.write(writing, data)
    os.close(writing)
    return os.fdopen(reading, *args, **options)


def rewound(file, contents):
    file.write(contents)
    file.seek(0)
    return file


def on_disk(data):
    Path("source").write_bytes(data)
    return Path("source")


SOURCES = {
    "BytesIO": io.BytesIO,
    "StringIO": lambda data: io.StringIO(data.decode()),
    "binary file": lambda data: on_disk(data).open("rb"),
    "raw file": lambda data: on_disk(data).open("rb", buffering=0),
    "text file": lambda data: on_disk(data).open(encoding="utf-8"),
    "binary pipe": lambda data: pipe(data, "rb"),
    "text pipe": lambda data: pipe(data, encoding="utf-8"),
    "gzip": lambda data: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(data))),
    "bzip2 text": lambda data: io.TextIOWrapper(
        bz2.BZ2File(io.BytesIO(bz2.compress(data))), "utf-8"
    ),
    "codecs": lambda data: codecs.getreader("utf-8")(io.BytesIO(data)),
    "tempfile": lambda data: rewound(tempfile.NamedTemporaryFile(), data),
    "spooled": lambda data: rewound(
        tempfile.SpooledTemporaryFile(mode="w+", encoding="utf-8"), data.decode()
    ),
    "mmap": lambda data: rewound(mmap.mmap(-1, len(data)), data),
    "only read": lambda data: SimpleNamespace(read=io.BytesIO(data).read),
    "generator": lambda data: (line for line in data.decode().splitlines()),
    "byte lines": lambda data: iter(data.splitlines(keepends=True)),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_any_source_is_read_block_by_block(kind, stack):
    rng = random.Random(kind)
    for _ in range(20):
        rows = [
            [rng.randrange(-999, 999) / 4 for _ in range(3)] for _ in range(rng.randrange(1, 40))
        ]
        end, delimiter = rng.choice(["\n", "\r\n"]), rng.choice(" ,;")
        lines = [
            rng.choice(["", "", end, f"# é{end}"]) + delimiter.join(map(str, row)) for row in rows
        ]
        source = SOURCES[kind](end.join([delimiter.join("αβγ"), *lines, ""]).encode())
        stack.callback(getattr(source, "close", dict))
        while rows:
            count = rng.choice([None, 1, 2, 7])
            block = nd.loadtxt(source, max_rows=count, ndmin=2).tolist()
            assert block == rows[:count]
            rows = rows[len(block) :]


@pytest.mark.parametrize("kind", ["BytesIO", "StringIO", "text file", "binary pipe", "text pipe"])
def test_a_file_is_left_at_the_next_line(kind):
    with SOURCES[kind](b"title\r\n1 2\r\n3 4\r\nnext\r\n") as file:
        assert nd.loadtxt(file, skiprows=1, max_rows=0).size == 0
        assert nd.loadtxt(file, max_rows=1).tolist() == [1, 2]
        assert nd.loadtxt(file, max_rows=1, converters=lambda s: -int(s)).tolist() == [-3, -4]
        assert file.read(4) in ("next", b"next")


def test_lines_may_be_in_any_sequence():
    for lines in [["1 2", "3 4\n"], (b"1 2\r\n", b"3 4"), np.array(["1 2", "3 4"])]:
        assert nd.loadtxt(lines).tolist() == [[1, 2], [3, 4]]
    for wrong in [5, [1, 2], ["1", b"2"], ["1 2\n3", "4"]]:
        with pytest.raises((TypeError, ValueError), match="loadtxt"):
            nd.loadtxt(wrong)


class Trickle(io.FileIO):
    def write(self, data):
        return super().write(data[:5])


TARGETS = {
    "binary file": lambda: Path("t").open("wb"),
    "text file": lambda: Path("t").open("w", encoding="utf-8"),
    "short writes": lambda: Trickle("t", "w"),
    "codecs": lambda: codecs.getwriter("utf-8")(io.FileIO("t", "w")),
    "binary tempfile": lambda: tempfile.NamedTemporaryFile(dir=".", delete=False),
    "text tempfile": lambda: tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", dir=".", delete=False
    ),
    "gzip": lambda: gzip.GzipFile("t.gz", "wb"),
    "gzip text": lambda: io.TextIOWrapper(gzip.GzipFile("t.gz", "wb"), "utf-8"),
    "xz text": lambda: io.TextIOWrapper(lzma.LZMAFile("t.xz", "wb"), "utf-8"),
}


@pytest.mark.parametrize("kind", TARGETS)
@pytest.mark.parametrize("has_only_write", [False, True])
def test_any_target_is_written(kind, has_only_write):
    x = np.random.default_rng(len(kind)).normal(size=(2 if kind == "short writes" else 3000, 3))
    with TARGETS[kind]() as file:
        nd.savetxt(SimpleNamespace(write=file.write) if has_only_write else file, x, header="é")
    (path,) = Path().iterdir()
    assert np.array_equal(np.loadtxt(path, encoding="utf-8"), x)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1 2 % a\n// b\n3 4", {"comments": ["%", b"//"]}),
        ("#a,1\n#b,2", {"comments": None, "delimiter": b",", "usecols": 1}),
        ("'a,b',1\n'c',2", {"quotechar": "'", "delimiter": ",", "usecols": np.int8(-1)}),
        ("1 2 3\n4 5 6", {"usecols": np.array([2, 0]), "unpack": True, "dtype": None}),
        ("1 2 3\n4 5 6", {"usecols": range(1, 3), "ndmin": 2, "max_rows": 1}),
        ("1 2 3\n4 5 6", {"usecols": np.array(1)}),
        ("title\n ff 10 # c\n\na 2 ", {"converters": lambda s: int(s, 16), "skiprows": 1}),
        (
            "x,5%,\ny,7%,1",
            {
                "converters": {1: lambda s: s[:-1], 2: lambda s: s or 9},
                "delimiter": ",",
                "usecols": (2, 1),
            },
        ),
        ('"a ""b"" #" 1\n"" 2', {"converters": {0: len}, "quotechar": '"', "dtype": int}),
        ("yes 1\nno 2", {"converters": {0: lambda s: s == b"yes"}, "encoding": "bytes"}),
        ("1\t2\n3\t4", {"converters": {0: lambda s: np.float32(s) / 3}, "delimiter": "\t"}),
    ],
)
def test_loadtxt_has_numpys_keywords(text, options):
    Path("t").write_text(text)
    expected = np.loadtxt("t", **options).tolist()
    for source in ["t", text.splitlines(), io.StringIO(text)]:
        assert nd.loadtxt(fname=source, **options).tolist() == expected


def test_loadtxt_has_numpys_order():
    args = (["a", "1;2;3 %", "4;5;6", "x"], "i2", "%", ";", None, 1, (0, 2), True, 2, "utf-8", 2)
    assert nd.loadtxt(*args).tolist() == np.loadtxt(*args).tolist()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("sum\n1,5", {}, "^loadtxt: line 2.*`delimiter=','`.*`decimal=','`"),
        ("1 #REF!", {}, r'`missing=\["#REF!"\]`'),
        ("1", {"delimiter": "::"}, "`delimiter` is one character"),
        ("1", {"usecols": [0.5]}, "`usecols`"),
        ("1", {"unpack": "no"}, "`unpack`"),
        ("1", {"like": X}, "`like`"),
        ("1", {"converters": {1: float}}, "`converters` has column 1"),
        ("1\nx", {"converters": float}, "line 2, column 1"),
    ],
)
def test_errors_are_in_pythons_words(text, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nd.loadtxt(io.StringIO(text), **options)


def test_another_format_is_named():
    np.savez("x.npz", X)
    with pytest.raises(ValueError, match="use `load` for"):
        nd.loadtxt("x.npz")
