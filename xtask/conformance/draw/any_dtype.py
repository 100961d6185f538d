"""Arrays of every dtype, for operations that only move or compare elements."""

from collections.abc import Sequence

import numpy as np

from .case import NUMERIC, Array, Draw

STORED = ("U3", "S2", "datetime64[s]", "timedelta64[ms]")
WORDS = ("", "a", "ab", "abc", "b", "Zz", "~")


def any_dtype(draw: Draw) -> str:
    return draw.choice((*NUMERIC, "float32", "float64", *STORED))


def any_array(draw: Draw, shape: Sequence[int], dtype: str | None = None) -> Array:
    """NaN, NaT, infinities, signed zeros and empty strings are among the elements."""
    chosen = np.dtype(dtype or any_dtype(draw))
    if chosen.kind in "SU":
        words = (*WORDS, "é", "漢字") if chosen.kind == "U" else WORDS
        return np.array(draw.rng.choice(words, shape), chosen)
    if chosen.kind in "Mm":
        counts = draw.array(shape, "int64")
        return np.where(counts > 6, np.iinfo(np.int64).min, counts).view(chosen)
    return draw.array(shape, chosen, special=0.3)


def any_axis(draw: Draw, rank: int) -> int:
    return draw.integer(-rank, rank - 1)
