"""`fumarole play` into a real agent, through a provisioned Mosquitto."""

import subprocess

import pytest

from fumarole._broker import LOOPBACK, free_port
from fumarole._simulation import SITES, START_S, Simulation, schedule
from fumarole_shared import topics
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.messages import Pick
from tests.support.mosquitto import needs_mosquitto, wait_until
from tests.support.network import Network, acknowledged_picks, fumarole
from tests.support.rig import detected

CODE = "XX.MOT"
TRACES = Simulation(sites=SITES[:2]).record(schedule(), 480)


@needs_mosquitto
def test_a_killed_agent_catches_up_over_seedlink_and_makes_the_undisturbed_picks(tmp_path):
    expected = {each.time_s for each in detected(TRACES, CODE) if isinstance(each, Pick)}
    expected, picked = {time_s for time_s in expected if time_s < START_S + 440}, set()
    with Network(tmp_path, f"seedlink://{LOOPBACK}:{free_port()}") as network:
        network.start_broker()
        collector = network.connect(topics=[topics.up(None, topics.DATA)])
        recording = write_mseed(tmp_path / "in.mseed", TRACES)
        player = network.start(
            "play", recording, "--to", network.feed, "--speed", "100", stderr=subprocess.PIPE
        )
        assert b"serving" in player.stderr.readline()
        for enough in (lambda: len(picked) > 3, lambda: picked >= expected):
            agent = network.start("edge", network.config_path(CODE))
            wait_until(
                lambda done=enough: picked.update(p.time_s for p in acknowledged_picks(collector)) or done()
            )
            agent.kill()
            agent.wait()
    assert {time_s for time_s in picked if time_s < START_S + 440} == expected


def test_datagrams_carry_one_station(tmp_path):
    recording, url = write_mseed(tmp_path / "in.mseed", TRACES), f"udp://{LOOPBACK}:{free_port()}"
    with pytest.raises(FumaroleError, match=r"choose one of XX\.LAV, XX\.MOT with --station"):
        fumarole("play", recording, "--to", url)
    with pytest.raises(FumaroleError, match=r"no samples of NONE; found XX\.LAV, XX\.MOT"):
        fumarole("play", recording, "--to", url, "--station", "NONE")
