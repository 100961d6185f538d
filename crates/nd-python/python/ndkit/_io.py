"""Files, with NumPy's signatures. A file is a path or a binary file object."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import mmap
import os
import sys
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from . import _native
from ._container import Container
from ._function import native

if TYPE_CHECKING:
    from ._native import Archive, DType, MappedArray
    from ._typing import Array, ArrayLike, DTypeLike, File, Ints, Path

__all__ = [
    "NpzFile", "create_mmap", "load", "load_safetensors", "save", "save_safetensors",
    "savez", "savez_compressed",
]  # fmt: skip


@native
def _open_npz(
    file: File, writable: bool, max_bytes: int | None = None, long_double: str | None = None
) -> Archive: ...
@native
def _load_npy(
    file: File, max_bytes: int | None = None, long_double: str | None = None
) -> Array: ...
@native
def _load_structured(
    file: File, max_bytes: int | None = None, long_double: str | None = None
) -> dict[str, Any]: ...
@native
def _is_structured(file: File) -> bool: ...
@native
def _header(file: File) -> tuple[DType | None, tuple[int, ...], bool, int]: ...
@native
def _map(file: File, writable: bool) -> Array: ...
@native
def _savez(file: File, members: dict[str, Any], compressed: bool) -> None: ...
@native
def _load_safetensors(file: File, max_bytes: int | None = None) -> dict[str, Any]: ...
@native
def _save_safetensors(
    file: File, tree: dict[str, Any], metadata: list[tuple[str, str]]
) -> None: ...


@native
def save(file: File, x: ArrayLike, /, *, durable: bool = False) -> None:
    """Saves an array in the `.npy` format, adding that extension to a path that lacks it.

    If the save fails, a file that was there stays whole. `durable` also waits for the disk.
    """


@native
def create_mmap(
    file: Path, /, shape: Ints, dtype: DTypeLike = float, order: str = "C"
) -> MappedArray:
    """Creates a `.npy` file of zeros and maps it for writing."""


def load(
    file: File,
    mmap_mode: str | None = None,
    *,
    max_bytes: int | None = None,
    long_double: str | None = None,
) -> Any:
    """Loads a `.npy` file as an `Array`, or as a `Container` if it is structured, or an `NpzFile`.

    `mmap_mode` maps the file instead: "r" read-only, "r+" to write through to it, and "c" to write
    to memory alone. `max_bytes` limits what is allocated. `long_double`, "x87" or "quad", rounds
    numbers of that format to float64. Pickled objects are always refused.
    """
    if mmap_mode not in (None, "r", "r+", "c"):
        raise ValueError(f'mmap_mode is None, "r", "r+" or "c", not {mmap_mode!r}')
    is_path = isinstance(file, str | os.PathLike)
    if mmap_mode and not is_path:
        raise ValueError("only a path can be mapped, not a file object")
    if _starts_with(file, b"PK"):
        return NpzFile(_open_npz(file, mmap_mode == "r+", max_bytes, long_double), mmap_mode)
    start = None if is_path else file.tell()  # type: ignore[union-attr]
    structured = _is_structured(file)
    if start is not None:
        file.seek(start)  # type: ignore[union-attr]
    if mmap_mode is None:
        if structured:
            return Container._of(_load_structured(file, max_bytes, long_double))
        return _load_npy(file, max_bytes, long_double)
    mapped = _map(file, mmap_mode == "r+")
    return _private_map(file, mapped) if mmap_mode == "c" else mapped


def _starts_with(file: File, magic: bytes) -> bool:
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as opened:  # noqa: PTH123
            return opened.read(len(magic)) == magic
    start = file.read(len(magic))
    file.seek(-len(start), os.SEEK_CUR)
    return start == magic


def _private_map(path: Any, like: Array) -> Array:
    """A copy-on-write map of the file of which `like` is a map."""
    with open(path, "rb") as file:  # noqa: PTH123
        pages = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    *_, fortran, offset = _header(path)
    data = pages[offset:][: like.nbytes]
    return _native.from_bytes(data, like.dtype, like.shape, fortran, sys.byteorder == "big")


class NpzFile(Mapping[str, Any]):
    """An open archive, whose members are read when they are asked for by name.

    The arrays stay valid once it is closed. With `mmap_mode`, members are mapped. One that cannot
    be, because it is compressed or not aligned, is read instead, except for "r+".
    """

    __module__ = "ndkit"

    def __init__(self, archive: Archive, mmap_mode: str | None) -> None:
        self._archive: Archive | None = archive
        self._mmap_mode = mmap_mode
        self.files = archive.names()
        self._names = frozenset(self.files)

    def __getitem__(self, name: str) -> Any:
        if self._archive is None:
            raise ValueError("the archive is closed")
        # A member also goes by its name in the zip file, and must have one map under both.
        if isinstance(name, str) and name not in self and name.removesuffix(".npy") in self:
            name = name.removesuffix(".npy")
        if self._mmap_mode in ("r", "r+"):
            try:
                return self._archive.map(name, self._mmap_mode == "r+")
            except ValueError:
                if self._mmap_mode == "r+":
                    raise
        member = self._archive.load(name)
        return Container._of(member) if isinstance(member, dict) else member

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)

    def __len__(self) -> int:
        return len(self.files)

    def close(self) -> None:
        """Closes the file, after flushing the members that are mapped for writing."""
        archive, self._archive = self._archive, None
        if archive is not None:
            archive.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"NpzFile({self.files})"


def _members(arrays: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    unnamed = [("" if isinstance(x, Container) else f"arr_{i}", x) for i, x in enumerate(arrays)]
    for name, value in [*unnamed, *named.items()]:
        leaves = value.leaves() if isinstance(value, Container) else [("", value)]
        for chain, leaf in leaves:
            member = f"{name}/{chain}" if name and chain else name or chain
            if member in members:
                raise ValueError(f"two arrays have the name {member!r}")
            members[member] = leaf
    return members


def savez(file: File, /, *arrays: ArrayLike | Container, **named: ArrayLike | Container) -> None:
    """Saves arrays in a `.npz` archive: by their keywords, or as `arr_0`, `arr_1` and so on.

    The leaves of a container are named by their key chains.
    """
    _savez(file, _members(arrays, named), False)


def savez_compressed(
    file: File, /, *arrays: ArrayLike | Container, **named: ArrayLike | Container
) -> None:
    """`savez` with compression."""
    _savez(file, _members(arrays, named), True)


def load_safetensors(file: File, /, *, max_bytes: int | None = None) -> Container:
    """Loads the tensors of a safetensors file."""
    return Container._of(_load_safetensors(file, max_bytes))


def save_safetensors(
    file: File,
    tensors: Container | Mapping[str, Any],
    /,
    *,
    metadata: Mapping[str, str] | None = None,
) -> None:
    """Saves the leaves of a container as a safetensors file, which unlike `.npy` has bfloat16."""
    _save_safetensors(file, Container(tensors).to_dict(), list((metadata or {}).items()))
