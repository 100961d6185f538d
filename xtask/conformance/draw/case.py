"""What a case is, how it is stored, and random inputs for one."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import ml_dtypes
import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]
T = TypeVar("T")

SIGNED = ("int8", "int16", "int32", "int64")
UNSIGNED = ("uint8", "uint16", "uint32", "uint64")
INTEGERS = SIGNED + UNSIGNED
FLOATS = ("float16", "float32", "float64")
COMPLEX = ("complex64", "complex128")
REAL = ("bool", *INTEGERS, *FLOATS)
NUMERIC = REAL + COMPLEX
BFLOAT16 = np.dtype(ml_dtypes.bfloat16)
SPECIAL_FLOATS = (math.nan, math.inf, -math.inf, 0.0, -0.0)


@dataclass(frozen=True)
class Tolerance:
    """The error allowed is the sum of these. With `relative` alone, zeros must match in sign."""

    relative: float = 0.0
    absolute: float = 0.0
    of_largest: float = 0.0


@dataclass(frozen=True)
class Shaped:
    """An expected tensor of which only the shape and the dtype are known."""

    shape: Sequence[int]
    dtype: npt.DTypeLike


@dataclass(frozen=True)
class Fails:
    """An expected error, by the name of its `ErrorKind`."""

    kind: str


@dataclass(frozen=True)
class Case:
    """One call. Arrays and NumPy scalars are tensors, Python numbers weak, dicts containers."""

    op: str
    arrays: Sequence[Any]
    expected: Any
    args: dict[str, Any] = field(default_factory=dict)
    tolerance: Tolerance = Tolerance()
    out: Any = None
    name: str = ""

    def encoded(self, number: int) -> dict[str, Any]:
        fields = {
            "op": self.op,
            "name": f"{self.op} {self.name or number}",
            "arrays": encode(self.arrays),
            "args": {name: encode(value) for name, value in self.args.items()},
            "out": encode(self.out),
            "tolerance": {name: value for name, value in asdict(self.tolerance).items() if value},
        }
        given = {name: value for name, value in fields.items() if value}
        return given | {"expected": encode(self.expected)}


def epsilon(dtype: npt.DTypeLike) -> float:
    """The distance from 1 to the next number of a dtype, or 0 for an exact one."""
    if np.dtype(dtype) == BFLOAT16:
        return 2.0**-7
    return float(np.finfo(np.dtype(dtype).name).eps) if np.dtype(dtype).kind in "fc" else 0.0


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return encode_array(np.asarray(value))
    match value:
        case np.dtype():
            return dtype_name(value)
        case Shaped(shape, dtype):
            return {"dtype": dtype_name(np.dtype(dtype)), "shape": [int(n) for n in shape]}
        case Fails(kind):
            return {"error": kind}
        case dict():
            return {"tree": flattened(value)}
        case list() | tuple():
            return [encode(item) for item in value]
        case complex():
            return {"complex": [encode(value.real), encode(value.imag)]}
        case float() if not math.isfinite(value):
            return str(value)
    return value


def flattened(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    leaves: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            leaves |= flattened(value, f"{prefix}{key}/")
        else:
            leaves[prefix + key] = encode(value)
    return leaves


def dtype_name(dtype: np.dtype[Any]) -> str:
    return dtype.str[1:] if dtype.kind in "SU" else dtype.name


def encode_array(array: Array) -> dict[str, Any]:
    flat = array.ravel()
    if flat.size > 1 and flat.tobytes() == flat[:1].tobytes() * flat.size:
        flat = flat[:1]
    if array.dtype.kind in "Mm":
        flat = flat.astype(np.int64)
    data = [encode_element(element) for element in flat]
    return {"dtype": dtype_name(array.dtype), "shape": list(array.shape), "data": data}


def encode_element(element: Any) -> Any:
    if isinstance(element, np.complexfloating):
        return [encode_element(element.real), encode_element(element.imag)]
    if isinstance(element, np.floating):
        # The shortest digits that identify it in its own precision.
        return encode(float(str(element)))
    item = element.item()
    return list(item) if isinstance(item, bytes) else encode(item)


@dataclass(frozen=True)
class Draw:
    """The source of randomness, and how many times the committed number of cases is wanted."""

    rng: np.random.Generator
    scale: int

    def times(self, count: int) -> range:
        return range(count * self.scale)

    def integer(self, low: int, high: int) -> int:
        """From `low` to `high`, both included."""
        return int(self.rng.integers(low, high + 1))

    def chance(self, probability: float = 0.5) -> bool:
        return bool(self.rng.random() < probability)

    def choice(self, options: Sequence[T]) -> T:
        return options[self.integer(0, len(options) - 1)]

    def shape(self, least_rank: int = 0, most_rank: int = 3, longest: int = 4) -> tuple[int, ...]:
        """Now and then an axis is empty."""
        rank = self.integer(least_rank, most_rank)
        return tuple(0 if self.chance(0.04) else self.integer(1, longest) for _ in range(rank))

    def array(self, shape: Sequence[int], dtype: npt.DTypeLike, special: float = 0.0) -> Array:
        """Small numbers with few digits. A share `special` is NaN, infinite, zero or extreme."""
        dtype = np.dtype(dtype)
        if dtype.kind == "b":
            return np.asarray(self.rng.random(shape) < 0.5)
        if dtype.kind == "c":
            values = np.empty(shape, dtype)
            values.real, values.imag = (self.array(shape, values.real.dtype, special) for _ in "ri")
            return values
        if dtype.kind in "iu":
            limits = np.iinfo(dtype.name)
            values = self.rng.integers(max(limits.min, -9), 10, shape, dtype)
            extremes = np.array([limits.min, limits.max, 0], dtype)
        else:
            values = np.asarray(self.rng.normal(0, 2, shape).round(2), dtype)
            extremes = np.array(SPECIAL_FLOATS, dtype)
        replaced = self.rng.random(shape) < special
        return np.where(replaced, extremes[self.rng.integers(0, len(extremes), shape)], values)
