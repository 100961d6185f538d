"""The methods that arrays and containers share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self, cast

from . import _handwritten
from ._generated import conv, create, fft, integrate, linalg, math, reduce, shape, sort

if TYPE_CHECKING:
    from ._typing import Ints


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
        if lengths:
            options["shape"] = lengths[0] if len(lengths) == 1 else lengths
        return cast("Self", shape.reshape(cast("Any", self), **options))

    def transpose(self, *axes: Ints, **options: Any) -> Self:
        """`transpose`, with the axes as one argument or as several."""
        if axes:
            options["axes"] = axes[0] if len(axes) == 1 else axes
        return cast("Self", _handwritten.transpose(cast("Any", self), **options))
