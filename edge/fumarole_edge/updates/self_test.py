"""Tries a bundle on a made-up signal, in a process of its own, where a crash or a hang harms nothing."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from fumarole_edge.recording import run_recording
from fumarole_edge.sensor import Sensor
from fumarole_edge.station import Station
from fumarole_shared.bundle import Bundle, Part, parse_bundle
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Pick
from fumarole_shared.packets import Packet
from fumarole_shared.wire import decode_message, encode_message

USUAL_SENSOR = Sensor(("EHZ", "EHN", "EHE"), 100.0)
TIMEOUT_S = 300
START_S = 1_700_000_000.0
ONSET_S = 40.0
DURATION_S = 130.0


def check_bundle(bundle: Bundle, code: str, sensor: Sensor) -> None:
    """Loading runs each part's own test. Then the station must find a strong event, and say it validly."""
    messages = list(run_recording(Station(code, bundle=bundle), trial_signal(code, sensor)))
    if "classifier" in bundle.parts:
        _check_rate(bundle.parts["classifier"], sensor)
    for message in messages:
        decode_message(encode_message(message))
    picks_s = [message.time_s - START_S - ONSET_S for message in messages if isinstance(message, Pick)]
    if not any(abs(late_s) < 3 for late_s in picks_s):
        raise FumaroleError("with it the station misses a strong test event")


def _check_rate(part: Part, sensor: Sensor) -> None:
    """Such a classifier would run, and call every event unknown."""
    from fumarole_shared.classification.classifier import load_classifier
    from fumarole_shared.classification.litert import NoRuntime

    with suppress(NoRuntime):  # a 32-bit station still takes the rest, and says so in its health
        if sensor.rate_hz < (least_hz := load_classifier(part).card.least_rate_hz):
            raise FumaroleError(
                f"its classifier needs {least_hz:.0f} Hz, and the sensor gives {sensor.rate_hz:g}"
            )


def trial_signal(code: str, sensor: Sensor) -> list[Packet]:
    """White noise, then a broadband event a hundred times as strong."""
    since_s = np.arange(round(DURATION_S * sensor.rate_hz)) / sensor.rate_hz - ONSET_S
    size = 20 + 2000 * (since_s >= 0) * np.exp(-np.abs(since_s) / 3)
    rows = np.rint(size * np.random.default_rng(0).standard_normal((len(sensor.channels), len(size))))
    return [
        Packet(code, channel, START_S, sensor.rate_hz, row)
        for channel, row in zip(sensor.channels, rows, strict=True)
    ]


class SelfTest:
    def __init__(self, path: Path, code: str, sensor: Sensor) -> None:
        command = [
            sys.executable,
            "-P",
            "-m",
            __name__,
            str(path),
            code,
            str(sensor.rate_hz),
            *sensor.channels,
        ]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # or the Ctrl-C that stops the agent would count against the bundle
        )

    def passed(self) -> bool:
        """False while it runs; raises if it has failed."""
        if (status := self._process.poll()) is None:
            return False
        cause = self._process.communicate()[0].decode(errors="replace").strip()
        if status == -signal.SIGALRM:
            raise FumaroleError(f"its self-test took over {TIMEOUT_S} s")
        if status:
            raise FumaroleError(cause or f"its self-test crashed with status {status}")
        return True

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()


def _main(path: str, code: str, rate_hz: str, *channels: str) -> None:
    signal.alarm(TIMEOUT_S)  # also ends it if the agent has died
    os.nice(10)
    try:
        check_bundle(
            parse_bundle(Path(path).read_bytes(), "its file"), code, Sensor(channels, float(rate_hz))
        )
    except Exception as error:
        print(str(error)[:300] if isinstance(error, FumaroleError) else repr(error)[:300])
        sys.exit(1)


if __name__ == "__main__":
    _main(*sys.argv[1:])
