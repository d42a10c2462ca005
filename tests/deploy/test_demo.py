import os
import re
import signal
import subprocess
import sys

import httpx

# As if only the collector's extra were installed.
WITHOUT_TRAINER = """
import sys
sys.modules.update(dict.fromkeys(["torch", "sklearn", "onnx", "onnxruntime", "h5py"]))
from fumarole._cli import main
main()
"""


def test_the_demo_locates_and_classifies_without_torch_and_ends_cleanly(tmp_path):
    command = [sys.executable, "-c", WITHOUT_TRAINER, "demo", "--port", "0", "--duration", "400"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as demo:
        try:
            assert "simulated" in demo.stdout.readline()
            url = demo.stdout.readline().split()[-1]
            # The frequency index knows no explosions: this class can only be the model's.
            found = (re.search(r" EX .*simulated: EX, ([\d.]+) km", line) for line in demo.stdout)
            assert float(next(filter(None, found))[1]) < 0.5
            assert httpx.get(url, trust_env=False, timeout=60).status_code == 200
        finally:
            demo.send_signal(signal.SIGINT)
        errors = demo.communicate()[1]
    assert (demo.returncode, "Traceback" in errors) == (0, False), errors
    assert not list(tmp_path.glob("fumarole-demo-*"))
