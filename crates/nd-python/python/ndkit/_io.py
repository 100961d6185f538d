"""Files, with NumPy's signatures. A file is a path or a binary file object."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import io
import mmap
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from . import _native, _nest
from ._container import Container, _check_depth
from ._function import native

if TYPE_CHECKING:
    from pathlib import Path as FilePath

    from ._native import Archive, DType, MappedArray
    from ._typing import Array, ArrayLike, DTypeLike, File, Ints, Path

    Arrays: TypeAlias = ArrayLike | Container | Mapping[str, Any]

__all__ = [
    "NpzFile", "create_mmap", "load", "load_safetensors", "load_safetensors_metadata",
    "load_safetensors_names", "save", "save_safetensors", "savez", "savez_compressed",
]  # fmt: skip

# NumPy's long names for the modes of a map.
_MODES = {"readonly": "r", "readwrite": "r+", "copyonwrite": "c"}


@native
def _load(
    file: File,
    maps: bool,
    writes: bool,
    max_header_size: int | None = None,
    max_bytes: int | None = None,
    long_double: str | None = None,
) -> Any: ...
@native
def _header(file: Path) -> tuple[DType | None, tuple[int, ...], bool, int]: ...
@native
def _create_mmap(file: Path, shape: Ints, dtype: DTypeLike, order: str) -> MappedArray: ...
@native
def _create_draft(file: Path, shape: Ints, dtype: DTypeLike) -> list[FilePath]: ...
@native
def _commit_draft(draft: Path, target: Path, durable: bool) -> None: ...
@native
def _save(file: File, arr: Any, durable: bool = False, descr: str | None = None) -> None: ...
@native
def _savez(file: File, members: dict[str, Any], encoded: list[str]) -> None: ...
@native
def _savez_compressed(file: File, members: dict[str, Any], encoded: list[str]) -> None: ...
@native
def _load_safetensors(
    file: File, names: list[str] | None = None, max_bytes: int | None = None
) -> dict[str, Any]: ...
@native
def _load_safetensors_metadata(file: File) -> dict[str, str]: ...
@native
def _load_safetensors_names(file: File) -> list[str]: ...
@native
def _save_safetensors(
    file: File, members: dict[str, Any], metadata: list[tuple[str, str]]
) -> None: ...


class _NoDataError(EOFError, ValueError):
    """The input has ended. Loops over a stream of arrays catch it as NumPy's `EOFError`."""


def check_targets(name: str, files: list[Any], given: object, extension: str = "") -> None:
    """Fails if two leaves would replace one file, or if there is no leaf for the path `given`."""
    paths = [os.fsdecode(file) for file in files if isinstance(file, str | bytes | os.PathLike)]
    targets = {os.path.realpath(path.removesuffix(extension) + extension) for path in paths}
    if len(targets) < len(paths) or not (files or isinstance(given, Container)):
        raise ValueError(
            f"{name}: the file holds one array, but the container has {len(files)} leaves; "
            "use `savez`, or give each leaf a path of its own"
        )


def _once_per_path(
    function: Callable[..., Any], args: tuple[Any, ...], selection: dict[str, Any]
) -> Any:
    """Calls `function`, which replaces the `.npy` file `args[0]`, for each leaf of containers."""
    name = function.__name__.lstrip("_")
    if unknown := sorted(selection.keys() - _nest.SELECTION):
        raise TypeError(f"{name}() takes no keyword `{unknown[0]}`")
    if any(isinstance(value, Container) for value in args):
        files: list[Any] = []
        _nest.apply(lambda file, *_: files.append(file), args, selection)
        check_targets(name, files, args[0], ".npy")
    return function(*args, **selection)


def save(
    file: File | Container,
    arr: ArrayLike | Container,
    allow_pickle: bool = True,
    fix_imports: bool = True,
    *,
    durable: bool = False,
    **selection: Any,
) -> Any:
    """Saves an array in the `.npy` format, adding that extension to a path that lacks it.

    The container that `load` made of a structured array is saved as that array again. If the save
    fails, a file that was there stays whole. `durable` also waits for the disk. Nothing is ever
    pickled, so `allow_pickle` and `fix_imports` change nothing.
    """
    for flag in (allow_pickle, fix_imports):
        if _is_data(flag):
            raise TypeError("save: a .npy file holds one array; use `savez` for several")
    records = _records(arr)
    # With a selection or a container of paths, loaded fields are leaves like any others.
    if records and not (isinstance(arr, Container) and (selection or isinstance(file, Container))):
        return _once_per_path(_save, (file, records[0], durable, records[1]), selection)
    return _once_per_path(_save, (file, arr, durable), selection)


