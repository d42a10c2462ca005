import math
import random
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from fumarole_edge.delivery import outbox as outbox_module
from fumarole_edge.delivery.budget import afford
from fumarole_edge.delivery.ledger import Ledger
from fumarole_edge.delivery.outbox import Outbox
from fumarole_edge.delivery.sender import Sender
from fumarole_shared import wire
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Health, Pick, Snippet, Summary


def pick(time_s):
    return Pick(float(time_s), "P", 0.1, 5.0, float(time_s))


def summary(time_s):
    return Summary(float(time_s), 3.0, 10.0, 4.0, 0.0, "VT")


def snippet(time_s, size=3000, detection_s=0.0):
    return Snippet(float(time_s), 100.0, ("EHZ",), 1, 1.0, np.random.default_rng(0).bytes(size), detection_s)


def filled(path, messages, cap_bytes=math.inf):
    outbox = Outbox(path, cap_bytes)
    for message in messages:
        outbox.put(message)
    outbox.save()
    return outbox


def contents(outbox):
    return [wire.decode_message(entry.body) for entry in outbox.take(2**30)]


def fill_the_disk(outbox, full=True):
    outbox._store._db.execute(f"PRAGMA max_page_count = {1 if full else 2**30}")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "outbox.sqlite"


def test_the_newest_picks_go_first_and_survive_a_restart(path):
    health = Health(0.0, 60, 1.0)
    filled(path, [snippet(1), pick(1), health, summary(1)]).close()
    assert contents(filled(path, [pick(2)])) == [pick(2), pick(1), summary(1), health, snippet(1)]


def test_only_an_acknowledgement_removes(path):
    outbox = filled(path, [pick(1), pick(2)])
    outbox.acknowledge(outbox.take(1))
    assert contents(outbox) == [pick(1)]
    outbox.close()
    assert contents(Outbox(path, math.inf)) == [pick(1)]


@pytest.mark.parametrize(
    ("cap_bytes", "lost"),
    [(40_000, ["snippet"]), (10_000, ["snippet", "summary"]), (4000, ["snippet", "summary", "pick"])],
)
def test_a_full_outbox_drops_snippets_first_and_picks_last_and_counts_each(path, cap_bytes, lost):
    filled(
        path, [make(time_s) for time_s in range(100) for make in (pick, summary, snippet)], cap_bytes
    ).close()
    outbox = Outbox(path, cap_bytes)
    kept = contents(outbox)
    assert list(outbox.ledger.lost) == lost
    for kind in (Pick, Summary, Snippet):
        times = [each.time_s for each in kept if isinstance(each, kind)]
        assert times == list(range(99, outbox.ledger.lost.get(kind.__name__.lower(), 0) - 1, -1))


def test_the_file_stays_near_its_cap(path):
    outbox = Outbox(path, 300_000)
    for time_s in range(600):
        for message in (pick(time_s), summary(time_s), snippet(time_s, 1100 + time_s * 7)):
            outbox.put(message)
        if time_s % 10 == 0:
            outbox.save()
    outbox.close()
    assert path.stat().st_size < 1.6 * 300_000


def test_on_a_full_disk_messages_are_sent_from_memory_and_saved_later(path):
    outbox = filled(path, [pick(0)])
    fill_the_disk(outbox)
    outbox.put(snippet(1, 50_000))
    outbox.put(pick(1))
    outbox.save()
    assert "disk is full" in outbox.problem
    assert contents(outbox) == [pick(1), pick(0), snippet(1, 50_000)]
    fill_the_disk(outbox, False)
    outbox.close()
    assert outbox.problem is None
    assert len(contents(Outbox(path, math.inf))) == 3


def test_memory_is_bounded_while_the_disk_is_full(path, monkeypatch):
    monkeypatch.setattr(outbox_module, "MEMORY_BYTES", 20_000)
    outbox = filled(path, [])
    fill_the_disk(outbox)
    for time_s in range(50):
        outbox.put(pick(time_s))
        outbox.put(snippet(time_s, 9000))
        outbox.save()
    assert outbox.ledger.lost == {"snippet": 49}
    assert len(contents(outbox)) == 51


