"""Writes dense layers as a TFLite model whose input, weights, activations and output are all int8.

A real value is scale * (integer - zero). Weights have one symmetric scale a tensor, as all runtimes allow.
"""

from dataclasses import dataclass
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from fumarole_shared.arrays import Floats
from fumarole_shared.classification.heads import sigmoid

SIGMOID_REACH = 6.0  # beyond it a sigmoid is within one output step of its limits
SIGMOID_OUTPUT = (1 / 256, -128)  # fixed by TFLite's specification
# Each operator, with the first version of it that takes int8.
OPERATORS = ((schema.BuiltinOperator.FULLY_CONNECTED, 4), (schema.BuiltinOperator.LOGISTIC, 2))
DENSE, SIGMOID = range(len(OPERATORS))


@dataclass
class Layer:
    weights: Floats  # (outputs, inputs)
    biases: Floats
    activation: str = "none"  # or relu, sigmoid


def write_tflite(layers: list[Layer], inputs: Floats) -> bytes:
    """Each activation's range is the one that it has on `inputs`."""
    graph = _Graph()
    values, first = inputs, graph.tensor(inputs.shape[1], *_steps(inputs))
    last = first
    for layer in layers:
        values = values @ layer.weights.T + layer.biases
        if layer.activation != "none":
            values = (
                np.maximum(values, 0)
                if layer.activation == "relu"
                else values.clip(-SIGMOID_REACH, SIGMOID_REACH)
            )
        last = graph.dense(last, layer, values)
        if layer.activation == "sigmoid":
            values = sigmoid(values)
            last = graph.operator(SIGMOID, [last], graph.tensor(values.shape[1], *SIGMOID_OUTPUT))
    return graph.to_bytes(first, last)


def _steps(values: Floats) -> tuple[float, int]:
    """The scale and zero that span the values, and zero itself."""
    low, high = min(float(values.min()), 0), max(float(values.max()), 1e-6)
    scale = (high - low) / 255
    return scale, round(-128 - low / scale)


class _Graph:
    def __init__(self) -> None:
        self._tensors: list[Any] = []
        self._operators: list[Any] = []
        self._buffers = [schema.BufferT()]  # the first stays empty, for tensors that are computed

    def tensor(self, content: int | NDArray[Any], scale: float, zero: int = 0) -> int:
        """A constant, or a computed row of that width."""
        tensor = schema.TensorT(name=f"t{len(self._tensors)}", type=schema.TensorType.INT8)
        tensor.quantization = schema.QuantizationParametersT(scale=[scale], zeroPoint=[zero])
        if isinstance(content, int):
            tensor.shape = [1, content]
        else:
            tensor.shape, tensor.buffer = list(content.shape), len(self._buffers)
            tensor.type = schema.TensorType.INT32 if content.dtype == np.int32 else schema.TensorType.INT8
            self._buffers.append(schema.BufferT(data=np.frombuffer(content.tobytes(), np.uint8)))
        self._tensors.append(tensor)
        return len(self._tensors) - 1

    def dense(self, source: int, layer: Layer, outputs: Floats) -> int:
        weight_scale = max(float(np.abs(layer.weights).max()), 1e-9) / 127
        bias_scale = weight_scale * self._tensors[source].quantization.scale[0]
        weights = self.tensor(np.rint(layer.weights / weight_scale).astype(np.int8), weight_scale)
        biases = self.tensor(np.rint(layer.biases / bias_scale).astype(np.int32), bias_scale)
        result = self.operator(
            DENSE, [source, weights, biases], self.tensor(outputs.shape[1], *_steps(outputs))
        )
        fused = (
            schema.ActivationFunctionType.RELU
            if layer.activation == "relu"
            else schema.ActivationFunctionType.NONE
        )
        self._operators[-1].builtinOptionsType = schema.BuiltinOptions.FullyConnectedOptions
        self._operators[-1].builtinOptions = schema.FullyConnectedOptionsT(fusedActivationFunction=fused)
        return result

    def operator(self, code: int, inputs: list[int], output: int) -> int:
        self._operators.append(schema.OperatorT(opcodeIndex=code, inputs=inputs, outputs=[output]))
        return output

    def to_bytes(self, first: int, last: int) -> bytes:
        graph = schema.SubGraphT(
            tensors=self._tensors, inputs=[first], outputs=[last], operators=self._operators
        )
        codes = [
            schema.OperatorCodeT(deprecatedBuiltinCode=code, builtinCode=code, version=version)
            for code, version in OPERATORS
        ]
        model = schema.ModelT(version=3, operatorCodes=codes, subgraphs=[graph], buffers=self._buffers)
        builder = flatbuffers.Builder(1024)
        builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
        return bytes(builder.Output())