def _is_data(flag: Any) -> bool:
    """Whether what stands in the place of `allow_pickle` is meant to be saved."""
    return getattr(flag, "ndim", 0) > 0 or isinstance(flag, list | tuple | Container | Mapping)


def _records(x: Any) -> tuple[dict[str, Any], str] | None:
    """The fields and the dtype of NumPy's structured array, or of one that `load` has read."""
    if isinstance(x, Container):
        return (x.to_dict(), vars(x)["_descr"]) if "_descr" in vars(x) else None
    is_structured = getattr(getattr(x, "dtype", None), "names", None)
    return (_fields(x), repr(x.dtype.descr)) if is_structured else None


def _fields(x: Any) -> Any:
    """A structured array of NumPy as nested dicts. Fields may be unaligned, so are copied."""
    if x.dtype.names is not None:
        return {name: _fields(x[name]) for name in x.dtype.names}
    return x.astype(x.dtype.newbyteorder("="))


def create_mmap(
    file: Path, /, shape: Ints, dtype: DTypeLike = float, order: str = "C", **selection: Any
) -> MappedArray:
    """Creates a `.npy` file of zeros and maps it for writing."""
    mapped: MappedArray = _once_per_path(_create_mmap, (file, shape, dtype, order), selection)
    return mapped


def load(
    file: File,
    mmap_mode: str | None = None,
    allow_pickle: bool = False,
    fix_imports: bool = True,
    encoding: str = "ASCII",
    *,
    max_header_size: int | None = None,
    max_bytes: int | None = None,
    long_double: str | None = None,
) -> Any:
    """Loads a `.npy` file as an `Array`, or as a `Container` if it is structured, or an `NpzFile`.

    `mmap_mode` maps the file instead: "r" read-only, "r+" to write through to it, and "c" to write
    to memory alone. `max_bytes` limits what is allocated, and `max_header_size` a header unless
    `allow_pickle` is set, as in NumPy. `long_double`, "x87" or "quad", rounds numbers of that
    format to float64. Pickles are always refused, so `fix_imports` and `encoding` change nothing.
    """
    mode = _MODES.get(mmap_mode or "", mmap_mode)
    if mode not in (None, "r", "r+", "c"):
        raise ValueError(f'load: `mmap_mode` is None, "r", "r+" or "c", not {mmap_mode!r}')
    if encoding not in ("ASCII", "latin1", "bytes"):
        raise ValueError(f'load: `encoding` is "ASCII", "latin1" or "bytes", not {encoding!r}')
    if isinstance(file, Container):
        raise TypeError("load: `file` is a path or a file object; for a container, use its `map`")
    limit = None if allow_pickle else max_header_size
    loaded = _load(file, mode is not None, mode == "r+", limit, max_bytes, long_double)
    if loaded is None:
        raise _NoDataError(f"load: {file!r} is empty, or has no data left")
    if isinstance(loaded, _native.Archive):
        return NpzFile(loaded, mode)
    return _private_map(file, loaded) if mode == "c" else _with_records(loaded)


def _with_records(loaded: Any) -> Any:
    """Makes fields and their dtype a container that remembers it, for `save`."""
    if not isinstance(loaded, tuple):
        return loaded
    records = Container._of(loaded[0])
    vars(records).update(_descr=loaded[1], _layout=_layout(records))
    return records


def _layout(records: Container) -> list[tuple[str, str, object]]:
    return [
        (chain, str(getattr(leaf, "dtype", None)), getattr(leaf, "shape", None))
        for chain, leaf in records.leaves()
    ]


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
    be, because it is compressed or not aligned, is read instead, except for "r+". A member that is
    no array gives its `bytes`.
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
        if not isinstance(name, str):
            raise KeyError(f"the name of a member is a string, not {name!r}")
        # A member also goes by its name in the zip file, and must have one map under both.
        if name not in self and name.removesuffix(".npy") in self:
            name = name.removesuffix(".npy")
        if self._mmap_mode in ("r", "r+"):
            try:
                return self._archive.map(name, self._mmap_mode == "r+")
            except ValueError:
                if self._mmap_mode == "r+":
                    raise
        return _with_records(self._archive.load(name))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    @property
    def f(self) -> Any:
        """The members as attributes: `archive.f.x` is `archive["x"]`."""
        return _Attributes(self)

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