def test_a_card_that_is_missing_at_the_start_is_used_when_it_comes(tmp_path):
    (blocker := tmp_path / "state").touch()
    outbox = filled(blocker / "outbox.sqlite", [pick(2)])
    assert contents(outbox) == [pick(2)]
    blocker.unlink()
    filled(blocker / "outbox.sqlite", [pick(1)]).close()
    outbox.save()
    assert outbox.problem is None
    assert contents(outbox) == [pick(2), pick(1)]


@pytest.mark.parametrize("seed", range(12))
def test_damage_loses_nothing_uncounted_and_sends_nothing_wrong(path, seed):
    messages = [make(time_s) for time_s in range(400) for make in (pick, summary)]
    filled(path, messages).close()
    data, rng = bytearray(path.read_bytes()), random.Random(seed)
    size = rng.choice([1, 40, 4096])
    place = rng.randrange(len(data) - size) if seed else 0
    data[place : place + size] = rng.randbytes(size)
    path.write_bytes(data)

    outbox = filled(path, [pick(-1)])
    sent = []
    for _ in range(3):
        entries = outbox.take(2**30)
        sent += [wire.decode_message(entry.body) for entry in entries]
        outbox.acknowledge(entries)
        outbox.save()
    assert pick(-1) in sent
    assert all(each in messages for each in sent if each != pick(-1))
    missing = sum(each not in sent for each in messages)
    assert not missing or outbox.ledger.lost
    assert missing < 200 or seed == 0 or "outbox_file" in outbox.ledger.lost
    assert (outbox.count, outbox.problem) == (0, None)


def test_a_newer_format_and_a_second_agent_are_refused(path):
    outbox = filled(path, [pick(1)])
    with pytest.raises(FumaroleError, match="another agent"):
        Outbox(path, math.inf)
    outbox.close()
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(FumaroleError, match="outbox format 2 needs a newer"):
        Outbox(path, math.inf)


@pytest.mark.parametrize("garbage", ["00000000", "00100001", "5a3c9107", "ffffffff"])
def test_a_damaged_format_number_loses_nothing(path, garbage):
    filled(path, [pick(1)]).close()
    with path.open("r+b") as file:
        file.seek(60)  # user_version, in SQLite's header
        file.write(bytes.fromhex(garbage))
    outbox = filled(path, [pick(2)])
    assert (contents(outbox), outbox.ledger.lost) == ([pick(2), pick(1)], {})
    outbox.close()
    assert path.read_bytes()[60:64] == bytes.fromhex("00000001")


def test_the_daily_budget_keeps_a_share_for_requests():
    ledger = Ledger()
    assert [afford(ledger, snippet(0, 1000), 10_000) for _ in range(9)] == [True] * 8 + [False]
    assert [afford(ledger, snippet(0, 1000, None), 10_000) for _ in range(3)] == [True, True, False]
    assert ledger.lost == {"snippet_over_budget": 2}
    ledger.turn_to(86_400)
    assert afford(ledger, snippet(0, 1000), 10_000)


def test_the_window_is_small_and_a_new_pick_does_not_wait_for_it():
    outbox, sent = filled(None, [summary(time_s) for time_s in range(5000)]), []
    sender = Sender(outbox, sent.append)
    sender.send(0.0)
    assert 4000 < sum(map(len, sent)) < 8000
    outbox.put(pick(1))
    outbox.save()
    sender.send(0.1)
    assert wire.decode_batch(sent[-1]).messages == [pick(1)]


def test_all_arrives_over_a_link_that_loses_batches_and_acknowledgements():
    messages = [summary(time_s) for time_s in range(2000)]
    outbox, on_air, arrived, rng = filled(None, messages), [], set(), random.Random(1)
    sender = Sender(outbox, on_air.append)
    for now_s in range(0, 40_000, 5):
        sender.send(now_s)
        for payload in [each for each in on_air if rng.random() > 0.3]:
            arrived |= {each.time_s for each in wire.decode_batch(payload).messages}
            sender.acknowledge([wire.receipt(payload)] if rng.random() > 0.3 else [b"stale"], now_s)
        on_air.clear()
        assert outbox.count >= len(messages) - len(arrived)
    assert (len(arrived), outbox.count) == (2000, 0)


def test_an_absent_collector_costs_the_link_little():
    outbox, sent = filled(None, [summary(time_s) for time_s in range(5000)]), []
    sender = Sender(outbox, sent.append)
    for now_s in range(0, 86_400, 10):
        sender.send(now_s)
    assert sum(map(len, sent)) < 1e6
