"""The real recordings that some benchmarks score, and the scorer that comes with them."""

import importlib.util
import json
import os
import sys
from pathlib import Path


def data_folder():
    """Without the recordings, the benchmark ends here and says why."""
    folder = Path(os.environ.get("FUMAROLE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        print(json.dumps({"skipped": "no real recordings: set FUMAROLE_DATA to their folder"}))
        sys.exit()
    return folder.resolve()


def scorer():
    """The module score.py, which lies beside the recordings' folder."""
    spec = importlib.util.spec_from_file_location("score", data_folder().parent / "score.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
