"""The `converters` of `loadtxt`, which need the cells of each line in Python."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

Converter: TypeAlias = Callable[[Any], Any]


def converted(
    lines: Iterator[str],
    converters: Converter | Mapping[int, Converter],
    wants_bytes: bool,
    options: dict[str, Any],
) -> Iterator[str]:
    """Each line as quoted cells between tabs, in which Rust finds the converters' results."""
    if not callable(converters) and not isinstance(converters, Mapping):
        raise TypeError("loadtxt: `converters` is a function, or a dict of them by column")
    has_comma = options["decimal"] == "," or options["thousands"] == "."
    split = _splitter(options["delimiter"], options["quotechar"] or '"', options["comments"])
    for number, line in enumerate(lines, 1):
        cells = split(line) if number > options["skiprows"] else []
        columns = range(len(cells))
        given = dict.fromkeys(columns, converters) if callable(converters) else converters
        wanted = {column % len(cells) for column in options["usecols"] or columns if cells}
        for column, convert in given.items() if cells else ():
            if not -len(cells) <= column < len(cells):
                raise ValueError(
                    f"loadtxt: `converters` has column {column}, "
                    f"but line {number} has {len(cells)} cells"
                )
            if (index := columns[column]) not in wanted:
                continue
            try:
                value = convert(cells[index].encode("latin1") if wants_bytes else cells[index])
            except Exception as error:
                place = f"line {number}, column {index + 1}"
                raise ValueError(f"loadtxt: {place}: cannot convert {cells[index]!r}") from error
            cells[index] = _spelled(value).replace(".", "," if has_comma else ".")
        yield "\t".join('"' + cell.replace('"', '""') + '"' for cell in cells)


def _splitter(delimiter: str | None, quote: str, comments: list[str]) -> Callable[[str], list[str]]:
    """A function that cuts a line into its cells."""
    q, between = re.escape(quote), re.escape(delimiter or "").removeprefix("\\ ") or r"\s+"
    comment = "|".join(map(re.escape, comments)) or "$"
    cell = re.compile(rf"(?:{q}((?:[^{q}]|{q}{q})*){q})?(.*?)(?:{comment}|$|({between}))")

    def split(line: str) -> list[str]:
        cells = []
        for match in cell.finditer(line.lstrip() if between == r"\s+" else line):
            cells.append((match[1] or "").replace(2 * quote, quote) + match[2])
            if not match[3]:
                break
        is_cell = match[1] is not None or cells[-1].strip() or (cells[1:] and between != r"\s+")
        return cells if is_cell else cells[:-1]

    return split


def _spelled(value: Any) -> str:
    """A converter's result as text that reads back as the same."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode("latin1")
    return "nan" if value is None else str(float(value) if hasattr(value, "__float__") else value)
