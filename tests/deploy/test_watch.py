import json
import signal
import subprocess

from hypothesis import given
from hypothesis import strategies as st

from fumarole._simulation import START_S
from fumarole._watch import describe
from fumarole_shared import topics
from fumarole_shared.messages import Envelope, Pick
from fumarole_shared.wire import encode_batch, encode_message
from tests.support.mosquitto import needs_mosquitto
from tests.support.network import Network

DATA = topics.up("XX.MOT", topics.DATA)
BATCH = encode_batch(
    map(encode_message, [Pick(START_S, "P", 0.1, 9, START_S), Envelope(START_S, 1, 5, b"\1\2")])
)


@needs_mosquitto
def test_messages_and_events_come_out_as_json_lines(tmp_path):
    with Network(tmp_path) as network:
        network.start_broker()
        watch = network.start("watch", network.observatory, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        assert b"listening" in watch.stderr.readline()
        for code, topic, payload in (
            ("XX.MOT", DATA, BATCH),
            ("XX.MOT", DATA, b"?"),
            (None, topics.EVENTS, "{}"),
        ):
            network.connect(code).deliver(topic, payload)
        pick, envelope, bad, event = (json.loads(watch.stdout.readline()) for _ in range(4))
        watch.send_signal(signal.SIGINT)
        assert watch.wait() == 0
    assert (
        pick.items() >= {"type": "pick", "station": "XX.MOT", "time": "2024-01-01T00:00:00.000000Z"}.items()
    )
    assert (envelope["levels"], bad["type"], event) == ([1, 2], "bad", {"type": "event"})


@given(st.integers(0, len(BATCH)), st.binary(max_size=12), st.sampled_from([DATA, topics.ALERTS]))
def test_any_damaged_payload_still_gives_json(place, junk, topic):
    for line in describe(topic, BATCH[:place] + junk + BATCH[place + len(junk) :]):
        assert "type" in json.loads(json.dumps(line, allow_nan=False))
