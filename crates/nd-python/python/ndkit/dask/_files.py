"""`.npy` files that workers read and write in chunks, each through a map of its own."""

import math
import mmap
import os
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import delayed

import ndkit as nd
from ndkit._io import _commit_draft, _create_draft, _header
from ndkit._native import flag, from_bytes

from ._chunks import Chunked, boundaries, chunked, sample

AnyPath: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]

# The clock that stamps files may tick only every 10 ms.
_TICK_SECONDS = 0.02

# What Dask's schedulers read. They would pass over any other keyword without a word.
_COMPUTE_OPTIONS = {
    "actors", "allow_other_workers", "cache", "callbacks", "chunksize", "direct", "fifo_timeout",
    "func_dumps", "func_loads", "initializer", "num_workers", "optimize_graph", "pool", "priority",
    "rerun_exceptions_locally", "resources", "retries", "scheduler", "traverse", "workers",
}  # fmt: skip


def _map(path: Path, mode: str) -> tuple[Any, Callable[[], None]]:
    """The elements, bools as bytes, and what waits until writes to them are on the disk."""
    dtype, shape, fortran, offset = _header(path)
    if dtype != nd.bool:
        mapped = nd.load(path, mode)
        return mapped, lambda: mapped.flush()
    # A map of bools is read from end to end to check them, which every chunk would repeat.
    access = mmap.ACCESS_READ if mode == "r" else mmap.ACCESS_WRITE
    with path.open(f"{mode}b") as file:
        pages = mmap.mmap(file.fileno(), 0, access=access)
    data = memoryview(pages)[offset:][: math.prod(shape)]
    return from_bytes(data, nd.uint8, shape, fortran, False), pages.flush


class _Source:
    """Stands for the array in a file as it is now. It holds no map, so it can travel to workers."""

    def __init__(self, path: Path) -> None:
        self.path, self.host, self.status = path, socket.gethostname(), path.stat()
        # A change within the same tick would leave the same stamp.
        if 0 <= (age := time.time() - self.status.st_ctime) < _TICK_SECONDS:
            time.sleep(_TICK_SECONDS - age)
        with path.open("rb") as file:
            if file.read(2) == b"PK":
                raise ValueError(f"{path} is an archive, not a .npy file")
        dtype, self.shape, *_ = _header(path)
        self.ndim = len(self.shape)
        # Mapping fails now, and says why, for data that the workers could not map.
        like = nd.empty(0, nd.bool) if dtype == nd.bool else nd.load(path, "r")
        self.meta = sample(like, self.ndim)
        self.dtype = self.meta.dtype

    def _check(self) -> None:
        then, now = self.status, self.path.stat()

        def differ(*fields: str) -> bool:
            return any(getattr(then, field) != getattr(now, field) for field in fields)

        # Machines may number one file differently. A `chmod` or a new link moves `ctime` too.
        if (
            differ("st_size", "st_mtime_ns")
            or (differ("st_ino") and socket.gethostname() == self.host)
            or (differ("st_ctime_ns") and not differ("st_mode", "st_uid", "st_gid", "st_nlink"))
        ):
            raise ValueError(
                f"{self.path} was replaced or changed after `load` made this array; load it again"
            )

    def __getitem__(self, key: Any) -> Any:
        self._check()
        mapped, _ = _map(self.path, "r")
        # A copy lets the map go, whose pages would count against the worker's memory limit.
        chunk = np.asarray(nd.asarray(mapped[key], dtype=self.dtype, copy=True))
        self._check()
        return chunk


def load(path: AnyPath, chunks: Any = "auto") -> Chunked:
    """The array in a `.npy` file, which every worker must find under the same path.

    Computing it is an error once the file has been replaced or changed.
    """
    file = _Source(Path(os.fsdecode(path)).resolve())
    version = file.status.st_ino, file.status.st_mtime_ns, file.status.st_ctime_ns
    name = f"ndkit-load-{tokenize(str(file.path), version, chunks)}"
    return da.from_array(file, chunks, name=name, meta=file.meta, fancy=False, inline_array=True)


class _Draft:
    """A temporary file, no more readable than the one that it is to replace."""

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: Any) -> None:
        self.path, self.target = _create_draft(path, shape, dtype)


def _write(chunk: Any, draft: _Draft, edges: list[list[int]], block_id: Any = None) -> Any:
    """Writes a chunk, and returns as its receipt the draft that has it."""
    mapped, flush = _map(draft.path, "r+")
    place = tuple(slice(*along[at : at + 2]) for along, at in zip(edges, block_id, strict=True))
    region = mapped[place]
    # Assignment would broadcast a chunk that is smaller than its graph declares.
    if np.shape(chunk) != region.shape:
        raise ValueError(
            f"save: a chunk has shape {np.shape(chunk)}, not {region.shape} as declared"
        )
    mapped[place] = chunk
    flush()
    return np.full((1,) * len(edges), draft, object)


def _receipts(x: Chunked, draft: Any) -> Chunked:
    edges = [boundaries(x, axis) for axis in range(x.ndim)]
    chunks, meta = [(1,) * count for count in x.numblocks], np.empty((0,) * x.ndim, object)
    name = f"ndkit-save-{uuid4().hex}"
    return x.map_blocks(_write, draft, edges, name=name, chunks=chunks, dtype=object, meta=meta)


def _commit(receipts: Any, durable: bool) -> None:
    draft, *others = {draft.path: draft for draft in np.ravel(receipts)}.values()
    # A deferred draft is made anew if its worker is lost, and then lacks the earlier chunks.
    if others:
        for partial in (draft, *others):
            partial.path.unlink(missing_ok=True)
        raise OSError(f"save: a worker was lost, and {draft.target} is unchanged; compute it again")
    _commit_draft(draft.path, draft.target, durable)


def save(
    path: AnyPath,
    x: Chunked,
    *,
    compute: bool = True,
    durable: bool = False,
    allow_pickle: bool = True,
    **compute_options: Any,
) -> Any:
    """Computes `x` into a `.npy` file, adding that extension if `path` lacks it.

    The workers fill a temporary file beside it, which replaces `path` only once it is whole. A
    chunk that is written twice, as after the loss of a worker, does no harm. With `compute=False`
    nothing happens until the `Delayed` that is returned is computed; if that fails, the temporary
    file stays. `durable` and `allow_pickle` are those of `ndkit.save`.
    """
    compute, durable = flag(compute, "save: `compute`"), flag(durable, "save: `durable`")
    if unread := sorted(compute_options.keys() - (_COMPUTE_OPTIONS if compute else set())):
        where = "" if compute else " with compute=False; give it to `compute`"
        raise TypeError(f"save() takes no keyword `{unread[0]}`{where}")
    x, name = chunked(x), Path(os.fsdecode(path)).absolute()
    if not compute:
        later = delayed(_Draft, pure=False)(name, x.shape, x.dtype)
        return delayed(_commit, pure=False)(_receipts(x, later), durable)
    draft = _Draft(name, x.shape, x.dtype)
    try:
        _commit(_receipts(x, draft).compute(**compute_options), durable)
    finally:
        draft.path.unlink(missing_ok=True)
    return None
