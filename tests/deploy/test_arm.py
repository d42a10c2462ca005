"""The agent on another processor. docs/station.md says how to make the emulated Python."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from fumarole._broker import embedded_broker
from fumarole._simulation import SITES, Simulation, schedule
from fumarole_shared import topics
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.mqtt import Connection
from tests.support.network import acknowledged_picks

ARM_PYTHON = os.environ.get("FUMAROLE_ARM_PYTHON")
CODE = "XX.MOT"


def picks_of(python, folder, recording, broker):
    """A real agent's, acknowledged as the collector would."""
    folder.mkdir()
    config = f'station="{CODE}"\nstate_dir="."\nfeed.path="{recording}"\nbroker.url="{broker.url}"'
    (folder / "station.toml").write_text(config)
    sources = os.pathsep.join(str(Path(__file__).parents[2] / name) for name in ("shared", "edge", "deploy"))
    command, picks = [python, "-m", "fumarole", "edge", folder / "station.toml"], {}
    with Connection(broker, [topics.up(CODE, topics.DATA)]) as connection:
        connection.require(120)
        with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": sources}) as agent:
            while agent.poll() is None:
                picks |= {pick.time_s: pick for pick in acknowledged_picks(connection)}
    assert agent.returncode == 0
    return [picks[time_s] for time_s in sorted(picks)]


@pytest.mark.skipif(not ARM_PYTHON, reason="FUMAROLE_ARM_PYTHON names no emulated Python")
def test_an_arm_agent_makes_the_same_picks(tmp_path):
    traces = Simulation(sites=SITES[:1]).record(schedule(labels=("VT", "LP", "HB", "EX", "TC")), 900)
    recording = write_mseed(tmp_path / "in.mseed", traces)
    with embedded_broker() as broker:
        here = picks_of(sys.executable, tmp_path / "here", recording, broker)
        there = picks_of(ARM_PYTHON, tmp_path / "there", recording, broker)
    assert len(here) >= 20
    assert [(pick.time_s, pick.phase) for pick in there] == [(pick.time_s, pick.phase) for pick in here]
    assert [pick.snr for pick in there] == pytest.approx([pick.snr for pick in here], rel=1e-3)
    print(len(here), "picks agree")
