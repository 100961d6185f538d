"""Text tables, with NumPy's signatures."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from typing import TYPE_CHECKING, Any, Protocol, SupportsIndex

from . import _native, _nest
from ._container import Container
from ._function import native
from ._io import check_targets
from ._text_converters import Converter, converted
from ._text_streams import Reader, Writer, codec_name, open_bytes, rust_label

if TYPE_CHECKING:
    from ._typing import Array, ArrayLike, DTypeLike, Path

__all__ = ["loadtxt", "savetxt"]


class Readable(Protocol):
    def read(self, size: int, /) -> str | bytes: ...


class Writable(Protocol):
    def write(self, data: Any, /) -> object: ...


@native
def _savetxt(
    file: Any, X: ArrayLike, fmt: str | Sequence[str] | None = None, delimiter: str | None = None,
    newline: str | None = None, header: str | None = None, footer: str | None = None,
    comments: str | None = None, encoding: str | None = None, names: Sequence[str] | None = None,
    decimal: str | None = None,
) -> None: ...  # fmt: skip
@native
def _loadtxt(
    file: Any, dtype: DTypeLike, comments: list[str], skiprows: int, ndmin: int, skip_titles: bool,
    delimiter: str | None = None, usecols: list[int] | None = None, encoding: str | None = None,
    max_rows: int | None = None, quotechar: str | None = None, decimal: str | None = None,
    thousands: str | None = None, missing: Sequence[str] | None = None,
    max_bytes: int | None = None,
) -> Array: ...  # fmt: skip


def loadtxt(
    fname: Path | Readable | Iterable[str] | Iterable[bytes],
    dtype: DTypeLike | None = float,
    comments: str | bytes | Iterable[str | bytes] | None = "#",
    delimiter: str | bytes | None = None,
    converters: Converter | Mapping[int, Converter] | None = None,
    skiprows: int = 0,
    usecols: SupportsIndex | Iterable[SupportsIndex] | None = None,
    unpack: bool = False,
    ndmin: int = 0,
    encoding: str | None = None,
    max_rows: int | None = None,
    *,
    quotechar: str | None = None,
    like: None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    missing: Sequence[str] | None = None,
    skip_titles: bool = True,
    max_bytes: int | None = None,
) -> Array:
    """Reads a table of numbers from a path, a file object or an iterable of lines.

    Encoding, delimiter and decimal mark are found unless given. Empty cells, `NA`, `n/a`, `#N/A`
    and the cells in `missing` are NaN. `skip_titles` passes over leading rows of words, `unpack`
    transposes the result, and `max_rows` leaves a file object at the next row.

    With `converters`, as in NumPy, no title is skipped and the default delimiter is whitespace.
    """
    if _has_container(arguments := dict(locals())):
        tables: Array = _nest.apply(loadtxt, (), arguments)
        return tables
    if like is not None:
        raise TypeError("loadtxt: `like` is not supported; convert the result instead")
    is_one = isinstance(comments, str | bytes) or not isinstance(comments, Iterable)
    marks: Any = [] if comments is None else [comments] if is_one else comments
    options: dict[str, Any] = {
        "dtype": float if dtype is None else dtype, "comments": [_str(mark) for mark in marks],
        "delimiter": _character("delimiter", delimiter), "skiprows": skiprows, "ndmin": ndmin,
        "quotechar": _character("quotechar", quotechar), "usecols": _columns(usecols),
        "max_rows": max_rows, "decimal": decimal, "thousands": thousands, "missing": missing,
        "skip_titles": _flag("skip_titles", skip_titles), "max_bytes": max_bytes,
    }  # fmt: skip
    unpack, wants_bytes = _flag("unpack", unpack), encoding == "bytes"
    encoding = None if wants_bytes else encoding
    with ExitStack() as stack:
        source: Any = fname
        if (path := _path(fname)) is not None:
            is_foreign = path.lower().endswith((".bz2", ".xz", ".lzma"))
            if not (converters or is_foreign or (encoding and not rust_label(encoding))):
                table: Array = _loadtxt(path, encoding=rust_label(encoding), **options)
                return table.T if unpack else table
            source = stack.enter_context(open_bytes(path))
        elif max_rows == 0:
            source = _first_row_left_in(source, skiprows, stack, options)
        reader = Reader(source, "latin1" if wants_bytes and converters else encoding)
        stack.callback(reader.finish_line)
        if converters:
            lines = reader.lines(is_exact=max_rows is not None)
            reader = Reader(converted(lines, converters, wants_bytes, dict(options)), None)
            options.update(delimiter="\t", quotechar=None, comments=[], skip_titles=False)
        table = _loadtxt(reader, encoding=reader.encoding, **options)
    return table.T if unpack else table


def savetxt(
    fname: Path | Writable,
    X: ArrayLike,
    fmt: str | Sequence[str] | None = None,
    delimiter: str | None = None,
    newline: str = "\n",
    header: str = "",
    footer: str = "",
    comments: str = "# ",
    encoding: str | None = None,
    *,
    names: Sequence[str] | None = None,
    decimal: str = ".",
) -> None:
    """Writes a table, by default with the fewest digits that read back as the same numbers.

    `fmt` is a printf format for every cell or for a whole row, or a list with one for each column.
    `header` and `footer` are comments around the table, and `names` is a first row of titles.
    A path's extension sets the default delimiter, and a further `.gz` means gzip.
    """
    if _has_container(arguments := dict(locals())):
        return _save_leaves(arguments)
    codec = codec_name(encoding)
    target: Any = _path(fname)
    if target is not None:
        if codec:
            # Rust's Latin-1 and ASCII are Windows-1252, which has more characters.
            for text in (fmt, delimiter, newline, header, footer, comments, names):
                "".join(text or "").encode(codec)
        label = codec if codec == "utf-8-sig" else rust_label(encoding) or codec
        label = label and label.replace("euc_", "euc-")
    elif encoding and not codec:
        raise ValueError(f"savetxt: unknown `encoding` {encoding!r}")
    else:
        target = Writer(fname, encoding)
        # Naming UTF-8 keeps Rust from adding a byte-order mark, which other encodings may lack.
        own = encoding or getattr(fname, "encoding", None)
        label = "utf-8" if encoding or codec_name(own) not in (None, "utf-8") else None
    # To Rust a last line end only ends the comment, while to NumPy it begins another line.
    header, footer = (text and text + "\n" for text in (header, footer))
    _savetxt(target, X, fmt, delimiter, newline, header or None, footer or None, comments, label,
             names, decimal)  # fmt: skip


def _save_leaves(arguments: dict[str, Any]) -> None:
    """Saves the leaves of a container, unless two would go to one path."""
    calls: list[dict[str, Any]] = []
    _nest.apply(lambda **leaves: calls.append(leaves), (), arguments)
    check_targets("savetxt", [call["fname"] for call in calls], arguments["fname"])
    for call in calls:
        savetxt(**call)


def _first_row_left_in(
    source: Any, skiprows: int, stack: ExitStack, options: dict[str, Any]
) -> Any:
    """What to read for `max_rows=0`, for which Rust would use up a row to count the columns."""
    if isinstance(source, Sequence):
        return source
    if skiprows:
        reader = Reader(source, None)
        list(islice(reader.lines(is_exact=True), skiprows))
        reader.finish_line()
    options["skiprows"] = 0
    with suppress(AttributeError, OSError):
        if source.seekable():
            stack.callback(source.seek, source.tell())
            return source
    options["usecols"] = options["usecols"] and [0] * len(options["usecols"])
    return ["0"]


def _has_container(arguments: dict[str, Any]) -> bool:
    return any(isinstance(value, Container) for value in arguments.values())


def _path(file: Any) -> str | None:
    return os.fsdecode(file) if isinstance(file, str | bytes | os.PathLike) else None


def _str(text: Any) -> Any:
    return text.decode("latin1") if isinstance(text, bytes) else text


def _character(keyword: str, value: str | bytes | None) -> Any:
    if value is not None and not (isinstance(value, str | bytes) and len(value) == 1):
        raise ValueError(f"loadtxt: `{keyword}` is one character or None, not {value!r}")
    return _str(value)


def _flag(keyword: str, value: Any) -> bool:
    return value is not None and _native.flag(value, f"loadtxt: `{keyword}`")


def _columns(usecols: Any) -> list[int] | None:
    if usecols is None:
        return None
    is_many = isinstance(usecols, Iterable) and getattr(usecols, "ndim", 1) > 0
    try:
        return [operator.index(column) for column in (usecols if is_many else [usecols])]
    except TypeError:
        raise TypeError(f"loadtxt: `usecols` holds integers, not {usecols!r}") from None
