"""`.npy` files that workers read and write in chunks, each through a map of its own."""

import math
import mmap
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.base import tokenize

import ndkit as nd
from ndkit._io import _header, _starts_with
from ndkit._native import from_bytes

from ._chunks import Chunked, chunked, sample


@dataclass(frozen=True)
class _File:
    """Stands for the array in a file. It holds no map, so it travels to workers as a path."""

    path: Path
    shape: tuple[int, ...]
    dtype: Any

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def _map(self, mode: str) -> tuple[Any, Callable[[], None]]:
        """The elements, bools as bytes, and what waits until writes to them are on the disk."""
        dtype, shape, fortran, offset = _header(self.path)
        if shape != self.shape or dtype != self.dtype:
            raise ValueError(f"{self.path} no longer holds shape {self.shape} of {self.dtype}")
        if dtype != nd.bool:
            mapped = nd.load(self.path, mode)
            return mapped, lambda: mapped.flush()
        # A map of bools is read from end to end to check them, which every chunk would repeat.
        access = mmap.ACCESS_READ if mode == "r" else mmap.ACCESS_WRITE
        with self.path.open(f"{mode}b") as file:
            pages = mmap.mmap(file.fileno(), 0, access=access)
        data = memoryview(pages)[offset:][: math.prod(shape)]
        return from_bytes(data, nd.uint8, shape, fortran, False), pages.flush

    def __getitem__(self, key: Any) -> Any:
        mapped, _ = self._map("r")
        # A copy lets the map go, whose pages would count against the worker's memory limit.
        return np.asarray(nd.asarray(mapped[key], dtype=self.dtype, copy=True))

    def __setitem__(self, key: Any, chunk: Any) -> None:
        mapped, flush = self._map("r+")
        mapped[key] = chunk
        flush()


def load(path: str | os.PathLike[str], chunks: Any = "auto") -> Chunked:
    """The array in a `.npy` file, which every worker must find under the same path."""
    path = Path(path).resolve()
    if _starts_with(path, b"PK"):
        raise ValueError(f"{path} is an archive, not a .npy file")
    dtype, shape, *_ = _header(path)
    # Mapping fails now, and says why, for data that the workers could not map.
    like = nd.empty(0, nd.bool) if dtype == nd.bool else nd.load(path, "r")
    meta, status = sample(like, len(shape)), path.stat()
    name = f"ndkit-load-{tokenize(str(path), status.st_ino, status.st_mtime_ns, chunks)}"
    file = _File(path, shape, meta.dtype)
    return da.from_array(file, chunks, name=name, meta=meta, fancy=False, inline_array=True)


def save(path: str | os.PathLike[str], x: Chunked, **compute_options: Any) -> None:
    """Computes `x` into a `.npy` file, adding that extension if `path` lacks it.

    The workers fill a temporary file beside it, which replaces `path` only once it is whole. A
    chunk that is written twice, as after the loss of a worker, does no harm.
    """
    x, name = chunked(x), os.fspath(path)
    target = Path(name if name.endswith(".npy") else f"{name}.npy").resolve()
    draft = target.with_name(f".{uuid4().hex}.npy")
    try:
        nd.create_mmap(draft, x.shape, x.dtype)
        file: Any = _File(draft, x.shape, x.dtype)
        da.store(x, file, lock=False, **compute_options)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
