import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import torch
from ai_edge_litert.interpreter import Interpreter
from torch import nn

import fumarole_shared
from fumarole_shared.bundle import write_bundle
from fumarole_shared.classification.heads import Head, softmax
from fumarole_shared.errors import FumaroleError
from fumarole_trainer.quantization.export import check_drift, export
from tests.support.classifiers import bundle

INPUTS = np.random.default_rng(0).normal(size=(300, 20)).astype(np.float32)


def network(activation):
    torch.manual_seed(0)
    layers = nn.Sequential(nn.Linear(20, 30), activation(), nn.Linear(30, 30), activation(), nn.Linear(30, 4))
    for parameter in layers.parameters():
        parameter.data *= 2
    return layers


@pytest.mark.parametrize("activation", [nn.ReLU, nn.Sigmoid])
def test_the_export_is_all_integers_and_agrees_with_torch(activation):
    layers = network(activation)
    int8, exact = export(layers, INPUTS[:200])
    wanted = layers(torch.tensor(INPUTS[200:])).detach().numpy()
    np.testing.assert_allclose(Head(exact)(INPUTS[200:], []), wanted, atol=1e-5)
    assert np.abs(softmax(Head(int8)(INPUTS[200:], [])) - softmax(wanted)).mean() < 0.005
    tensors = Interpreter(model_content=int8["tflite"].tobytes()).get_tensor_details()
    assert {each["dtype"] for each in tensors} == {np.int8, np.int32}


def test_an_export_that_drifts_is_refused():
    inputs = INPUTS.copy()
    inputs[0, 0] = 3000  # the steps become coarser than all the other values
    with pytest.raises(FumaroleError, match="int8 export is refused"):
        export(network(nn.ReLU), inputs)


def test_clipped_scores_are_refused_although_every_label_is_kept():
    scores = np.array([[6.0, 0], [0, 6.0]])
    with pytest.raises(FumaroleError, match=r"0\.0% of its labels"):
        check_drift("int8", scores, scores.clip(0, 1))


@pytest.mark.parametrize("method", ["default", "autoencoder"])
def test_a_bundle_passes_its_self_test_under_tflite_runtime(tmp_path, method):
    python = os.environ.get("FUMAROLE_TFLITE_PYTHON")
    if not python:
        pytest.skip("set FUMAROLE_TFLITE_PYTHON to a Python with tflite-runtime==2.14.0, numpy<2 and msgspec")
    write_bundle(bundle(method), tmp_path / "model")
    script = """
import pathlib, sys
from fumarole_shared.bundle import read_bundle
from fumarole_shared.classification import classifier
classifier.SELF_TEST_TOLERANCE = 0.005
classifier.load_classifier(read_bundle(pathlib.Path("model")).parts["classifier"])
assert "tflite_runtime" in sys.modules
"""
    environment = {"PYTHONPATH": str(Path(fumarole_shared.__file__).parents[1])}
    subprocess.run([python, "-c", script], cwd=tmp_path, env=environment, check=True)
