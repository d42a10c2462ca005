"""Installs the last commit as a user would, outside the checkout, and runs it on a simulated network.

On each Python that is found, from a wheel and from a git URL: the plain install must run a station without
the heavy libraries, and the extras must run the demo and a replay. Run it with the development
environment's Python; name versions (`3.13`) to check only those.
"""

import os
import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from fumarole._broker import embedded_broker
from fumarole._simulation import SITES, START_S, Simulation, schedule, write_network
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.collector import Collector
from fumarole_collector.service.service import Service
from fumarole_shared.messages import Pick

CHECKOUT = Path(__file__).resolve().parents[1]
# PyPI's torch brings gigabytes of CUDA, so the trainer is checked only where the tests need torch anyway.
EXTRAS = {"3.11": "all", "3.13": "collector"}
GIT_URL = CHECKOUT.as_uri().replace("file://", "git+file://localhost")  # older pips want a host
HEAVY = ("obspy", "torch", "sklearn", "pandas", "sqlalchemy", "matplotlib")


def run(*command: object, folder: Path) -> str:
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, timeout=1800)
    require(done.returncode == 0, f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def require(holds: object, complaint: str) -> None:
    if not holds:
        sys.exit(complaint)


def find_python(version: str) -> str | None:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    for python in (shutil.which(f"python{version}"), *pyenv.glob(f"{version}.*/bin/python")):
        if python and subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return str(python)
    return None


def check_station(programs: Path, data: Path, folder: Path) -> None:
    probe = f"from importlib.util import find_spec; print(*filter(find_spec, {HEAVY}))"
    heavy = run(programs / "python", "-c", probe, folder=folder).strip()
    require(not heavy, f"the plain install brought {heavy}")
    code, collector = SITES[0].code, Collector(open_catalogue(folder / "catalogue.sqlite"), [])
    with embedded_broker() as broker, Service(collector, broker) as service, service.in_background():
        feed = f"[feed]\npath = '{data / 'waveforms' / code}.mseed'\n[broker]\nurl = '{broker.url}'\n"
        (folder / "station.toml").write_text(f"station = '{code}'\nstate_dir = 'state'\n{feed}")
        run(programs / "fumarole", "edge", "station.toml", folder=folder)
    with collector.transaction() as connection:
        require(load_reports(connection, Pick, START_S, START_S + 3600), "the station delivered no pick")


def check_observatory(programs: Path, data: Path, folder: Path) -> None:
    network = "--stations", data / "stations.csv", "--velocity", data / "velocity.csv"
    replay = "replay", data / "waveforms", *network, "--broker", "embedded", "--out", "out"
    run(programs / "fumarole", *replay, folder=folder)
    require((folder / "out" / "events.csv").read_text().count("\n") > 1, "the replay located no event")
    command = [programs / "fumarole", "demo", "--port", "0", "--duration", "600"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as demo:
        located = any(" located " in line for line in demo.stdout)
        demo.terminate()
        demo.communicate()
    require(
        located and demo.returncode == 0, f"the demo located nothing, or failed (status {demo.returncode})"
    )


def check_python(version: str, python: str, wheel: Path, scratch: Path) -> None:
    run(python, "-m", "venv", version, folder=scratch)
    programs = scratch / version / "bin"
    pip = programs / "python", "-m", "pip", "--quiet"
    for extra, check in (("", check_station), (f"[{EXTRAS[version]}]", check_observatory)):
        for name, url in (("a wheel", wheel.as_uri()), ("a git URL", GIT_URL)):
            options = "--no-compile", "--constraint", CHECKOUT / "constraints.txt"
            run(*pip, "install", *options, f"fumarole{extra} @ {url}", folder=scratch)
            with TemporaryDirectory(dir=scratch) as folder:
                check(programs, scratch / "data", Path(folder))
            run(*pip, "uninstall", "--yes", "fumarole", folder=scratch)
            print(f"Python {version}: fumarole{extra} from {name} works", flush=True)


def main(versions: list[str]) -> None:
    os.environ.pop("PYTHONPATH", None)
    with TemporaryDirectory() as name:
        scratch, simulation = Path(name), Simulation()
        write_network(scratch / "data", simulation, simulation.record(islice(schedule(), 3), 150))
        run("git", "clone", "--quiet", CHECKOUT, "clone", folder=scratch)
        run(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", "clone", folder=scratch)
        (wheel,) = scratch.glob("dist/*.whl")
        pythons = {version: find_python(version) for version in versions}
        require(any(pythons.values()), f"none of Python {', '.join(versions)} was found")
        for version, python in pythons.items():
            if python:
                check_python(version, python, wheel, scratch)
            else:
                print(f"Python {version}: skipped, since none was found")


if __name__ == "__main__":
    main(sys.argv[1:] or list(EXTRAS))
