"""Adapts what `numpy.loadtxt` and `numpy.savetxt` take for a file to the bytes that Rust wants."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

# Python's codecs that the Rust code has, and its labels for them.
_LABELS = {
    "ascii": "ascii", "cp1252": "cp1252", "iso8859-1": "latin1", "utf-8": "utf-8",
    "utf-8-sig": "utf-8", "utf-16": "utf-16", "utf-16-be": "utf-16be", "utf-16-le": "utf-16le",
}  # fmt: skip

# How compressed files begin, and the modules that open them.
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma", b"]\0\0": "lzma"}

_LINES_PER_READ = 4096


def codec_name(encoding: str | None) -> str | None:
    """Python's own name for an encoding, if it knows it."""
    with suppress(LookupError):
        return codecs.lookup(encoding).name if encoding else None
    return None


def rust_label(encoding: str | None) -> str | None:
    """The label under which Rust is to decode `encoding`, or `None` to leave that to Python."""
    name = codec_name(encoding)
    return _LABELS.get(name) if name else encoding


def open_bytes(path: str) -> IO[bytes]:
    """Opens a file, and decompresses it if its contents call for that."""
    start = b""
    if Path(path).is_file():
        with Path(path).open("rb") as file:
            start = file.read(5)
    modules = (module for magic, module in _COMPRESSED.items() if start.startswith(magic))
    opened: IO[bytes] = import_module(next(modules, "io")).open(path, "rb")
    return opened


class Reader:
    """The bytes of a file object, or of an iterable of lines.

    Asked for `size` bytes, it takes at most `size` lines from the source. Rust asks for no more
    bytes than it lacks rows, so the source is never read past `max_rows`.
    """

    def __init__(self, source: Any, encoding: str | None) -> None:
        self._source = source
        self._pending = io.BytesIO()
        self._last: str | bytes = ""
        self._take: Callable[[int], Any]
        try:
            self.is_text = isinstance(source.read(0), str)
            self._take = source.read
        except (AttributeError, TypeError):
            if not isinstance(source, Iterable) and not hasattr(source, "__getitem__"):
                kinds = "a path, a file object or an iterable of lines"
                raise TypeError(f"loadtxt: `fname` is {kinds}, not {_name(source)}") from None
            lines = iter(source)
            first = list(islice(lines, 1))
            self.is_text = not (first and isinstance(first[0], bytes))
            self._lines = chain(first, lines)
            self._take = self._take_lines
        self.encoding = rust_label(encoding)
        self._decoder = None
        if not self.is_text and encoding and not self.encoding:
            self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        if self.is_text or self._decoder:
            self.encoding = "utf-8"

    def read(self, size: int) -> bytes:
        while not (data := self._pending.read(size)):
            if not (taken := self._take(size)):
                break
            self._last = taken[-1:]
            piece = self._decoder.decode(taken) if self._decoder else taken
            data = piece.encode(errors="replace") if isinstance(piece, str) else bytes(piece)
            if 0 < len(data) <= size:
                break
            self._pending = io.BytesIO(data)
        return data

    def finish_line(self) -> None:
        """Passes the LF of a CRLF, at which Rust may have stopped as it cannot look ahead."""
        if self._last not in ("\r", b"\r"):
            return
        with suppress(AttributeError, OSError):
            if hasattr(self._source, "peek"):
                self._source.read(int(self._source.peek(1).startswith(b"\n")))
            elif self._source.seekable():
                position = self._source.tell()
                if self._source.read(1) not in ("\n", b"\n"):
                    self._source.seek(position)

    def _take_lines(self, count: int) -> Any:
        lines = list(islice(self._lines, min(count, _LINES_PER_READ)))
        feed: Any = "\n" if self.is_text else b"\n"
        ends: Any = "\r\n" if self.is_text else b"\r\n"
        try:
            text = feed.join([line.rstrip(ends) for line in lines] + [feed[:0]])
        except (AttributeError, TypeError):
            kinds = " and ".join(sorted({_name(line) for line in lines}))
            raise TypeError(f"loadtxt: lines are all str or all bytes, not {kinds}") from None
        if text.count(feed) != len(lines):
            raise ValueError("loadtxt: an item of `fname` holds several lines; split it")
        return text

    def lines(self, is_exact: bool) -> Iterator[str]:
        """The decoded lines. If `is_exact`, each is read only when it is asked for."""
        decoder = codecs.getincrementaldecoder(codec_name(self.encoding) or "utf-8")("replace")
        parts: list[str] = []
        after_return = False
        while data := self.read(1 if is_exact else 1 << 16):
            if not (text := decoder.decode(data)):
                continue
            *ended, rest = re.split("\r\n?|\n", text.removeprefix("\n" * after_return))
            after_return = text.endswith("\r")
            for end in ended:
                yield "".join([*parts, end]).removeprefix("\ufeff")
                parts.clear()
            parts.append(rest)
        yield "".join(parts).removeprefix("\ufeff")


class Writer:
    """Takes UTF-8 for any object with `write`: as text, or as bytes if it refuses text."""

    def __init__(self, target: Any, encoding: str | None) -> None:
        if not hasattr(target, "write"):
            raise TypeError(f"savetxt: `fname` is a path or a file object, not {_name(target)}")
        self._target = target
        self._decoder = codecs.getincrementaldecoder("utf-8")()
        self._encoder = codecs.getincrementalencoder(encoding or "utf-8")()
        is_binary = isinstance(target, io.RawIOBase | io.BufferedIOBase)
        self._is_binary: bool | None = is_binary or None

    def write(self, data: bytes) -> int:
        text = self._decoder.decode(data)
        if not self._is_binary:
            try:
                self._target.write(text)
                self._is_binary = False
                return len(data)
            except TypeError:
                if self._is_binary is not None:
                    raise
                self._is_binary = True
        rest = self._encoder.encode(text)
        while rest:
            # A raw file may take only a part, or nothing if it would have to wait.
            written = self._target.write(rest)
            if isinstance(self._target, io.RawIOBase) and not written:
                raise BlockingIOError("savetxt: the file takes no more bytes; make it blocking")
            rest = rest[written:] if type(written) is int and written > 0 else b""
        return len(data)


def _name(value: object) -> str:
    return type(value).__name__