class _Attributes:
    def __init__(self, archive: NpzFile) -> None:
        self.__archive = archive

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_Attributes") or name not in self.__archive:
            raise AttributeError(f"the archive has no member {name!r}")
        return self.__archive[name]


def _members(named: Iterable[tuple[str | None, Any]], is_archive: bool) -> dict[str, Any]:
    """The leaves below `named` by their key chains, in order. A tree may have no name.

    In an archive, a list is one array, and so are named records.
    """
    members: dict[str, Any] = {}

    def add(chain: str | None, value: Any, depth: int) -> None:
        _check_depth(depth)
        if not is_archive and isinstance(value, list | tuple):
            value = Container._node(value, depth)
        is_member = is_archive and chain is not None and _are_loaded_records(value)
        if isinstance(value, Container | Mapping) and not is_member:
            for key, below in value.items():
                add(str(key) if chain is None else f"{chain}/{key}", below, depth + 1)
        elif chain in members:
            raise ValueError(f"two arrays have the name {chain!r}; rename one")
        else:
            members[chain or ""] = value

    for name, value in named:
        add(name, value, 0)
    return members


def _are_loaded_records(value: Any) -> bool:
    """Whether `value` is a container of loaded records, with fields that still fit their dtype."""
    layout = vars(value).get("_layout") if isinstance(value, Container) else None
    return bool(layout) and layout == _layout(value)


def _archive(name: str, args: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
    """The file and the members in the arguments of `savez`, and which are encoded already."""
    if not args and "file" not in named:
        raise TypeError(f"{name}() needs `file`")
    file, *arrays = args or (named.pop("file"),)
    if not _is_data(named.get("allow_pickle")):
        named.pop("allow_pickle", None)
    unnamed = [
        (None if isinstance(x, Container | Mapping) else f"arr_{index}", x)
        for index, x in enumerate(arrays)
    ]
    members, encoded = _members([*unnamed, *named.items()], is_archive=True), []
    for chain, value in members.items():
        if records := _records(value):
            _save(npy := io.BytesIO(), records[0], False, records[1])
            members[chain] = npy.getbuffer()
            encoded.append(chain)
    return file, members, encoded


def savez(*args: File | Arrays, **named: File | Arrays) -> None:
    """`savez(file, *arrays, allow_pickle=True, **named)` saves arrays in a `.npz` archive.

    They are stored in the order given: as `arr_0`, `arr_1` and so on, and then by their keywords.
    The leaves of a container or a mapping are named by their key chains, but a named container
    that `load` made of a structured array is that array again. Nothing is ever pickled, so
    `allow_pickle` changes nothing.
    """
    _savez(*_archive("savez", args, named))


def savez_compressed(*args: File | Arrays, **named: File | Arrays) -> None:
    """`savez` with compression."""
    _savez_compressed(*_archive("savez_compressed", args, named))


def load_safetensors(
    file: File, /, *, names: str | Iterable[str] | None = None, max_bytes: int | None = None
) -> Container:
    """Loads a safetensors file, or a sharded model by the path of its `.index.json`.

    `names` loads only those tensors. Floats of 8 bits become bfloat16, which holds them exactly.
    """
    wanted = None if names is None else [names] if isinstance(names, str) else list(names)
    return Container._of(_load_safetensors(file, wanted, max_bytes))


def load_safetensors_metadata(file: File, /) -> dict[str, str]:
    """The metadata of a safetensors file or an index, without its data."""
    return _load_safetensors_metadata(file)


def load_safetensors_names(file: File, /) -> list[str]:
    """The names of the tensors in a safetensors file or an index, without their data."""
    return _load_safetensors_names(file)


def save_safetensors(
    file: File,
    tensors: Container | Mapping[str, Any],
    /,
    *,
    metadata: Mapping[str, str] | None = None,
) -> None:
    """Saves the leaves of a container or a mapping as safetensors, which has bfloat16."""
    if not hasattr(tensors, "items"):
        raise TypeError("save_safetensors: `tensors` is a container, or maps names to arrays")
    entries = list((metadata or {}).items())
    for entry in entries:
        if not all(isinstance(part, str) for part in entry):
            raise TypeError(f"save_safetensors: `metadata` maps strings to strings, not {entry}")
    _save_safetensors(file, _members([(None, dict(tensors.items()))], is_archive=False), entries)
