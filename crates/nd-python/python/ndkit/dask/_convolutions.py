"""Convolutions. Each chunk of the result is computed from the part of the input that it sees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import ndkit as nd

from ._chunks import Chunked, boundaries, gathered, listed, sample
from ._function import like

_CHANNEL_FIRST = ("ncw", "nchw", "ncdhw", "channel_first")


@dataclass(frozen=True)
class _Piece:
    """How to get one range of outputs along one axis."""

    inputs: slice
    padding: tuple[int, int]
    # The outputs that are wanted, among those that this padding gives.
    kept: slice


@dataclass(frozen=True)
class _Axis:
    """One spatial axis of the whole convolution."""

    inputs: int
    outputs: int
    # The length of the kernel once it is dilated.
    kernel_span: int
    stride: int
    input_dilation: int
    transposed: bool

    def padding_before(self, padding: Any) -> int:
        if not isinstance(padding, str):
            return int(padding[0] if isinstance(padding, Sequence) else padding)
        if padding.upper() == "VALID":
            return 0
        spread = (self.inputs - 1) * self.input_dilation + 1
        windows, covered = (
            (self.inputs, self.outputs) if self.transposed else (self.outputs, spread)
        )
        return max((windows - 1) * self.stride + self.kernel_span - covered, 0) // 2

    def pieces(self, input_boundaries: list[int], padding: Any) -> list[_Piece]:
        """Cuts the outputs about where the inputs are cut."""
        grow, shrink = (self.stride, 1) if self.transposed else (self.input_dilation, self.stride)
        cuts = {min(cut * grow // shrink, self.outputs) for cut in input_boundaries[:-1]}
        piece = self._transposed_piece if self.transposed else self._forward_piece
        before = self.padding_before(padding)
        return [
            piece(start, stop, before) for start, stop in pairwise(sorted({*cuts, self.outputs}))
        ]

    def _nearest(self, first: int, last: int) -> tuple[int, int]:
        """The inputs from `first` to `last` that exist, or the nearest one."""
        first = min(max(first, 0), self.inputs - 1)
        return first, min(max(last, first), self.inputs - 1)

    def _forward_piece(self, start: int, stop: int, before: int) -> _Piece:
        low, high = (
            start * self.stride - before,
            (stop - 1) * self.stride - before + self.kernel_span - 1,
        )
        first, last = self._nearest(low // self.input_dilation, high // self.input_dilation)
        # Where the first window starts inside the inputs, whole windows are added and then dropped.
        extra = max(-((first * self.input_dilation - low) // self.stride), 0)
        padding = (
            first * self.input_dilation - low + extra * self.stride,
            max(high - last * self.input_dilation, 0),
        )
        return _Piece(slice(first, last + 1), padding, slice(extra, extra + stop - start))

    def _transposed_piece(self, start: int, stop: int, before: int) -> _Piece:
        low, high = start + before, stop + before
        first, last = self._nearest(
            (low - self.kernel_span + self.stride) // self.stride, (high - 1) // self.stride
        )
        skipped, surplus = low - first * self.stride, last * self.stride + self.kernel_span - high
        padding, extra = (min(skipped, 0), min(surplus, 0)), max(skipped, 0)
        return _Piece(slice(first, last + 1), padding, slice(extra, extra + stop - start))


def _per_axis(option: Any, rank: int) -> list[Any]:
    items = listed(option)
    return items * rank if len(items) == 1 else items


def _convolve(
    function: Any,
    x: Chunked,
    filters: Any,
    strides: Any = 1,
    padding: Any = "VALID",
    **options: Any,
) -> Chunked:
    output_shape = options.pop("output_shape", None)
    if output_shape is not None and len(listed(output_shape)) == x.ndim:
        if output_shape[0] != x.shape[0]:
            raise ValueError(
                f"{function.__name__}: `output_shape` {output_shape} must start with the batch of "
                f"shape {x.shape}"
            )
        output_shape = (0, *output_shape[1:])
    # An empty batch checks every argument, and tells the shape and the dtype.
    empty = function(
        nd.empty((0, *x.shape[1:]), x.dtype), filters, strides, padding, **options,
        **({} if output_shape is None else {"output_shape": output_shape}),
    )  # fmt: skip
    if 0 in x.shape or 0 in empty.shape[1:]:
        raise ValueError(f"shape {x.shape} or its result has no elements to divide into chunks")

    rank = x.ndim - 2
    channels = 1 if options.get("data_format", "").lower() in _CHANNEL_FIRST else x.ndim - 1
    spatial = [axis for axis in range(1, x.ndim) if axis != channels]
    kernel = (
        filters.shape[2:]
        if options.get("filter_format", "").lower() in _CHANNEL_FIRST
        else filters.shape
    )
    dilations = _per_axis(options.get("dilations", 1), rank)
    x, pieces = x.rechunk({channels: -1}), {}
    chunks = [x.chunks[0], *((length,) for length in empty.shape[1:])]
    for i, axis in enumerate(spatial):
        geometry = _Axis(
            inputs=x.shape[axis],
            outputs=empty.shape[axis],
            kernel_span=(kernel[i] - 1) * dilations[i] + 1,
            stride=_per_axis(strides, rank)[i],
            input_dilation=_per_axis(options.get("x_dilations", 1), rank)[i],
            transposed=function.__name__.endswith("_transpose"),
        )
        pieces[axis] = geometry.pieces(boundaries(x, axis), _per_axis(padding, rank)[i])
        chunks[axis] = tuple(piece.kept.stop - piece.kept.start for piece in pieces[axis])
        x = gathered(x, axis, [piece.inputs for piece in pieces[axis]])
    convolution = partial(function, filters=filters, strides=strides, **options)
    return x.map_blocks(
        partial(_block, convolution, pieces),
        chunks=chunks,
        meta=sample(empty, x.ndim),
        token=function.__name__,
    )


def _block(
    convolution: Callable[..., nd.Array],
    pieces: dict[int, list[_Piece]],
    x: Any,
    block_id: Sequence[int] = (),
) -> Any:
    own = {axis: along[block_id[axis]] for axis, along in pieces.items()}
    result = convolution(x, padding=[piece.padding for piece in own.values()])
    return np.asarray(
        result[tuple(own[axis].kept if axis in own else slice(None) for axis in range(x.ndim))]
    )


conv1d = like(nd.conv1d, _convolve)
conv2d = like(nd.conv2d, _convolve)
conv3d = like(nd.conv3d, _convolve)
depthwise_conv2d = like(nd.depthwise_conv2d, _convolve)
conv1d_transpose = like(nd.conv1d_transpose, _convolve)
conv2d_transpose = like(nd.conv2d_transpose, _convolve)
conv3d_transpose = like(nd.conv3d_transpose, _convolve)
