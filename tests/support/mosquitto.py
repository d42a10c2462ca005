"""A real Mosquitto process on loopback."""

import os
import shutil
import socket
import subprocess
import time

import pytest

from fumarole._broker import LOOPBACK, free_port
from fumarole_shared.mqtt import BrokerSettings

PROGRAM = shutil.which("mosquitto", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")
needs_mosquitto = pytest.mark.skipif(PROGRAM is None, reason="Mosquitto is not installed")


def wait_until(condition, what="the condition", timeout_s=120):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


class Mosquitto:
    """Anonymous and without TLS, unless `config` is a whole configuration that listens on `port`."""

    def __init__(self, folder, config=None, port=None):
        self.port = port or free_port()
        self.settings = BrokerSettings(url=f"mqtt://{LOOPBACK}:{self.port}")
        self.log = folder / "mosquitto.log"
        self._config = folder / "mosquitto-under-test.conf"
        config = config or f"listener {self.port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n"
        # Started by root, it would become a user who cannot read the test's folder.
        self._config.write_text(("user root\n" if os.geteuid() == 0 else "") + config)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self._process = subprocess.Popen([PROGRAM, "-c", self._config], stdout=log, stderr=log)
        wait_until(self._listens, "Mosquitto to listen")

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0
