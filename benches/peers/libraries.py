"""Each library's best settings. A worker imports its own library alone, so imports are local."""

import importlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .case import Array, Call

MODULES = {"fftw": "pyfftw", "opencv": "cv2"}


def start(library: str, threads: int) -> str:
    """Imports and configures `library`, and returns its version."""
    module = importlib.import_module(MODULES.get(library, library))
    if library == "torch":
        module.set_num_threads(threads)
        module.set_grad_enabled(False)
    elif library == "jax":
        # Without x64, JAX narrows f64 and i64; with it, f32 still stays f32.
        module.config.update("jax_enable_x64", True)
        module.config.update("jax_cpu_enable_async_dispatch", False)
    elif library == "opencv":
        module.setNumThreads(threads)
    elif library == "fftw":
        return f"{module.fftw_version} (pyFFTW {module.__version__})"
    return str(module.__version__)


def torch_call(function: Callable[..., Any], arrays: Sequence[Array], **keywords: Any) -> Call:
    """Calls `function` on tensors that share the arrays' memory."""
    import torch

    run = partial(function, *map(torch.from_numpy, arrays), **keywords)
    return Call(run, lambda result: result.resolve_conj().numpy())


def torch_layout(channels_first: Array, channels_last: bool) -> Any:
    """A copy in one of PyTorch's two memory formats.

    There is no channels-last format in one dimension, so such an array gains an axis of length 1.
    """
    import torch

    tensor = torch.from_numpy(channels_first)
    if not channels_last:
        return tensor.clone(memory_format=torch.contiguous_format)
    if tensor.ndim == 5:
        return tensor.clone(memory_format=torch.channels_last_3d)
    image = tensor[:, :, None] if tensor.ndim == 3 else tensor
    return image.clone(memory_format=torch.channels_last)


def jax_call(
    function: Callable[..., Any],
    arrays: Sequence[Array],
    to_numpy: Callable[[Any], Array] = np.asarray,
) -> Call:
    """Calls `function` compiled, with the arrays already on the device, and waits for it."""
    import jax

    compiled, operands = jax.jit(function), [jax.device_put(array) for array in arrays]
    return Call(lambda: compiled(*operands).block_until_ready(), to_numpy)


class OnnxGraph:
    """A graph with one input, `x`, and constant weights."""

    OPSET = 21
    IR_VERSION = 10

    def __init__(self) -> None:
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def node(self, op: str, *operands: str | Array, **attributes: Any) -> str:
        """Adds a node on earlier values or constant arrays, and returns its value's name."""
        from onnx import helper

        names = [each if isinstance(each, str) else self._constant(each) for each in operands]
        output = f"value{len(self._nodes)}"
        self._nodes.append(helper.make_node(op, names, [output], **attributes))
        return output

    def _constant(self, array: Array) -> str:
        from onnx import numpy_helper

        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(array, name))
        return name

    def call(self, x: Array, threads: int, to_numpy: Callable[[Any], Array] = np.asarray) -> Call:
        """Runs the graph, fully optimised, up to its last node."""
        import onnxruntime
        from onnx import helper

        element = helper.np_dtype_to_tensor_dtype(x.dtype)
        source = helper.make_tensor_value_info("x", element, x.shape)
        result = helper.make_tensor_value_info(self._nodes[-1].output[0], element, None)
        model = helper.make_model(
            helper.make_graph(self._nodes, "row", [source], [result], self._constants),
            opset_imports=[helper.make_opsetid("", self.OPSET)],
            ir_version=self.IR_VERSION,
        )
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_ALL
        options.intra_op_num_threads = threads
        session = onnxruntime.InferenceSession(
            model.SerializeToString(), options, providers=["CPUExecutionProvider"]
        )
        run = partial(session.run, [result.name], {"x": np.ascontiguousarray(x)})
        # One more call to warm up: ONNX Runtime lays out its memory anew in the second.
        run()
        return Call(run, lambda outputs: to_numpy(outputs[0]))
