"""Pooling without padding. A peer runs in both layouts if it has both."""

from functools import partial
from typing import Any

import numpy as np

from .case import Array, Call, Calls, Case
from .libraries import OnnxGraph, jax_call, torch_layout

OPS = [f"{kind}_pool{rank}d" for kind in ("max", "avg") for rank in (1, 2, 3)]
OPENCV_MOST_CHANNELS = 128


class Pooling:
    """A row with its channels first."""

    def __init__(self, case: Case) -> None:
        [x] = case.inputs
        self.kind, self.rank = case.op[:3], x.ndim - 2
        self.channel_axis = {"first": 1, "last": -1}[case.param("data_format", "last")]
        self.x = np.moveaxis(x, self.channel_axis, 1)
        self.window: int = case.param("window")
        self.stride: int = case.param("stride", self.window)

    def in_row_layout(self, y: Any, channel_axis: int = 1) -> Array:
        return np.moveaxis(np.asarray(y), channel_axis, self.channel_axis)


def with_torch(case: Case) -> Calls:
    from torch.nn import functional

    pool = Pooling(case)

    def call(channels_last: bool) -> Call:
        x = torch_layout(pool.x, channels_last)
        extra = x.ndim - pool.x.ndim
        window, stride = ([1] * extra + [n] * pool.rank for n in (pool.window, pool.stride))
        run = partial(getattr(functional, f"{pool.kind}_pool{x.ndim - 2}d"), x, window, stride)
        return Call(run, lambda y: pool.in_row_layout(y[:, :, 0] if extra else y))

    return {"channels first": call(False), "channels last": call(True)}


def with_onnxruntime(case: Case) -> Calls:
    """It takes channels first alone, and picks its own layout inside."""
    pool = Pooling(case)
    if pool.x.dtype != np.float32:
        return {}
    graph = OnnxGraph()
    graph.node(
        {"max": "MaxPool", "avg": "AveragePool"}[pool.kind],
        "x",
        kernel_shape=[pool.window] * pool.rank,
        strides=[pool.stride] * pool.rank,
    )
    return {f"{n} threads": graph.call(pool.x, n, pool.in_row_layout) for n in case.thread_counts()}


def with_jax(case: Case) -> Calls:
    from jax import lax

    pool = Pooling(case)

    def call(channel_axis: int) -> Call:
        window, stride = ([1] + [n] * pool.rank for n in (pool.window, pool.stride))
        window.insert(channel_axis, 1)
        stride.insert(channel_axis, 1)

        def run(x: Any) -> Any:
            if pool.kind == "max":
                return lax.reduce_window(x, -np.inf, lax.max, window, stride, "VALID")
            sums = lax.reduce_window(x, 0.0, lax.add, window, stride, "VALID")
            return sums / pool.window**pool.rank

        x = np.moveaxis(pool.x, 1, channel_axis)
        return jax_call(run, [x], lambda y: pool.in_row_layout(y, channel_axis))

    return {"channels first": call(1), "channels last": call(pool.rank + 1)}


def with_opencv(case: Case) -> Calls:
    """Image by image: a dilation or a box filter, of which every `stride`th value is kept."""
    import cv2

    pool = Pooling(case)
    batch, channels, *sides = pool.x.shape
    if pool.rank != 2:
        return {}
    size = (pool.window, pool.window)
    kept = tuple(slice(0, side - pool.window + 1, pool.stride) for side in sides)
    height, width = (len(range(side)[part]) for side, part in zip(sides, kept, strict=True))
    element = np.ones(size, np.uint8)

    def one(image: Array) -> Array:
        if pool.kind == "max":
            return np.ascontiguousarray(cv2.dilate(image, element, anchor=(0, 0))[kept])
        if pool.stride == pool.window:
            tiled = image[: height * pool.window, : width * pool.window]
            return cv2.resize(tiled, (width, height), interpolation=cv2.INTER_AREA)
        return np.ascontiguousarray(cv2.blur(image, size, anchor=(0, 0))[kept])

    planes = list(np.ascontiguousarray(pool.x).reshape(-1, *sides))
    calls = {
        "channels first": Call(
            lambda: [one(plane) for plane in planes],
            lambda y: pool.in_row_layout(np.reshape(y, (batch, channels, height, width))),
        )
    }
    if channels <= OPENCV_MOST_CHANNELS:
        images = list(np.ascontiguousarray(np.moveaxis(pool.x, 1, -1)))
        calls["channels last"] = Call(
            lambda: [one(image) for image in images],
            lambda y: pool.in_row_layout(np.reshape(y, (batch, height, width, channels)), -1),
        )
    return calls


def with_scipy(case: Case) -> Calls:
    """Its filters visit every position, so they compete only where the stride is 1."""
    from scipy import ndimage

    pool = Pooling(case)
    if pool.stride != 1:
        return {}
    function = {"max": ndimage.maximum_filter, "avg": ndimage.uniform_filter}[pool.kind]
    before, after = pool.window // 2, (pool.window - 1) // 2
    kept = (..., *(slice(before, side - after) for side in pool.x.shape[2:]))
    x, axes = np.ascontiguousarray(pool.x), range(2, pool.x.ndim)
    run = partial(function, x, pool.window, axes=tuple(axes))
    return {"ndimage": Call(run, lambda y: pool.in_row_layout(y[kept]))}
