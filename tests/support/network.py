"""A provisioned network on loopback, with the real Mosquitto and real agents."""

import subprocess
import sys
from contextlib import ExitStack

from typer.testing import CliRunner

from fumarole._broker import LOOPBACK, free_port
from fumarole._cli import build_app
from fumarole._provision import layout
from fumarole._simulation import SITES, write_stations
from fumarole_collector.config import read_observatory_config
from fumarole_edge.config import read_station_config
from fumarole_shared import topics, wire
from fumarole_shared.messages import Pick
from fumarole_shared.mqtt import Connection
from tests.support.mosquitto import Mosquitto


def acknowledged_picks(connection):
    """Stands in for the collector: the picks that have just come, which it acknowledges."""
    picks = []
    for topic, payload in connection.receive(0.1):
        picks += [message for message in wire.decode_batch(payload).messages if isinstance(message, Pick)]
        ack = wire.encode_ack([wire.receipt(payload)])
        connection.publish(topics.down(topics.sender(topic), topics.ACK), ack)
    return picks


def fumarole(*arguments):
    """Runs a command in this process; bad input comes out as the FumaroleError."""
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


class Network(ExitStack):
    def __init__(self, folder, feed=None):
        super().__init__()
        self.folder, self.port = folder / "my network", free_port()
        self.feed = feed or f"udp://{LOOPBACK}:{free_port()}"
        self.observatory = self.folder / layout.OBSERVATORY_CONFIG
        self.provision(SITES[:3])

    def provision(self, sites):
        table = write_stations(self.folder.parent / "table.csv", sites)
        fumarole(
            *("provision", table, "--host", LOOPBACK),
            *("--port", self.port, "--feed", self.feed, "--out", self.folder),
        )

    def start_broker(self):
        config = (self.folder / layout.BROKER / "mosquitto.conf").read_text()
        return self.enter_context(Mosquitto(self.folder, config.replace("user root\n", ""), self.port))

    def config_path(self, code):
        return self.folder / layout.station_config(code)

    def login(self, code=None):
        """A station's, or else the observatory's."""
        return (
            read_station_config(self.config_path(code)) if code else read_observatory_config(self.observatory)
        ).broker

    def connect(self, code=None, topics=()):
        connection = self.enter_context(Connection(self.login(code), topics))
        connection.require(120)
        return connection

    def start(self, *arguments, **options):
        process = self.enter_context(
            subprocess.Popen([sys.executable, "-m", "fumarole", *arguments], **options)
        )
        self.callback(process.kill)
        return process
