import numpy as np

from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.files.waveforms import read_traces
from fumarole_shared.messages import Health
from fumarole_shared.packets import Packet


def drifting(traces):
    messages = run_recording(Station(traces[0].station), traces)
    return [each.drifting for each in messages if isinstance(each, Health)]


def test_a_channel_that_creeps_is_named_and_one_that_swings_or_steps_is_not():
    times_s = np.arange(9 * 60 * 20) / 20
    noise = np.random.default_rng(0).normal(0, 10, (3, len(times_s)))
    added = [500 * np.sin(2 * np.pi * times_s / 200), -0.5 * times_s, 1e4 * (times_s > 400)]
    traces = [Packet("XX.A", f"BH{c}", 0.0, 20.0, row) for c, row in zip("ZNE", noise + added, strict=True)]
    assert drifting(traces) == [()] * 5 + [("BHN",)] * 4


def test_a_real_sensor_is_named_while_it_settles_and_only_then(data):
    """In its 15th minute the vertical jumps by two million counts, and takes 20 minutes to come back."""
    traces = [
        trace for path in (data / "strokkur_2018" / "waveforms").iterdir() for trace in read_traces(path)
    ]
    minutes = drifting(traces)
    assert minutes[22:26] == [("HHZ",)] * 4
    assert not any(minutes[:15] + minutes[45:])
