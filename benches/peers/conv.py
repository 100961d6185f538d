"""Convolutions. Each peer gets its data, untimed, in the layouts that it is fastest with."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .case import Array, Call, Calls, Case
from .libraries import OnnxGraph, jax_call, torch_layout

OPS = [f"conv{rank}d{suffix}" for rank in (1, 2, 3) for suffix in ("", "_transpose")]
FEW_TAPS = 128
"""With more in one channel, transforms are far quicker than a plain loop over the taps."""
LONG_SUM = 3e8
"""The multiply-adds from which trying such a loop all the same takes seconds, or gigabytes."""


class Convolution:
    """A row in PyTorch's terms: channels first, and explicit padding."""

    def __init__(self, case: Case) -> None:
        if case.op not in [*OPS, "depthwise_conv2d"]:
            raise ValueError(f"unknown operation {case.op}")
        x, w, *bias = case.inputs
        self.rank = x.ndim - 2
        self.transposed = case.op.endswith("_transpose")
        self.channels_last = _is_last(case.param("data_format", "last"))
        self.x = np.moveaxis(x, -1, 1) if self.channels_last else x
        self.bias = bias
        self.groups: int = case.param("groups", 1)
        if case.op == "depthwise_conv2d":
            self.groups = w.shape[-1]
            w = np.moveaxis(w, -1, 0)[:, None]
        elif _is_last(case.param("filter_format", "last")):
            w = np.moveaxis(w, (-1, -2), (0, 1))
        self.w = np.ascontiguousarray(w)

        self.stride = self._per_axis(case.param("stride", 1))
        self.dilation = self._per_axis(case.param("dilation", 1))
        self.input_dilation = self._per_axis(case.param("input_dilation", 1))
        self.extent = [(k - 1) * d + 1 for k, d in zip(w.shape[2:], self.dilation, strict=True)]
        padding = case.param("padding", "same")
        self.pads = [self._pad(padding, axis) for axis in range(self.rank)]
        """Added to the input, or if transposed, cut from the full output."""

    def _per_axis(self, value: int | tuple[int, ...]) -> list[int]:
        return [value] * self.rank if isinstance(value, int) else list(value)

    def _pad(self, padding: Any, axis: int) -> tuple[int, int]:
        if isinstance(padding, int):
            return padding, padding
        if not isinstance(padding, str):
            return padding[axis][0], padding[axis][1]
        stride, extent = self.stride[axis], self.extent[axis]
        if self.transposed:
            total = {"same": extent - stride, "valid": min(extent - stride, 0)}[padding]
        else:
            length = (self.x.shape[2 + axis] - 1) * self.input_dilation[axis] + 1
            reach = (length - 1) // stride * stride + extent
            total = {"same": max(reach - length, 0), "valid": 0}[padding]
        low = max(total, 0) // 2
        return low, total - low

    def is_plain(self) -> bool:
        """Whether it does without what only JAX has: input dilation and cropping."""
        lows, highs = zip(*self.pads, strict=True)
        crops = min(lows) < 0 or (min(highs) < 0 and not self.transposed)
        return set(self.input_dilation) == {1} and not crops

    def is_filter(self) -> bool:
        """Whether it slides one centred kernel over one signal, image or volume."""
        centred = [((k - 1) / 2, (k - 1) / 2) for k in self.extent]
        return (
            self.x.shape[:2] == self.w.shape[:2] == (1, 1)
            and {*self.stride, *self.dilation, *self.input_dilation} == {1}
            and self.pads == centred
            and not (self.transposed or self.bias)
        )

    def is_for_transforms(self) -> bool:
        """Whether it is a filter so large that a library for networks need not try."""
        return self.is_filter() and self.w.size > FEW_TAPS and self.x.size * self.w.size > LONG_SUM

    def output_lengths(self) -> list[int]:
        axes = zip(self.x.shape[2:], self.stride, self.extent, map(sum, self.pads), strict=True)
        if self.transposed:
            return [(n - 1) * stride + extent - pad for n, stride, extent, pad in axes]
        return [(n + pad - extent) // stride + 1 for n, stride, extent, pad in axes]

    def in_row_layout(self, channels_first: Any) -> Array:
        y = np.asarray(channels_first)
        return np.moveaxis(y, 1, -1) if self.channels_last else y


def _is_last(channels: str) -> bool:
    return {"last": True, "first": False}[channels]


def with_torch(case: Case) -> Calls:
    conv = Convolution(case)
    if not conv.is_plain() or conv.is_for_transforms():
        return {}
    # PyTorch pads both ends alike. Uneven padding takes a padded copy or a cropped output.
    is_uneven = not conv.transposed and any(low != high for low, high in conv.pads)
    return {
        f"channels {'last' if last else 'first'}{', padded copy' if copy else ''}": _torch_call(
            conv, last, copy
        )
        for last, copy in itertools.product([False, True], [False, True] if is_uneven else [False])
    }


def _torch_call(conv: Convolution, channels_last: bool, padded_copy: bool) -> Call:
    import torch
    from torch.nn import functional

    x, w = torch_layout(conv.x, channels_last), torch_layout(conv.w, channels_last)
    rank = x.ndim - 2
    extra = rank - conv.rank
    stride, pads = [1] * extra + conv.stride, [(0, 0)] * extra + conv.pads
    options: dict[str, Any] = {
        "bias": torch.from_numpy(conv.bias[0]) if conv.bias else None,
        "stride": stride,
        "dilation": [1] * extra + conv.dilation,
        "groups": conv.groups,
    }

    skipped = [0] * rank
    run: Callable[[], Any]
    if conv.transposed:
        options["padding"] = [low for low, _ in pads]
        options["output_padding"] = [max(low - high, 0) for low, high in pads]
        run = partial(getattr(functional, f"conv_transpose{rank}d"), x, w, **options)
    elif padded_copy:
        forward = partial(getattr(functional, f"conv{rank}d"), weight=w, **options)
        widths = [width for pair in reversed(pads) for width in pair]

        def run() -> Any:
            return forward(functional.pad(x, widths))
    else:
        axes = list(zip(pads, stride, strict=True))
        skipped = [-(min(low - high, 0) // step) for (low, high), step in axes]
        options["padding"] = [low + n * s for ((low, _), s), n in zip(axes, skipped, strict=True)]
        run = partial(getattr(functional, f"conv{rank}d"), x, w, **options)

    kept = zip(skipped[extra:], conv.output_lengths(), strict=True)
    window = (..., *[0] * extra, *(slice(start, start + length) for start, length in kept))
    return Call(run, lambda y: conv.in_row_layout(y[window]))


def with_onnxruntime(case: Case) -> Calls:
    conv = Convolution(case)
    if not conv.is_plain() or conv.is_for_transforms() or conv.x.dtype != np.float32:
        return {}
    lows, highs = zip(*conv.pads, strict=True)
    attributes = {
        "strides": conv.stride,
        "dilations": conv.dilation,
        "group": conv.groups,
        "pads": [*lows, *(max(high, 0) for high in highs)],
    }
    if conv.transposed:
        attributes["output_padding"] = [max(-high, 0) for high in highs]
    graph = OnnxGraph()
    graph.node(
        "ConvTranspose" if conv.transposed else "Conv", "x", conv.w, *conv.bias, **attributes
    )
    return {f"{n} threads": graph.call(conv.x, n, conv.in_row_layout) for n in case.thread_counts()}


def with_jax(case: Case) -> Calls:
    from jax import lax

    conv = Convolution(case)
    if conv.is_for_transforms():
        return {}
    w, stride, spread, pads = conv.w, conv.stride, conv.input_dilation, conv.pads
    if conv.transposed:
        # The adjoint: spread the input by the stride, mirror the filters and swap their channels.
        grouped = w.reshape(conv.groups, -1, *w.shape[1:]).swapaxes(1, 2)
        w = np.flip(grouped.reshape(-1, *grouped.shape[2:]), tuple(range(2, w.ndim)))
        stride, spread = [1] * conv.rank, conv.stride
        pads = [(k - 1 - lo, k - 1 - hi) for k, (lo, hi) in zip(conv.extent, pads, strict=True)]
    axes = "DHW"[-conv.rank :]
    layouts = (f"N{axes}C", f"{axes}IO", f"N{axes}C")

    def convolve(x: Any, w: Any, *bias: Any) -> Any:
        y = lax.conv_general_dilated(
            x, w, stride, pads, spread, conv.dilation, layouts, conv.groups
        )
        return y + bias[0] if bias else y

    # XLA's CPU kernels are channels-last; any other layout only adds transposes.
    operands = [np.moveaxis(conv.x, 1, -1), np.moveaxis(w, (0, 1), (-1, -2)), *conv.bias]
    return {
        "compiled": jax_call(
            convolve, operands, lambda y: conv.in_row_layout(np.moveaxis(np.asarray(y), -1, 1))
        )
    }


def with_opencv(case: Case) -> Calls:
    import cv2

    conv = Convolution(case)
    if not conv.is_filter() or conv.rank == 3:
        return {}
    x, w = (np.atleast_2d(array[0, 0]) for array in (conv.x, conv.w))
    run = partial(cv2.filter2D, x, -1, w, borderType=cv2.BORDER_CONSTANT)
    return {"filter2D": Call(run, lambda y: conv.in_row_layout(y.reshape(conv.x.shape)))}


def with_scipy(case: Case) -> Calls:
    from scipy import fft, ndimage, signal

    conv = Convolution(case)
    if not conv.is_filter():
        return {}
    x, w = conv.x[0, 0], conv.w[0, 0]
    mirrored = np.flip(w).copy()

    def by_transforms(convolve: Callable[..., Array], workers: int) -> Array:
        with fft.set_workers(workers):
            return convolve(x, mirrored, "same")

    runs: dict[str, Callable[[], Any]] = {
        f"{convolve.__name__}, {n} workers": partial(by_transforms, convolve, n)
        for convolve in (signal.fftconvolve, signal.oaconvolve)
        for n in case.thread_counts()
    }
    if w.size <= FEW_TAPS:
        correlate = ndimage.correlate1d if conv.rank == 1 else ndimage.correlate
        runs["ndimage"] = partial(correlate, x, w, mode="constant")
    if conv.rank == 1 and not conv.is_for_transforms():
        runs["direct"] = partial(signal.convolve, x, mirrored, "same", "direct")
    return {
        name: Call(run, lambda y: conv.in_row_layout(y[None, None])) for name, run in runs.items()
    }
