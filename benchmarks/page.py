"""Runs every benchmark and writes docs/benchmarks.md from their docstrings and results.

Name some to run only those; `--no-run` only rewrites the page.
"""

import ast
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
PAGE = FOLDER.parent / "docs" / "benchmarks.md"
SECTIONS = {
    "Detection and location": [
        "catalogue",
        "ellipse",
        "waveform_evidence",
        "emergent",
        "p_detector",
        "denoise",
        "magnitude",
    ],
    "Classification": ["classifier", "classifier_papers", "emd", "instrument_correction"],
    "Template matching": ["matched_filter", "mncc", "families", "recall"],
    "Station and link": ["agent", "link", "faults", "absence", "soak"],
    "Observatory": ["collector", "console", "archive", "demo"],
}
INTRODUCTION = """# Benchmarks

`make bench` runs every script in `benchmarks/` and rewrites this page; `python benchmarks/page.py NAME`
redoes one. Scripts that score real recordings need `FUMAROLE_DATA`, and keep their last result without it.
[Limits](limits.md#the-recordings-behind-the-figures) lists the recordings and their owners.

Measured on {machine}. Nothing here has run on a Raspberry Pi. The machine is virtual and
shared: the same script's speed varies by a third from run to run.
"""


def run(name):
    """Keeps the script's last line as its result."""
    print(f"running {name}", file=sys.stderr)
    done = subprocess.run(
        [sys.executable, FOLDER / f"{name}.py"],
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    result = json.loads(done.stdout.splitlines()[-1])
    if "skipped" in result:
        print(f"{name} skipped: {result['skipped']}", file=sys.stderr)
    else:
        (FOLDER / "results" / f"{name}.json").write_text(json.dumps(result) + "\n")


def cell(value):
    if isinstance(value, dict):
        return ", ".join(f"{key} {cell(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(cell, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value).replace("|", r"\|")


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def tables(result):
    """Plain figures share one table; a dict of dicts is a table of its own."""
    grids = {
        key: value
        for key, value in result.items()
        if isinstance(value, dict) and value and all(isinstance(each, dict) for each in value.values())
    }
    if plain := [(f"`{key}`", value) for key, value in result.items() if key not in grids]:
        yield table(["Figure", "Value"], plain)
    for key, rows in grids.items():
        columns = list(dict.fromkeys(column for row in rows.values() for column in row))
        yield table([f"`{key}`", *columns], [[name, *map(row.get, columns)] for name, row in rows.items()])


def page():
    machine = f"{os.cpu_count()} {platform.machine()} cores with Python {platform.python_version()}"
    parts = [INTRODUCTION.format(machine=machine).rstrip()]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names:
            method = ast.get_docstring(ast.parse((FOLDER / f"{name}.py").read_text(encoding="utf-8")))
            result = json.loads((FOLDER / "results" / f"{name}.json").read_text())
            parts += [f"### {name}", method, *tables(result)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    every = [name for names in SECTIONS.values() for name in names]
    for name in [] if "--no-run" in sys.argv else sys.argv[1:] or every:
        run(name)
    PAGE.write_text(page(), encoding="utf-8")
