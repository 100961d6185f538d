"""Arrays passed between workers as raw files, and the check that two results agree."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .case import Array

CACHE_LINE = 64
TOLERANCES = {16: 1e-2, 32: 1e-4, 64: 1e-11}
"""The error allowed, as a share of the largest value, by the bits of a float."""
LARGEST_FILE_SHARE = 1.02
"""A save may not buy speed with a larger file."""


def aligned_empty(shape: Sequence[int], dtype: DTypeLike) -> Array:
    """An array that starts on a cache line, as every library's own allocator would have it."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.empty(size + CACHE_LINE, np.uint8)
    start = -buffer.ctypes.data % CACHE_LINE
    return buffer[start : start + size].view(dtype).reshape(shape)


def read(file: dict[str, Any], permute: Sequence[int] | None = None) -> Array:
    array = aligned_empty(file["shape"], file["dtype"])
    with Path(file["path"]).open("rb") as stream:
        if stream.readinto(array.reshape(-1).view(np.uint8).data) != array.nbytes:
            raise ValueError(f"{file['path']} is cut short")
    return array if permute is None else array.transpose(permute)


def write(array: Array, path: Path) -> dict[str, Any]:
    np.ascontiguousarray(array).tofile(path)
    return {"path": str(path), "dtype": array.dtype.name, "shape": array.shape}


def compare(expected: dict[str, Any], actual: dict[str, Any], tolerance: float | None) -> None:
    """Raises unless two exported results agree."""
    if expected.keys() != actual.keys():
        raise ValueError("one result is a file and the other an array")
    if "file" in expected:
        _compare_files(Path(expected["file"]), Path(actual["file"]))
    else:
        _compare_arrays(read(expected["array"]), read(actual["array"]), tolerance)


def _compare_files(expected: Path, actual: Path) -> None:
    theirs, ours = _members(expected), _members(actual)
    if theirs.keys() != ours.keys():
        raise ValueError(f"the members are {list(ours)}, not {list(theirs)}")
    for name, array in theirs.items():
        _compare_arrays(array, ours[name], tolerance=0.0)
    share = actual.stat().st_size / expected.stat().st_size
    if share > LARGEST_FILE_SHARE:
        raise ValueError(f"the file is {share - 1:.1%} larger")


def _members(path: Path) -> dict[str, Array]:
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return dict(archive)
    if path.suffix == ".npy":
        return {"": np.load(path, mmap_mode="r")}
    return {"": np.loadtxt(path, delimiter=",")}


def _compare_arrays(expected: Array, actual: Array, tolerance: float | None) -> None:
    if actual.shape != expected.shape:
        raise ValueError(f"the shape is {actual.shape}, not {expected.shape}")
    # Libraries differ on whether the sum of unsigned integers is signed.
    if actual.dtype.name.removeprefix("u") != expected.dtype.name.removeprefix("u"):
        raise ValueError(f"the dtype is {actual.dtype}, not {expected.dtype}")
    wrong = actual != expected
    if wrong.any() and expected.dtype.kind in "fc":
        if tolerance is None:
            tolerance = TOLERANCES[np.finfo(expected.dtype).bits]
        largest = np.max(np.abs(expected), where=np.isfinite(expected), initial=0)
        with np.errstate(invalid="ignore"):
            wrong &= ~(np.abs(actual - expected) <= tolerance * largest)
        wrong &= ~(np.isnan(actual) & np.isnan(expected))
    if wrong.any():
        at = tuple(map(int, np.unravel_index(np.argmax(wrong), wrong.shape)))
        raise ValueError(
            f"{np.count_nonzero(wrong)} of {wrong.size} values differ; "
            f"at {at} it has {actual[at]}, not {expected[at]}"
        )
