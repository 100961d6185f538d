"""ResNet-18 on a batch of normalised channel-last images, with the batch norms folded."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from .case import Array, Call, Calls, Case
from .libraries import OnnxGraph

EPSILON = 1e-5


class Layers(Protocol):
    """The steps of the network, which a library runs or records."""

    def conv(self, x: Any, w: Array, bias: Array, stride: int) -> Any: ...
    def relu(self, x: Any) -> Any: ...
    def add(self, x: Any, y: Any) -> Any: ...
    def max_pool(self, x: Any) -> Any: ...
    def classify(self, x: Any, w: Array, bias: Array) -> Any: ...


def _network(layers: Layers, weights: dict[str, Array], x: Any) -> Any:
    def conv(x: Any, name: str, norm: str, stride: int) -> Any:
        scale = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + EPSILON)
        bias = weights[f"{norm}.bias"] - weights[f"{norm}.running_mean"] * scale
        return layers.conv(x, weights[f"{name}.weight"] * scale[:, None, None, None], bias, stride)

    x = layers.max_pool(layers.relu(conv(x, "conv1", "bn1", 2)))
    for at in (f"layer{stage}.{block}" for stage in (1, 2, 3, 4) for block in (0, 1)):
        shrinks = f"{at}.downsample.0.weight" in weights
        shortcut = conv(x, f"{at}.downsample.0", f"{at}.downsample.1", 2) if shrinks else x
        x = layers.relu(conv(x, f"{at}.conv1", f"{at}.bn1", 2 if shrinks else 1))
        x = layers.relu(layers.add(conv(x, f"{at}.conv2", f"{at}.bn2", 1), shortcut))
    return layers.classify(x, weights["fc.weight"], weights["fc.bias"])


class OnnxLayers(OnnxGraph):
    def conv(self, x: str, w: Array, bias: Array, stride: int) -> str:
        return self.node("Conv", x, w, bias, strides=[stride] * 2, pads=[w.shape[-1] // 2] * 4)

    def relu(self, x: str) -> str:
        return self.node("Relu", x)

    def add(self, x: str, y: str) -> str:
        return self.node("Add", x, y)

    def max_pool(self, x: str) -> str:
        return self.node("MaxPool", x, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)

    def classify(self, x: str, w: Array, bias: Array) -> str:
        features = self.node("Flatten", self.node("GlobalAveragePool", x))
        return self.node("Gemm", features, w, bias, transB=1)


class TorchLayers:
    """Records the steps, so that weights are converted once. A value is its step's position."""

    def __init__(self, memory_format: Any) -> None:
        import torch

        self._torch = torch
        self._memory_format = memory_format
        self._steps: list[tuple[Callable[..., Any], tuple[int, ...]]] = []

    def _step(self, function: Callable[..., Any], *operands: int) -> int:
        self._steps.append((function, operands))
        return len(self._steps)

    def tensor(self, array: Array) -> Any:
        return self._torch.from_numpy(array).clone(memory_format=self._memory_format)

    def conv(self, x: int, w: Array, bias: Array, stride: int) -> int:
        constants = {"weight": self.tensor(w), "bias": self._torch.from_numpy(bias)}
        padding = w.shape[-1] // 2
        return self._step(
            partial(self._torch.conv2d, **constants, stride=stride, padding=padding), x
        )

    def relu(self, x: int) -> int:
        return self._step(self._torch.relu_, x)

    def add(self, x: int, y: int) -> int:
        return self._step(self._torch.Tensor.add_, x, y)

    def max_pool(self, x: int) -> int:
        return self._step(partial(self._torch.max_pool2d, kernel_size=3, stride=2, padding=1), x)

    def classify(self, x: int, w: Array, bias: Array) -> int:
        linear = self._torch.nn.functional.linear
        constants = [self._torch.from_numpy(array) for array in (w, bias)]
        return self._step(lambda x: linear(x.mean((2, 3)), *constants), x)

    def run(self, image: Any) -> Any:
        values = {0: image}
        last_use = {used: at for at, (_, uses) in enumerate(self._steps, 1) for used in uses}
        for at, (function, uses) in enumerate(self._steps, 1):
            # Values are freed as in straight-line code, so that their memory is reused while warm.
            values[at] = function(
                *(values.pop(i) if last_use[i] == at else values[i] for i in uses)
            )
        return values[len(self._steps)]


def _images(case: Case) -> Array:
    if case.op != "resnet18":
        raise ValueError(f"unknown operation {case.op}")
    return np.moveaxis(case.inputs[0], -1, 1)


def with_torch(case: Case) -> Calls:
    import torch

    calls = {}
    for name, layout in [("first", torch.contiguous_format), ("last", torch.channels_last)]:
        layers = TorchLayers(layout)
        _network(layers, case.weights, 0)
        calls[f"channels {name}"] = Call(partial(layers.run, layers.tensor(_images(case))))
    return calls


def with_onnxruntime(case: Case) -> Calls:
    layers = OnnxLayers()
    _network(layers, case.weights, "x")
    return {"optimised": layers.call(_images(case), case.threads)}
