"""Questions about dtypes and about the library, as the Array API standard puts them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _native
from ._native import DType

if TYPE_CHECKING:
    from ._typing import Array, DTypeLike

__all__ = ["__array_namespace_info__", "can_cast", "finfo", "iinfo", "isdtype", "result_type"]

API_VERSIONS = ("2021.12", "2022.12", "2023.12", "2024.12", "2025.12")

_KINDS = {
    "bool": "b",
    "signed integer": "i",
    "unsigned integer": "u",
    "integral": "iu",
    "real floating": "f",
    "complex floating": "c",
    "numeric": "iufc",
}

_STANDARD_DTYPES = (
    "bool",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *("float32", "float64", "complex64", "complex128"),
)

# The bits of the fraction, and the greatest exponent.
_FLOAT_FORMATS = {
    "float16": (10, 15),
    "bfloat16": (7, 127),
    "float32": (23, 127),
    "float64": (52, 1023),
}


def check_device(device: object) -> None:
    if device is not None and device != "cpu":
        raise ValueError(f'the only device is "cpu", not {device!r}')


def _dtype_of(value: Any) -> DType:
    is_array = hasattr(value, "dtype") and not isinstance(value, type)
    return DType(value.dtype if is_array else value)


def result_type(*arrays_and_dtypes: Array | DTypeLike | complex) -> DType:
    """The dtype in which the arguments are combined. A Python number counts only by its kind."""
    weak = (bool, int, float, complex)
    dtypes = [_dtype_of(value) for value in arrays_and_dtypes if type(value) not in weak]
    return _native.promote(dtypes, [value for value in arrays_and_dtypes if type(value) in weak])


def can_cast(from_: Array | DTypeLike, to: DTypeLike, /) -> bool:
    """Whether promotion leads from the first dtype to the second."""
    dtypes = [_dtype_of(from_), DType(to)]
    try:
        return _native.promote(dtypes, []) == dtypes[1]
    except TypeError:
        return False


def isdtype(dtype: DTypeLike, kind: DTypeLike | tuple[DTypeLike, ...]) -> bool:
    """Whether `dtype` is `kind`, is of that kind, such as "integral", or is any of a tuple."""
    dtype = DType(dtype)
    if isinstance(kind, tuple):
        return any(isdtype(dtype, one) for one in kind)
    if not isinstance(kind, str):
        return dtype == DType(kind)
    if kind not in _KINDS:
        raise ValueError(f"{kind!r} is not one of the kinds {list(_KINDS)}")
    return dtype.kind in _KINDS[kind]


@dataclass(frozen=True)
class FloatInfo:
    """The limits of a floating-point dtype."""

    bits: int
    eps: float
    max: float
    min: float
    smallest_normal: float
    dtype: DType


@dataclass(frozen=True)
class IntegerInfo:
    """The limits of an integer dtype."""

    bits: int
    max: int
    min: int
    dtype: DType


def finfo(type: Array | DTypeLike, /) -> FloatInfo:
    """The limits of a floating-point dtype, or of the parts of a complex one."""
    dtype = _dtype_of(type)
    if dtype.kind == "c":
        dtype = DType(f"f{dtype.itemsize // 2}")
    if dtype.kind != "f":
        raise ValueError(f"{dtype} is not a floating-point dtype")
    fraction, exponent = _FLOAT_FORMATS[dtype.name]
    eps = 2.0**-fraction
    greatest = (2 - eps) * 2.0**exponent
    return FloatInfo(8 * dtype.itemsize, eps, greatest, -greatest, 2.0 ** (1 - exponent), dtype)


def iinfo(type: Array | DTypeLike, /) -> IntegerInfo:
    """The limits of an integer dtype."""
    dtype = _dtype_of(type)
    if dtype.kind not in "iu":
        raise ValueError(f"{dtype} is not an integer dtype")
    bits = 8 * dtype.itemsize
    least = -(2 ** (bits - 1)) if dtype.kind == "i" else 0
    return IntegerInfo(bits, least + 2**bits - 1, least, dtype)


class Info:
    """The standard's inspection namespace."""

    def capabilities(self) -> dict[str, bool | int]:
        """Which of the standard's optional features there are."""
        return {
            "boolean indexing": True,
            "data-dependent shapes": True,
            "max dimensions": _native.MAX_RANK,
        }

    def default_device(self) -> str:
        """The CPU."""
        return "cpu"

    def devices(self) -> tuple[str, ...]:
        """The CPU alone."""
        return ("cpu",)

    def default_dtypes(self, *, device: str | None = None) -> dict[str, DType]:
        """The dtype that each kind of Python number gets, and that of indices."""
        check_device(device)
        return {
            "real floating": _native.float64,
            "complex floating": _native.complex128,
            "integral": _native.int64,
            "indexing": _native.int64,
        }

    def dtypes(
        self, *, device: str | None = None, kind: str | tuple[str, ...] | None = None
    ) -> dict[str, DType]:
        """The dtypes of the standard, or those of some kinds, by name."""
        check_device(device)
        return {
            name: DType(name) for name in _STANDARD_DTYPES if kind is None or isdtype(name, kind)
        }


def __array_namespace_info__() -> Info:
    """What this library supports, in the terms of the Array API standard."""
    return Info()
