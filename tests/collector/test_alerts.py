import json
import random
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import islice

import pytest
from sqlalchemy import select, update

from fumarole._simulation import START_S, schedule
from fumarole_collector.alerts.settings import AlertSettings
from fumarole_collector.alerts.watch import Watch, running_alerts
from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.tables.alerts import alert_notices
from fumarole_collector.catalogue.tables.events import events
from fumarole_collector.collector import Collector
from fumarole_collector.console.queries.alerts import undelivered
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Envelope, Episode, Health, Pick, Status, Summary
from tests.support.console import CODES, SIMULATION, collector_of, reports
from tests.support.mosquitto import wait_until


class Duty:
    """A network that reports minute by minute, and whoever gets its alerts."""

    def __init__(self, engine, **settings):
        self.engine, self.settings = engine, AlertSettings(**settings)
        self.collector, self.rng = collector_of(engine, []), random.Random(0)
        self.now_s, self.notices, self.due = START_S, [], []
        self.restart()

    def restart(self):
        self.watch = Watch(self.engine, self.settings, self.receive, self.now_s)

    def receive(self, payload):
        self.notices.append(json.loads(payload))
        return True

    def expect(self, events):
        """Each station will report these VT events at their true arrival times."""
        for event in events:
            for site in SIMULATION.sites:
                time_s = SIMULATION.arrival_s(event, site, "P")
                self.due += [
                    (site.code, Pick(time_s, "P", 0.03, 10, time_s)),
                    (site.code, Summary(time_s, 9, 900, 10, 0.6, "VT")),
                ]

    def wait(self, minutes, every=2, rsam=None, codes=CODES):
        for _ in range(minutes // every):
            times_s = [self.now_s + 60 * minute for minute in range(every)]
            self.now_s += 60 * every
            levels = dict.fromkeys(codes, 20.0) | (rsam or {})
            batch = [
                (code, Health(at, 60, level and level * self.rng.uniform(0.7, 1.4)))
                for code, level in levels.items()
                for at in times_s
            ]
            self.collector.ingest(batch + [each for each in self.due if each[1].time_s < self.now_s])
            self.due = [each for each in self.due if each[1].time_s >= self.now_s]
            self.collector.revise()
            self.watch.check(self.now_s)
            for channel in self.watch.channels:
                self.watch.send(channel, self.now_s)
        return [notice["title"] for notice in self.notices]


@pytest.fixture
def engine(tmp_path):
    engine = open_catalogue(tmp_path / "catalogue.sqlite")
    yield engine
    engine.dispose()


def swarm(start_s, count, every_s=40):
    return list(islice(schedule(start_s=start_s, every_s=every_s, labels=("VT",)), count))


@pytest.fixture
def webhook():
    """A loopback server that answers with its `status`, and keeps what it accepted."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["content-length"])))
            server.received += [body] if server.status == 200 else []
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.received, server.url = 200, [], f"json://127.0.0.1:{server.server_port}/s3cret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_simulated_swarm_alerts_once_through_a_restart(engine):
    duty = Duty(engine)
    duty.due = reports(swarm(START_S + 30, 20), 840)
    assert duty.wait(8, codes=()) == []
    assert duty.wait(6, codes=()) == ["Swarm of VT events"]
    duty.restart()
    assert duty.wait(20) == ["Swarm of VT events"]
    assert duty.wait(20) == ["Swarm of VT events", "Ended: Swarm of VT events"]
    opened, closed = duty.notices
    assert (opened["format"], opened["rule"], opened["subject"], opened["closed"]) == (1, "swarm", "VT", None)
    assert (closed["id"], closed["value"], closed["threshold"]) == (opened["id"], 20, 15)


def test_a_rate_that_wavers_about_the_threshold_alerts_once(engine):
    duty = Duty(engine, swarm_events_by_class={"VT": 4}, window_minutes=10, clear_minutes=0)
    for start_min in (0, 20, 40):  # 4 or 5 events in the window, then 2 or 3, and again
        duty.expect(
            swarm(START_S + 60 * start_min + 30, 5, 110) + swarm(START_S + 60 * start_min + 720, 2, 240)
        )
    assert duty.wait(60) == ["Swarm of VT events"]


def test_a_quiet_day_raises_nothing(engine):
    duty = Duty(engine)
    duty.expect(swarm(START_S + 600, 12, 7000))
    assert duty.wait(1440, every=10) == []
    with engine.connect() as connection:
        assert len(connection.execute(select(events)).all()) == 12


def test_a_backlog_raises_nothing_about_the_present(catalogue):
    duty, then_s = Duty(catalogue, swarm_events=4, magnitude=-3), START_S - 86400
    duty.wait(40, every=10)
    duty.expect(swarm(then_s, 5))
    for code in CODES:
        duty.due += [(code, Health(then_s + 60 * minute, 60, 5000.0)) for minute in range(12)]
        duty.due += [
            (code, Episode(then_s, None, 5000.0)),
            (code, Envelope(then_s - 10, 5, 900, b"\x80" * 150)),
        ]
    duty.wait(2)
    with catalogue.begin() as connection:
        assert connection.execute(update(events).values(magnitude=4.0)).rowcount == 5
    assert duty.wait(10) == []


def test_a_silent_or_flat_station_alerts_and_so_does_its_return(catalogue):
    duty, (gone, flat, *others) = Duty(catalogue), CODES
    duty.wait(4)
    assert duty.wait(8, codes=others, rsam={flat: None}) == []
    assert sorted(duty.wait(4, codes=others, rsam={flat: None})) == sorted(
        f"{code} is silent" for code in (gone, flat)
    )
    duty.restart()
    assert len(duty.wait(14, codes=others, rsam={flat: None})) == 2
    assert duty.wait(14, codes=[gone, *others], rsam={flat: None})[2:] == [f"Ended: {gone} is silent"]


def test_an_agent_that_gets_data_but_measures_nothing_is_silent(engine):
    duty = Duty(engine)
    duty.due = [(CODES[0], Status(START_S + 60 * minute, 0.5)) for minute in range(1, 15)]
    assert duty.wait(14, codes=CODES[1:]) == [f"{CODES[0]} is silent"]


def test_a_station_that_leaves_the_table_is_not_missed(engine):
    duty = Duty(engine)
    duty.wait(2)
    Collector(engine, SIMULATION.sites[1:], SIMULATION.velocity)
    assert duty.wait(20, every=10, codes=CODES[2:]) == [f"{CODES[1]} is silent"]


def test_stations_get_time_to_be_heard_after_the_collector_was_away(engine):
    duty = Duty(engine)
    duty.wait(4)
    duty.now_s += 86400
    duty.restart()
    duty.wait(2, codes=())
    assert duty.wait(20) == []


def test_a_swarm_does_not_end_because_the_network_fails(engine):
    duty = Duty(engine, swarm_events=3, silent_minutes=1000)
    duty.expect(swarm(START_S + 30, 3))
    duty.wait(4)
    assert duty.wait(120, every=10, codes=CODES[:2]) == ["Swarm of VT events"]
    assert duty.wait(20, every=10)[1:] == ["Ended: Swarm of VT events"]


def test_rsam_needs_two_stations_and_more_than_a_moment(catalogue):
    duty, loud = Duty(catalogue), dict.fromkeys(CODES[:2], 300.0)
    duty.wait(120, every=30)
    duty.wait(2, rsam=dict.fromkeys(CODES, 9000.0))
    assert duty.wait(20, every=10, rsam={CODES[0]: 300.0}) == []
    assert duty.wait(20, every=10, rsam=loud) == ["High RSAM"]
    duty.wait(240, every=60, rsam=loud)
    duty.restart()
    assert duty.wait(60, every=20, rsam=loud) == ["High RSAM"]  # though most of its history is loud by now
    assert duty.wait(30, every=10) == ["High RSAM", "Ended: High RSAM"]


def test_rsam_thresholds_in_counts_need_no_history(engine):
    duty = Duty(engine, stations=1, rsam_by_station={CODES[0].partition(".")[2]: 10.0}, language="es")
    assert duty.wait(10) == ["RSAM alto"]


def test_a_threshold_for_a_misspelt_station_is_pointed_out(engine, caplog):
    Duty(engine, rsam_by_station={"XX.MOT": 50, "LAV": 50, "MOTT": 50})
    assert caplog.messages == ["[alerts] rsam_by_station: 'MOTT' is not in the station table"]


def test_tremor_alerts_once_it_has_lasted(catalogue):
    duty = Duty(catalogue)
    for code in CODES[:2]:
        duty.due += [(code, Episode(START_S + 10, None, 90.0))]
        duty.due += [(code, Envelope(START_S + 30 * step, 5, 900, b"\x80" * 150)) for step in range(20)]
    assert duty.wait(4) == []
    assert duty.wait(6) == ["Tremor"]
    assert duty.wait(16) == ["Tremor", "Ended: Tremor"]  # though no station said so: the envelopes stopped


def test_each_large_event_alerts_once(engine):
    duty = Duty(engine)
    duty.expect(swarm(START_S + 20, 3, 30))
    duty.wait(4)
    for event_id, magnitude in ((1, 3.4), (2, 2.9), (1, 2.9), (1, 3.5), (3, 4.1)):
        with engine.begin() as connection:
            connection.execute(update(events).where(events.c.id == event_id).values(magnitude=magnitude))
        duty.wait(2)
    assert duty.wait(60, every=10) == ["Large event"] * 2
    assert [(each["subject"], each["value"]) for each in duty.notices] == [("1", 3.4), ("3", 4.1)]


def test_a_failed_notice_is_retried_in_order_after_a_restart(catalogue, webhook, caplog):
    duty = Duty(catalogue, notify=(webhook.url,), silent_minutes=3, clear_minutes=0)
    webhook.status = 503
    duty.wait(4, codes=CODES[1:])
    titles = duty.wait(2)
    assert (len(titles), webhook.received) == (2, [])  # MQTT did not wait for it
    with catalogue.connect() as connection:
        assert undelivered(connection) == 2
        assert "s3cret" not in caplog.text + str(connection.execute(select(alert_notices)).all())
    duty.restart()
    webhook.status = 200
    assert duty.wait(4) == titles
    assert [(each["title"], each["type"]) for each in webhook.received] == list(
        zip(titles, ("warning", "success"), strict=True)
    )


def test_the_running_watch_sends_by_itself_and_survives_a_broken_channel(engine, webhook):
    collector_of(
        engine, [(code, Health(time.time() - 60 * age, 60, 50.0)) for code in CODES for age in range(1, 10)]
    )
    settings = AlertSettings(notify=(webhook.url,), rsam_by_station=dict.fromkeys(CODES, 10.0))
    with running_alerts(engine, settings, publish=lambda _: 1 / 0) as problems:
        wait_until(lambda: webhook.received)
        assert (webhook.received[0]["title"], problems()) == ("High RSAM", [])


def test_a_bad_url_is_refused_without_being_shown(engine):
    with pytest.raises(FumaroleError, match="URL 1 is not one") as refusal:
        Watch(engine, AlertSettings(notify=("nothing://s3cret",)), None, 0)
    assert "s3cret" not in str(refusal.value)
