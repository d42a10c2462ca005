import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import msgpack

from fumarole_shared import topics, wire
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Health, Pick, SnippetRequest, Status, Summary
from fumarole_shared.mqtt import BrokerSettings
from fumarole_shared.snippets import pack_snippet, unpack_snippet

PICK = Pick(1.0e9, "P", 0.5, 4.0, 1.0e9)
SNIPPET = pack_snippet(1.0e9, 100.0, ("EHZ",), np.arange(50.0)[None])
MESSAGES = [
    PICK,
    Summary(1.0e9, 3.0, 10.0, 4.0, None, "LP"),
    Health(6.0e8, 60, 2.5),
    Status(1.0e9, None),
    SNIPPET,
]
GOOD = wire.encode_batch(map(wire.encode_message, MESSAGES))


def test_the_format_is_the_documented_one():
    by_hand = bytes.fromhex(
        "92 01 91"  # version 1, one message
        "99 01 cb41cdcd6500000000 a150 cb3fe0000000000000 cb4010000000000000 cb41cdcd6500000000 c0 c0 c3"
    )
    assert wire.decode_batch(by_hand).messages == [PICK]
    assert wire.decode_batch(GOOD).messages == MESSAGES


def test_fields_of_a_later_release_are_skipped_and_its_format_is_refused():
    longer = [*msgpack.decode(wire.encode_message(PICK)), "new", {"field": 1}]
    assert wire.decode_batch(msgpack.encode([1, [longer], "new"])).messages == [PICK]
    with pytest.raises(wire.NewerFormat, match="format 2 needs a newer"):
        wire.decode_batch(msgpack.encode([2, "anything"]))


@pytest.mark.parametrize(
    "bad",
    [
        [99, 1.0e9],
        [1, float("nan"), "P", 0.5, 4.0, 1.0e9],
        [1, 1.0e9, "Q", 0.5, 4.0, 1.0e9],
        [5, 1.0e9, 100.0, ["EHZ"], 51, 1.0, SNIPPET.data],
        "text",
    ],
)
def test_one_bad_message_spoils_no_other(bad):
    batch = wire.decode_batch(msgpack.encode([1, [PICK, bad, SNIPPET]]))
    assert batch.messages == [PICK, SNIPPET]
    assert [data for data, _ in batch.bad] == [msgpack.encode(bad)]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (bytes(65_537), "65537 bytes is over the limit"),
        (msgpack.encode([1, [None] * 1001]), "1001 items is over the limit"),
        (b"\x92\x01" + b"\x91" * 60_000, "not a Fumarole payload"),
        (b"\x92\x01\xdd\xff\xff\xff\xff", "not a Fumarole payload"),
        (b"", "not a Fumarole payload"),
    ],
    ids=["long", "many", "deep", "false length", "empty"],
)
def test_limits(payload, cause):
    with pytest.raises(FumaroleError, match=cause):
        wire.decode_batch(payload)


@given(st.lists(st.tuples(st.integers(0, len(GOOD) - 1), st.binary(max_size=3)), max_size=4), st.binary())
def test_damage_is_refused_or_gives_valid_messages(edits, noise):
    damaged = bytearray(GOOD)
    for place, data in edits:
        damaged[place : place + 1] = data
    for payload in (bytes(damaged), noise):
        for decode in (wire.decode_ack, wire.decode_requests, wire.decode_batch):
            try:
                result = decode(payload)
            except FumaroleError:
                continue
            for message in getattr(result, "messages", ()):
                assert wire.decode_message(wire.encode_message(message)) == message


def test_numpy_numbers_and_requests_cross():
    assert wire.decode_message(wire.encode_message(Health(np.float64(60), np.float32(2), None))).data_s == 2
    assert wire.decode_requests(wire.encode_requests([SnippetRequest(1.0, 2.0)])) == [
        SnippetRequest(1.0, 2.0)
    ]


def test_a_large_snippet_keeps_its_start_and_fits_a_payload():
    samples = np.random.default_rng(0).integers(-(2**23), 2**23, (3, 30_000)).astype(float)
    fitted = wire.fitted(pack_snippet(0.0, 250.0, ("Z", "N", "E"), samples))
    (arrived,) = wire.decode_batch(wire.encode_batch([wire.encode_message(fitted)])).messages
    assert arrived.length > 5000
    assert np.array_equal(unpack_snippet(arrived), samples[:, : arrived.length])


@pytest.mark.parametrize("code", ["UW.SEP", ".TBTN", "A/B.+#", "XX.Ñ"])
def test_a_station_is_one_topic_level(code):
    topic = topics.up(code, topics.DATA)
    assert topic.count("/") == 3
    assert not {"+", "#"} & set(topic)
    assert topics.sender(topic) == code


@pytest.mark.parametrize("level", ["", "UW%2ESEP", "UW.%00", "X" * 33])
def test_no_other_spelling_names_a_station(level):
    assert topics.sender(f"fumarole/up/{level}/data") is None


def test_credentials_are_never_shown():
    settings = BrokerSettings(url="mqtts://me:hunter2@broker.example:8884", password="hunter2")
    assert settings.address == "mqtts://broker.example:8884"
    assert "hunter2" not in repr(settings)
    with pytest.raises(FumaroleError, match="mqtts://HOST") as refusal:
        BrokerSettings(url="http://me:hunter2@broker.example")
    assert "hunter2" not in str(refusal.value)
