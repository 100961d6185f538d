"""The methods that arrays and containers share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self, cast

from . import _handwritten
from ._generated import conv, create, fft, integrate, linalg, math, reduce, shape, sort

if TYPE_CHECKING:
    from ._typing import Ints


def _as_one(integers: tuple[Ints, ...]) -> tuple[Any, ...]:
    """No argument or one, for a function that takes a list."""
    return (integers,) if len(integers) > 1 else integers


class Methods(
    conv.ConvMethods,
    create.CreateMethods,
    fft.FftMethods,
    integrate.IntegrateMethods,
    linalg.LinalgMethods,
    math.MathMethods,
    reduce.ReduceMethods,
    shape.ShapeMethods,
    sort.SortMethods,
    _handwritten.HandwrittenMethods,
):
    def reshape(self, *lengths: Ints, **options: Any) -> Self:
        """`reshape`, with the shape as one argument or as several."""
        return cast("Self", shape.reshape(cast("Any", self), *_as_one(lengths), **options))

    def transpose(self, *axes: Ints, **options: Any) -> Self:
        """`transpose`, with the axes as one argument or as several."""
        return cast("Self", _handwritten.transpose(cast("Any", self), *_as_one(axes), **options))
