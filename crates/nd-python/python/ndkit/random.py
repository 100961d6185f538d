"""Random numbers, with the methods of NumPy's `Generator`."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from . import _native
from ._function import native

if TYPE_CHECKING:
    from ._typing import Array, ArrayLike, DTypeLike, Ints, Out

__all__ = ["Generator", "default_rng"]


class Generator(_native.Stream):
    """A stream of random numbers from a seed of up to 128 bits."""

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


def default_rng(seed: int | None = None) -> Generator:
    """A generator from `seed`, or from the system's entropy."""
    return Generator(int.from_bytes(os.urandom(16)) if seed is None else seed)
