"""Importing this lets a benchmark use the tests' brokers, links and processes."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))
