"""Random numbers, with the methods of NumPy's `Generator`."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, SupportsIndex

from . import _native
from ._function import native

if TYPE_CHECKING:
    from ._typing import Array, ArrayLike, DTypeLike, Ints, Out

__all__ = ["Generator", "default_rng"]


class Generator(_native.GeneratorBase):
    """A stream of random numbers from a seed of up to 128 bits.

    A copy or a pickle continues the same stream on its own.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (type(self), self._state()), vars(self) or None

    @native
    def random(
        self, size: Ints | None = None, dtype: DTypeLike | None = None, out: Out = None
    ) -> Array:
        """Floats from 0 up to but not including 1."""

    @native
    def uniform(
        self,
        low: float = 0.0,
        high: float = 1.0,
        size: Ints | None = None,
        *,
        dtype: DTypeLike | None = None,
        out: Out = None,
    ) -> Array:
        """Floats from `low` up to `high`."""

    @native
    def standard_normal(
        self, size: Ints | None = None, dtype: DTypeLike | None = None, out: Out = None
    ) -> Array:
        """Normal floats with mean 0 and standard deviation 1."""

    @native
    def normal(
        self,
        loc: float = 0.0,
        scale: float = 1.0,
        size: Ints | None = None,
        *,
        dtype: DTypeLike | None = None,
        out: Out = None,
    ) -> Array:
        """Normal floats with mean `loc` and standard deviation `scale`."""

    @native
    def integers(
        self,
        low: int,
        high: int | None = None,
        size: Ints | None = None,
        dtype: DTypeLike | None = None,
        endpoint: bool = False,
        *,
        out: Out = None,
    ) -> Array:
        """Integers from `low` up to `high`, or from 0 up to a lone argument."""

    @native
    def permutation(self, x: ArrayLike, axis: int = 0, *, out: Out = None) -> Array:
        """`x` shuffled along `axis`, or the numbers below an integer `x` shuffled."""


def _unpickle(kind: type[Generator], state: bytes) -> Generator:
    """Stored pickles name this function, so its name and its arguments must stay."""
    generator = _native.GeneratorBase.__new__(kind, 0)
    generator._resume(state)
    return generator


def default_rng(seed: SupportsIndex | Generator | None = None) -> Generator:
    """A generator from `seed`, or from the system's entropy. A generator is returned as it is."""
    if isinstance(seed, Generator):
        return seed
    return Generator(int.from_bytes(os.urandom(16)) if seed is None else seed)
