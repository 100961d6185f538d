"""The worked examples of Ivy's convolution pages and of `docs/convolution.md`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .case import Array, Case, Fails, Shaped, Tolerance

CLOSE = Tolerance(of_largest=1e-6)


def worked_examples() -> Iterator[Case]:
    yield from conventions()
    yield from forward_1d()
    yield from forward_3d()
    yield from transposed_1d()
    yield from transposed_2d()
    yield from transposed_3d()


def floats(values: Any, *shape: int) -> Array:
    array = np.array(values, np.float32)
    return array.reshape(shape) if shape else array


def ones(*shape: int, value: float = 1.0) -> Array:
    """Also stands in for the random inputs of the examples that show only a shape."""
    return np.full(shape, value, np.float32)


def shaped(*shape: int) -> Shaped:
    return Shaped(shape, np.float32)


def example(op: str, name: str, arrays: list[Any], expected: Any, **args: Any) -> Case:
    out = args.pop("out", None)
    return Case(op, arrays, expected, args, CLOSE, out, f"example {name}")


def conventions() -> Iterator[Case]:
    arrays = [floats([1, 2, 3], 1, 3, 1), floats([1, 10, 100], 3, 1, 1)]
    same, up = {"padding": "SAME"}, {"padding": "SAME", "stride": 2}
    rows: list[tuple[str, dict[str, Any], list[int]]] = [
        ("conv1d", same, [210, 321, 32]),
        ("conv1d", same | {"input_dilation": 2}, [10, 201, 20, 302, 30]),
        ("conv1d", {"padding": [(2, 0)]}, [100, 210, 321]),
        ("conv1d_transpose", {"padding": "VALID", "stride": 2}, [1, 10, 102, 20, 203, 30, 300]),
        ("conv1d_transpose", up, [1, 10, 102, 20, 203, 30]),
        ("conv1d_transpose", up | {"output_shape": [5]}, [10, 102, 20, 203, 30]),
        ("conv1d_transpose", up | {"dilation": 2}, [0, 12, 0, 123, 0, 230]),
    ]
    for number, (op, args, expected) in enumerate(rows, 1):
        yield Case(op, arrays, floats(expected, 1, -1, 1), args, name=f"convention {number}")


def forward_1d() -> Iterator[Case]:
    op = "conv1d"
    x = floats([0, 3, 0], 1, 3, 1)
    yield example(op, "identity", [x, floats([0, 1, 0], 3, 1, 1)], x, padding="SAME", stride=[1])
    arrays = [floats([[[1, 3], [2, 4], [5, 7]]]), floats([[[0, 1], [1, 0]]])]
    yield example(op, "stride", arrays, floats([[[3, 1], [7, 5]]]), padding="VALID", stride=[2])
    arrays = [floats([[[1, 2], [3, 4], [6, 7], [9, 11]]]), floats([[[0, 1], [1, 1]]])]
    yield example(op, "method", arrays, floats([[[2, 3], [4, 7], [7, 13], [11, 20]]]))

    tree = {
        "a": floats([[[1.2, 3.1, 4.8], [5.9, 2.2, 3.3], [10.8, 7.6, 4.9], [6.1, 2.2, 9.5]]]),
        "b": floats([[[8.8, 7.7, 6.6], [1.1, 2.2, 3.5]]]),
    }
    filters = floats([[[1, 0, 1], [0, 1, 0], [1, 1, 0]]])
    expected = {
        "a": floats([[[6, 7.9, 1.2], [15.6, 11.7, 6.1]]]),
        "b": floats([[[15.4, 14.3, 8.8]]]),
    }
    yield example(op, "container", [tree, filters], expected, stride=3)

    tree = {"a": floats([[[2, 3, 4], [5, 6, 7]]]), "b": floats([[[7, 8, 9], [10, 11, 12]]])}
    filters = floats([[[0, 0.5, 1], [0.25, 0.5, 0.75], [-0.5, 0, 0.5]]])
    expected = {
        "a": floats([[[-1.25, 2.5, 6.25], [-2, 5.5, 13]]]),
        # The page prints the last value as 24.2.
        "b": floats([[[-2.5, 7.5, 17.5], [-3.25, 10.5, 24.25]]]),
    }
    yield example(op, "container method", [tree, filters], expected)


def forward_3d() -> Iterator[Case]:
    op, cube, kernel = "conv3d", ones(1, 3, 3, 3, 1), ones(3, 3, 3, 1, 1)
    halving: dict[str, Any] = {"padding": "SAME", "stride": 2}
    arrays = [floats([1, 2, 1] * 9, 1, 3, 3, 3, 1), floats([0, 1, 0] * 3, 1, 3, 3, 1, 1)]
    expected = floats([2, 4, 2, 3, 6, 3, 2, 4, 2] * 3, 1, 3, 3, 3, 1)
    yield example(op, "columns", arrays, expected, padding="SAME")
    eights = {"a": ones(1, 2, 2, 2, 1, value=8)}
    # The page of conv3d_transpose ends with this call too.
    yield example(op, "container", [{"a": cube}, kernel], eights, **halving)
    yield example(
        op, "method", [cube, ones(1, 3, 3, 1, 1)], ones(1, 2, 2, 2, 1, value=4), **halving
    )

    sizes = {"a": (3, 5, 5), "b": (5, 32, 32), "c": (32, 32, 32)}
    tree = {key: ones(1, *size, 1) for key, size in sizes.items()}
    shapes = {key: shaped(1, *size, 3) for key, size in sizes.items()}
    yield example(op, "shapes", [tree, ones(3, 5, 5, 1, 3)], shapes, padding="SAME")

    tree = {"a": ones(1, 2, 3, 3, 1, value=0.5), "b": ones(1, 2, 5, 5, 1)}
    sums = {
        "a": ones(1, 1, 2, 2, 1, value=4),
        "b": floats([8, 12, 8, 12, 18, 12, 8, 12, 8], 1, 1, 3, 3, 1),
    }
    yield example(op, "container method", [tree, kernel], sums, **halving)


def pairs(op: str, sizes: dict[str, tuple[int, ...]], filters: Array) -> Case:
    """Disjoint containers give their outer product, and nothing else."""
    tree = {key: ones(1, *size, 3) for key, size in sizes.items()}
    expected = {
        key: dict.fromkeys("cd", shaped(1, *(2 * n for n in size), filters.shape[-2]))
        for key, size in sizes.items()
    }
    arrays = [tree, dict.fromkeys("cd", filters)]
    return example(op, "two containers", arrays, expected, padding="SAME", stride=2)


def spread(op: str, rank: int, value: float, dilation: int) -> Case:
    arrays = [ones(1, *[6] * rank, 1, value=value), dict.fromkeys("ab", ones(*[3] * rank, 1, 1))]
    expected = dict.fromkeys("ab", shaped(1, *[6 + 2 * dilation] * rank, 1))
    return example(op, f"container of filters on {value}", arrays, expected, dilation=dilation)


def transposed_1d() -> Iterator[Case]:
    op, filters = "conv1d_transpose", ones(3, 6, 3)
    doubling: dict[str, Any] = {"padding": "SAME", "stride": 2}
    yield example(op, "doubling", [ones(1, 28, 3), filters], shaped(1, 56, 6), **doubling)
    x = ones(1, 128, 64)
    yield example(op, "out like x", [x, ones(1, 64, 64)], ones(1, 128, 64, value=64), out=x)
    arrays = [ones(1, 256, 64), ones(3, 32, 64)]
    yield example(op, "out", arrays, shaped(1, 258, 32), out=ones(1, 258, 32, value=0))
    yield example(
        op, "native", [ones(1, 256, 128), ones(3, 32, 128)], shaped(1, 512, 32), **doubling
    )
    yield spread(op, 1, 2.7, 2)
    yield pairs(op, {"a": (14,), "b": (28,)}, ones(6, 3, 3))
    arrays = [floats([[[1, 2], [3, 4], [6, 7], [9, 11]]]), floats([[[0, 1], [1, 1]]])]
    yield example(op, "method", arrays, floats([[[2, 3], [4, 7], [7, 13], [11, 20]]]), stride=[1])
    tree = {"a": ones(1, 28, 3), "b": ones(1, 56, 3)}
    shapes = {"a": shaped(1, 56, 6), "b": shaped(1, 112, 6)}
    yield example(op, "container method", [tree, filters], shapes, **doubling)


def transposed_2d() -> Iterator[Case]:
    """This page alone has `[h, w, in, out]` filters, which need their last two axes swapped."""
    op, x, filters = "conv2d_transpose", ones(1, 28, 28, 3), ones(3, 3, 3, 6)
    doubling: dict[str, Any] = {"padding": "SAME", "stride": 2}
    yield example(op, "unswapped", [x, filters], Fails("Shape"), **doubling)
    filters = filters.swapaxes(2, 3)
    yield example(op, "doubling", [x, filters], shaped(1, 56, 56, 6), **doubling)
    x = ones(1, 128, 128, 64)
    yield example(op, "out like x", [x, ones(1, 1, 64, 64)], ones(*x.shape, value=64), out=x)
    arrays = [ones(1, 256, 256, 64), ones(3, 3, 32, 64)]
    yield example(op, "three strides", arrays, Fails("Value"), stride=[1, 1, 1])
    yield example(op, "out of the wrong shape", arrays, Fails("Shape"), out=arrays[0])
    yield example(op, "out", arrays, shaped(1, 258, 258, 32), out=ones(1, 258, 258, 32, value=0))
    yield spread(op, 2, 2.7, 2)
    yield pairs(op, {"a": (14, 14), "b": (28, 28)}, filters)


def transposed_3d() -> Iterator[Case]:
    op, filters = "conv3d_transpose", ones(3, 3, 3, 6, 3)
    arrays = [ones(1, 3, 28, 28, 3), filters]
    yield example(op, "doubling", arrays, shaped(1, 6, 56, 56, 6), padding="SAME", stride=[2, 2, 2])
    yield example(op, "method", arrays, shaped(1, 6, 56, 56, 6), padding="SAME", stride=2)
    arrays = [ones(1, 3, 64, 64, 3), filters]
    yield example(op, "valid", arrays, shaped(1, 7, 129, 129, 6), stride=[2] * 3, dilation=[1] * 3)
    yield pairs(op, {"a": (3, 14, 14), "b": (3, 28, 28)}, ones(6, 3, 3, 3, 3))
    yield spread(op, 3, 2.7, 1)
    yield spread(op, 3, 1.23, 1)
