"""Runs an int8 model under LiteRT, or under tflite-runtime on a 32-bit station."""

from typing import Any

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError


class NoRuntime(FumaroleError):
    """Neither runtime is installed."""


class Int8Model:
    def __init__(self, model: bytes) -> None:
        runtime = _runtime()
        # The built-in kernels: a delegate costs memory and prints a notice, and saves nothing at this size.
        kernels = runtime.OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
        try:
            self._interpreter = runtime.Interpreter(
                model_content=model, num_threads=1, experimental_op_resolver_type=kernels
            )
            self._interpreter.allocate_tensors()
        except (ValueError, RuntimeError) as error:
            raise FumaroleError(f"the int8 model does not load: {error}") from error
        self._input = self._interpreter.get_input_details()[0]
        self._output = self._interpreter.get_output_details()[0]

    def __call__(self, rows: Floats) -> Floats:
        scale, zero = self._input["quantization"]
        outputs = []
        for row in np.clip(np.rint(rows / scale) + zero, -128, 127).astype(np.int8):
            self._interpreter.set_tensor(self._input["index"], row[None])
            self._interpreter.invoke()
            outputs.append(self._interpreter.get_tensor(self._output["index"])[0])
        scale, zero = self._output["quantization"]
        scores: Floats = (np.array(outputs, np.float64) - zero) * scale
        return scores


def _runtime() -> Any:
    try:
        from ai_edge_litert import interpreter
    except ImportError:
        try:
            from tflite_runtime import interpreter
        except ImportError:
            raise NoRuntime(
                "an int8 classifier needs ai-edge-litert or tflite-runtime; neither is here"
            ) from None
    return interpreter
