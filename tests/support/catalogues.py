"""A small catalogue written row by row, so that what comes out of it is known exactly."""

from sqlalchemy import insert

from fumarole_collector.catalogue.reports import store_reports
from fumarole_collector.catalogue.tables.events import arrivals, events, retired_events
from fumarole_collector.catalogue.tables.reviews import reviews
from fumarole_shared.messages import Match, Pick, Snippet

MIDNIGHT_S = 1_700_006_400.0  # 15 November 2023
TIMES_S = MIDNIGHT_S - 0.0004, MIDNIGHT_S + 1000, MIDNIGHT_S + 200_000
COMMENT = '=A1 <b> & "señal"\n\x07two'
EVENT = {
    "latitude": -38.692345,
    "longitude": -171.729876,
    "depth_km": -1.25,
    "major_km": 0.8,
    "minor_km": 0.5,
}
EVENT |= {"azimuth_deg": 30.0, "depth_error_km": 1.5, "rms_s": 0.07, "gap_deg": 120.0, "station_count": 3}
EVENT |= {"quality": "good", "flags": "", "evidence": "picks", "magnitude": 1.3, "magnitude_type": "ML"}
EVENT |= {"label": "VT", "automatic_label": "VT", "status": "automatic", "first_pick_s": 0.0, "revision": 1}


def pick(after_s, phase="P", detection_after_s=None):
    return Pick(MIDNIGHT_S + after_s, phase, 0.03, 9.0, MIDNIGHT_S + (detection_after_s or after_s))


def match(after_s, detection_after_s=None):
    return Match(MIDNIGHT_S + after_s, MIDNIGHT_S + (detection_after_s or after_s), "F1", 0.9, 1.0)


def arrival(station, report, phase, reviewed_time_s=None):
    row = {"station": station, "time_s": report.time_s, "event_id": 1, "phase": phase, "residual_s": -0.12}
    source = type(report).__name__.lower()
    return row | {
        "source": source,
        "detection_s": report.detection_s,
        "uncertainty_s": 0.03,
        "reviewed_time_s": reviewed_time_s,
    }


def fill(engine):
    """Three events, of which the first has arrivals and the last is rejected; ID 9 is retired."""
    reports = [
        *(("XX.A", pick(1.0)), ("XX.A", pick(2.0, "P", 1.0))),  # the second is associated as S
        *(("XX.B", pick(1.6)), ("XX.B", match(1.5, 1.6))),  # the match takes the pick's place
        (".C", pick(3.0)),  # moved by an analyst
        *(("XX.A", pick(50.0, "S")), ("XX.A", match(50.1, 50.0)), ("XX.B", match(60.0))),  # in no event
        *(("XX.A", Snippet(time_s - 10, 100, ("EHZ",), 1, 1, b"\0\xff" * 50)) for time_s in TIMES_S),
    ]
    changes = (
        {"status": "confirmed"},
        {"magnitude": None, "depth_error_km": None, "label": "LP", "flags": "fixed_depth"},
        {"status": "rejected"},
    )
    members = [
        *(arrival(*reports[index], phase) for index, phase in ((0, "P"), (1, "S"), (3, "P"))),
        arrival(*reports[4], "P", MIDNIGHT_S + 2.75),
    ]
    review = {"event_id": 1, "time_s": MIDNIGHT_S, "author": "ana", "action": "comment", "comment": COMMENT}
    with engine.begin() as connection:
        store_reports(connection, reports)
        connection.execute(
            insert(events), [EVENT | {"time_s": t} | c for t, c in zip(TIMES_S, changes, strict=True)]
        )
        connection.execute(insert(arrivals), members)
        connection.execute(insert(reviews), review | {"label": "VT", "previous_label": "VT"})
        connection.execute(insert(retired_events), {"id": 9, "successor_id": 1, "revision": 1})
    return engine
