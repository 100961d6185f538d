"""Text tables, with NumPy's signatures."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING, Any

from ._function import native

if TYPE_CHECKING:
    from ._typing import Array, ArrayLike, DTypeLike, File, Ints

__all__ = ["loadtxt", "savetxt"]


@native
def _savetxt(
    file: File,
    x: ArrayLike,
    decimal: str,
    delimiter: str | None = None,
    precision: int | None = None,
    header: str | None = None,
    names: Sequence[str] | None = None,
) -> None: ...
@native
def _loadtxt(
    file: File, dtype: DTypeLike, comments: str, skiprows: int, ndmin: int, skip_titles: bool,
    delimiter: str | None = None, usecols: Ints | None = None, encoding: str | None = None,
    max_rows: int | None = None, decimal: str | None = None, thousands: str | None = None,
    missing: Sequence[str] | None = None, max_bytes: int | None = None,
) -> Array: ...  # fmt: skip


def loadtxt(
    file: File | IO[str],
    /,
    dtype: DTypeLike = float,
    comments: str | None = "#",
    delimiter: str | None = None,
    *,
    skiprows: int = 0,
    usecols: Ints | None = None,
    unpack: bool = False,
    ndmin: int = 0,
    encoding: str | None = None,
    max_rows: int | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    missing: Sequence[str] | None = None,
    skip_titles: bool = True,
    max_bytes: int | None = None,
) -> Array:
    """Reads a table of numbers. Encoding, delimiter and decimal mark are found unless given.

    Empty cells and those in `missing` are NaN. `skip_titles` passes over leading rows that have no
    number, and `unpack` transposes the result.
    """
    source: Any = file
    if isinstance(file, io.TextIOBase):
        source, encoding = io.BytesIO(file.read().encode()), "utf-8"
    table: Array = _loadtxt(
        source, dtype, comments or "", skiprows, ndmin, skip_titles, delimiter, usecols, encoding,
        max_rows, decimal, thousands, missing, max_bytes,
    )  # fmt: skip
    return table.T if unpack else table


def savetxt(
    file: File | IO[str],
    x: ArrayLike,
    /,
    fmt: str | None = None,
    delimiter: str | None = None,
    *,
    header: str = "",
    names: Sequence[str] | None = None,
    decimal: str = ".",
) -> None:
    """Writes a table, by default with the fewest digits that read back as the same numbers.

    `fmt` may be "%.3f" with any number of decimals, or "%d" for none. `header` is a comment above
    the table, and `names` a first row of titles. A path's extension sets the default delimiter.
    """
    fixed = re.fullmatch(r"%(?:\.(\d+)f|[di])", fmt or "")
    if fmt is not None and not fixed:
        raise ValueError(f'fmt is None, "%d" or like "%.3f", not {fmt!r}')
    precision = int(fixed[1] or 0) if fixed else None
    target: Any = io.BytesIO() if isinstance(file, io.TextIOBase) else file
    _savetxt(target, x, decimal, delimiter, precision, header or None, names)
    if isinstance(file, io.TextIOBase):
        file.write(target.getvalue().decode())
