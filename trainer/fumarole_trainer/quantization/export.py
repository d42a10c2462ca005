"""torch to ONNX to int8, with each step checked against the float network."""

import io
import warnings

import numpy as np
import onnx
import onnxruntime
import torch
from torch import nn

from fumarole_shared.arrays import Floats
from fumarole_shared.classification.heads import Arrays, softmax
from fumarole_shared.classification.litert import Int8Model
from fumarole_shared.errors import FumaroleError
from fumarole_trainer.classifiers.linear import dense_arrays
from fumarole_trainer.quantization.tflite import Layer, write_tflite

CALIBRATION_ROWS = 4000
MOST_MEAN_DRIFT = 0.02  # in the probability that moves most
CLEAR_LEAD, MOST_CHANGED = 0.1, 0.01  # a near tie may fall either way


def export(network: nn.Sequential, inputs: Floats) -> tuple[Arrays, Arrays]:
    """The int8 head, calibrated on the training inputs, and the float one. Refuses an export that drifts."""
    inputs = inputs[:: -(-len(inputs) // CALIBRATION_ROWS)]
    wanted = network.eval()(torch.tensor(inputs)).detach().numpy()
    graph = _to_onnx(network, inputs.shape[1])
    check_drift("ONNX", wanted, _run_onnx(graph, inputs))
    layers = _layers(onnx.load_from_string(graph).graph)
    model = write_tflite(layers, inputs)
    check_drift("int8", wanted, Int8Model(model)(inputs))
    int8 = {"kind": np.array("int8"), "tflite": np.frombuffer(model, np.uint8)}
    return int8, dense_arrays([(each.weights.T, each.biases) for each in layers], layers[0].activation)


def check_drift(name: str, wanted: Floats, found: Floats) -> None:
    """Probabilities count as well as labels: clipped scores keep the label and ruin the confidence."""
    wanted, found = softmax(wanted), softmax(found)
    drift = float(np.abs(wanted - found).max(axis=1).mean())
    lead = wanted.max(axis=1) - wanted[np.arange(len(wanted)), found.argmax(axis=1)]
    changed = float(np.mean(lead > CLEAR_LEAD))
    if not (drift <= MOST_MEAN_DRIFT and changed <= MOST_CHANGED):
        raise FumaroleError(
            f"the {name} export is refused: its probabilities drift from the float model's by "
            f"{drift:.3f} on average, and {changed:.1%} of its labels change; try another --seed"
        )


def _to_onnx(network: nn.Sequential, width: int) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        # The tracing exporter: the newer one needs onnxscript, and adds nothing for dense layers.
        torch.onnx.export(
            network,
            (torch.zeros(1, width),),
            buffer,  # type: ignore[arg-type]
            input_names=["features"],
            dynamic_axes={"features": {0: "rows"}},
            dynamo=False,
        )
    return buffer.getvalue()


def _run_onnx(graph: bytes, inputs: Floats) -> Floats:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    scores: Floats = session.run(None, {"features": inputs})[0]
    return scores


def _layers(graph: onnx.GraphProto) -> list[Layer]:
    constants = {each.name: onnx.numpy_helper.to_array(each) for each in graph.initializer}
    layers = []
    for node in graph.node:
        if node.op_type == "Gemm":  # torch stores the weights transposed, as TFLite does
            layers.append(Layer(constants[node.input[1]], constants[node.input[2]]))
        elif node.op_type in ("Relu", "Sigmoid"):
            layers[-1].activation = node.op_type.lower()
        else:
            raise FumaroleError(f"the ONNX operator {node.op_type} has no int8 form here")
    return layers
