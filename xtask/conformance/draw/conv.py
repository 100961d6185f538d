"""Cases of `nd-conv`. JAX computes the convolutions and the pooling, in double precision."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax import lax

from .case import BFLOAT16, NUMERIC, REAL, Array, Case, Draw, Fails, Tolerance, epsilon
from .conv_examples import worked_examples

Sides = list[tuple[int, int]]

BATCH = 40
"""Cases that XLA compiles as one program, since starting its compiler takes longest."""


def cases(draw: Draw) -> Iterator[Case]:
    # XLA's simplifier aborts on some convolutions whose kernel is larger than their input.
    os.environ["XLA_FLAGS"] = "--xla_disable_hlo_passes=algsimp"
    jax.config.update("jax_enable_x64", True)
    yield from worked_examples()
    yield from refusals()
    pending = [convolution(draw, SMALL) for _ in draw.times(195)]
    # Only fresh cases are large: the committed ones must stay small files.
    pending += [convolution(draw, LARGE) for _ in range(2 + 10 * (draw.scale - 1))]
    pending += [convolution(draw, FILTERED) for _ in range(8 * (draw.scale - 1))]
    pending += [pooling(draw) for _ in range(24 + 6 * (draw.scale - 1))]
    for first in range(0, len(pending), BATCH):
        yield from computed(pending[first : first + BATCH])
    for _ in draw.times(24):
        yield from sequences(draw, 12)
    for _ in range(draw.scale):
        yield from sequences(draw, 700)


@dataclass(frozen=True)
class Sizes:
    """The longest input of each rank, the channel counts, and bounds on the values in a case."""

    longest: tuple[int, int, int]
    channels: tuple[int, ...]
    values: range
    long_kernels: float = 0.15


SMALL = Sizes((24, 8, 5), (1, 1, 2, 3, 5), range(350))
LARGE = Sizes((900, 30, 10), (1, 3, 8, 17, 24, 40, 70), range(6_000, 20_000))
FILTERED = Sizes((6000, 120, 27), (1, 1, 1, 2), range(4_000, 30_000), long_kernels=1.0)


@dataclass(frozen=True)
class Layer:
    """A forward convolution of channel-last data, with the argument that gave its padding."""

    batch: int
    lengths: list[int]
    kernel: list[int]
    stride: list[int]
    dilation: list[int]
    input_dilation: list[int]
    padding: str | int | Sides
    groups: int
    inputs: int
    outputs: int

    def spans(self) -> list[int]:
        return [(k - 1) * d + 1 for k, d in zip(self.kernel, self.dilation, strict=True)]

    def dilated(self) -> list[int]:
        return [(n - 1) * d + 1 for n, d in zip(self.lengths, self.input_dilation, strict=True)]

    def sides(self) -> Sides:
        if isinstance(self.padding, str):
            return list(
                lax.padtype_to_pads(self.dilated(), self.spans(), self.stride, self.padding)
            )
        if isinstance(self.padding, int):
            return [(self.padding, self.padding)] * len(self.lengths)
        return self.padding

    def output_lengths(self) -> list[int]:
        axes = zip(self.dilated(), self.sides(), self.spans(), self.stride, strict=True)
        return [(n + sum(sides) - span) // stride + 1 for n, sides, span, stride in axes]

    def shapes(self) -> list[tuple[int, ...]]:
        """Of the input, the filters and the output."""
        return [
            (self.batch, *self.lengths, self.groups * self.inputs),
            (*self.kernel, self.inputs, self.groups * self.outputs),
            (self.batch, *self.output_lengths(), self.groups * self.outputs),
        ]

    def __call__(self, x: Any, filters: Any) -> Any:
        axes = "DHW"[-len(self.lengths) :]
        layouts = (f"N{axes}C", f"{axes}IO", f"N{axes}C")
        dilations = (self.input_dilation, self.dilation)
        return lax.conv_general_dilated(
            x, filters, self.stride, self.sides(), *dilations, layouts, self.groups
        )


def draw_layer(draw: Draw, sizes: Sizes, kind: str) -> Layer:
    while True:
        rank = 2 if kind == "depthwise" else draw.integer(1, 3)

        def sometimes(probability: float, most: int, rank: int = rank) -> list[int]:
            is_used = draw.chance(probability)
            return [draw.integer(1, most) if is_used else 1 for _ in range(rank)]

        longest = sizes.longest[rank - 1]
        pairs = [(draw.integer(-1, 3), draw.integer(-1, 3)) for _ in range(rank)]
        paddings: list[str | int | Sides] = ["SAME", "SAME", "VALID", draw.integer(0, 2), pairs]
        groups, inputs, outputs = (draw.choice(sizes.channels) for _ in range(3))
        is_grouped = kind in ("depthwise", "pool")
        layer = Layer(
            batch=draw.choice((1, 1, 2, 3)),
            lengths=[draw.integer(1, longest) for _ in range(rank)],
            kernel=sometimes(0.9, max(longest // 3, 4) if draw.chance(sizes.long_kernels) else 4),
            stride=sometimes(0.6 if kind == "transposed" else 0.4, 4),
            dilation=sometimes(0.25, 3),
            input_dilation=sometimes(0.25 if kind in ("forward", "depthwise") else 0, 3),
            padding=draw.choice(paddings),
            groups=groups if is_grouped else sometimes(0.3, 4)[0],
            inputs=1 if is_grouped else inputs,
            outputs=1 if is_grouped else outputs,
        )
        if min(layer.output_lengths()) > 0 and sum(map(math.prod, layer.shapes())) in sizes.values:
            return layer


def widened(array: Array) -> Array:
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)


def narrowed(exact: Any, dtype: np.dtype[Any]) -> Array:
    """Integers wrap."""
    array = np.asarray(exact)
    return (array.round().astype(np.int64) if dtype.kind in "biu" else array).astype(dtype)


def tolerance(dtype: np.dtype[Any]) -> Tolerance:
    step = epsilon(dtype)
    return Tolerance(of_largest=max(step, 2e-5) if step > 1e-10 else 1e-12 if step else 0.0)


def draw_dtype(draw: Draw) -> np.dtype[Any]:
    return np.dtype(draw.choice((*NUMERIC, BFLOAT16, *["float32"] * 16, *["float64"] * 6)))


@dataclass(frozen=True)
class Pending:
    """A function for JAX, its arguments, and what makes cases of its result."""

    function: Callable[..., Any]
    arrays: list[Array]
    finish: Callable[[Any], Iterator[Case]]


def computed(batch: list[Pending]) -> Iterator[Case]:
    def run(arguments: list[list[Any]]) -> list[Any]:
        return [job.function(*arrays) for job, arrays in zip(batch, arguments, strict=True)]

    compiled = jax.jit(run, compiler_options={"xla_backend_optimization_level": 0})
    results = jax.device_get(compiled([[widened(a) for a in job.arrays] for job in batch]))
    for job, result in zip(batch, results, strict=True):
        yield from job.finish(result)


def convolution(draw: Draw, sizes: Sizes) -> Pending:
    kind = draw.choice(("forward",) * 5 + ("transposed",) * 4 + ("depthwise",))
    layer, dtype = draw_layer(draw, sizes, kind), draw_dtype(draw)
    rank, (source, filters_shape, target) = len(layer.lengths), layer.shapes()
    args: dict[str, Any] = {"padding": layer.padding, "stride": layer.stride}
    args |= {"dilation": layer.dilation, "direct": draw.chance(0.1)}
    filters = draw.array(filters_shape, dtype)
    is_transposed = kind == "transposed"
    x = draw.array(target if is_transposed else source, dtype)
    if is_transposed:
        args["output_shape"] = output_shape(draw, layer)
    else:
        args["input_dilation"] = layer.input_dilation

    def adjoint(y: Any, w: Any) -> Any:
        return jax.linear_transpose(lambda x: layer(x, w), np.zeros(source, y.dtype))(y)[0]

    def finish(y: Array, x: Array = x, filters: Array = filters) -> Iterator[Case]:
        if draw.chance():
            args["bias"] = draw.array(y.shape[-1:], dtype)
            y = y + widened(args["bias"])
        if draw.chance():
            args["data_format"], x, y = "first", np.moveaxis(x, -1, 1), np.moveaxis(y, -1, 1)
        if args.get("output_shape") and draw.chance(0.3):
            args["output_shape"] = list(y.shape)
        if draw.chance():
            args["filter_format"], filters = "first", np.moveaxis(filters, (-1, -2), (0, 1))
        if kind == "depthwise":
            op, filters = "depthwise_conv2d", filters.squeeze(1 if "filter_format" in args else 2)
        else:
            op, args["groups"] = f"conv{rank}d" + "_transpose" * is_transposed, layer.groups
        yield Case(op, [x, filters], narrowed(y, dtype), args, tolerance(dtype))

    return Pending(adjoint if is_transposed else layer, [x, filters], finish)


def output_shape(draw: Draw, layer: Layer) -> list[int] | None:
    """The lengths of the forward input, which may be left out if they are the default."""
    axes = zip(layer.output_lengths(), layer.stride, layer.spans(), layer.sides(), strict=True)
    defaults = [
        {"SAME": n * stride, "VALID": n * stride + max(span - stride, 0)}.get(
            str(layer.padding), (n - 1) * stride + span - sum(sides)
        )
        for n, stride, span, sides in axes
    ]
    return None if defaults == layer.lengths and draw.chance(0.8) else layer.lengths


def pooling(draw: Draw) -> Pending:
    layer, dtype = draw_layer(draw, SMALL, "pool"), np.dtype(draw.choice((*REAL, BFLOAT16)))
    rank, x = len(layer.lengths), draw.array(layer.shapes()[0], dtype)
    args: dict[str, Any] = {"window": layer.kernel, "stride": layer.stride}
    args |= {"dilation": layer.dilation, "padding": layer.padding}
    args |= {"ceil_mode": draw.chance(0.3), "data_format": draw.choice(("first", "last"))}
    overhang = []
    for axis, (n, (low, high)) in enumerate(
        zip(layer.output_lengths(), layer.sides(), strict=True)
    ):
        stride, length = layer.stride[axis], layer.lengths[axis]
        is_inexact = (length + low + high - layer.spans()[axis]) % stride != 0
        overhang.append(stride * (args["ceil_mode"] and is_inexact and n * stride < length + low))

    def pool(values: Any, margin: float, fold: Callable[..., Any], identity: float) -> Any:
        padded = lax.pad(values, margin, [(0, 0, 0), *((*s, 0) for s in layer.sides()), (0, 0, 0)])
        padded = lax.pad(padded, identity, [(0, extra, 0) for extra in [0, *overhang, 0]])
        window, stride, dilation = (
            (1, *n, 1) for n in (layer.kernel, layer.stride, layer.dilation)
        )
        return lax.reduce_window(padded, identity, fold, window, stride, "VALID", None, dilation)

    def folds(x: Any, ones: Any) -> list[Any]:
        sums = [
            pool(values, margin, lax.add, 0.0)
            for values, margin in ((x, 0.0), (ones, 0.0), (ones, 1.0))
        ]
        return [pool(x, -math.inf, lax.max, -math.inf), *sums]

    def case(op: str, expected: Array | None, **more: Any) -> Case:
        def formatted(array: Array) -> Array:
            return np.moveaxis(array, -1, 1) if args["data_format"] == "first" else array

        result = Fails("Value") if expected is None else formatted(expected)
        share = 0.0 if op == "max" or expected is None else 4 * epsilon(expected.dtype)
        close = Tolerance(absolute=1e-30 + share * float(abs(widened(x)).max()))
        return Case(f"{op}_pool{rank}d", [formatted(x)], result, args | more, close)

    def finish(folded: list[Array]) -> Iterator[Case]:
        largest, sums, counts, padded_counts = folded
        mean_dtype = np.dtype(np.float64) if dtype.kind in "biu" else dtype
        yield case("max", narrowed(largest, dtype) if counts.all() else None)
        yield case("avg", (sums / counts).astype(mean_dtype) if counts.all() else None)
        yield case("avg", (sums / padded_counts).astype(mean_dtype), count_include_pad=True)

    return Pending(folds, [x, np.ones(x.shape)], finish)


def sequences(draw: Draw, longest: int) -> Iterator[Case]:
    dtype, mode = draw_dtype(draw), draw.choice((None, "full", "same", "valid"))
    special = 0.1 if longest < 100 and dtype.kind == "f" and draw.chance(0.3) else 0.0
    a, v = (draw.array([draw.integer(1, longest)], dtype, special) for _ in "av")
    args: dict[str, Any] = {"mode": mode} if mode else {}
    for op in ("convolve", "correlate"):
        expected = narrowed(getattr(np, op)(widened(a), widened(v), **args), dtype)
        yield Case(op, [a, v], expected, args, tolerance(dtype))


def refusals() -> Iterator[Case]:
    x, filters = np.ones((1, 4, 4, 2)), np.ones((3, 3, 2, 2))
    mistakes: list[tuple[str, dict[str, Any]]] = [
        ("Value", {"stride": 0}),
        ("Value", {"dilation": [1, 1, 1]}),
        ("Shape", {"dilation": 2}),
        ("Shape", {"groups": 3}),
        ("Shape", {"bias": np.ones(3)}),
        ("Shape", {"data_format": "first"}),
        ("Overflow", {"padding": 2**62}),
    ]
    for kind, args in mistakes:
        yield Case("conv2d", [x, filters], Fails(kind), args)
    yield Case("conv3d", [x, filters], Fails("Shape"))
    yield Case("conv2d", [x[:0], filters], np.ones((0, 2, 2, 2)))
    yield Case("conv2d_transpose", [x, filters], Fails("Shape"), {"output_shape": [6, 7]})
    yield Case("convolve", [np.ones(0), np.ones(2)], Fails("Shape"))
