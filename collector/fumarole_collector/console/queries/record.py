"""One event in full: its arrivals and history, and what each station saw. Plot times run from the origin."""

from statistics import median
from typing import Any, TypeVar

import msgspec
import numpy as np
from sqlalchemy import Connection, Row, select

from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.catalogue.tables.events import arrivals
from fumarole_collector.catalogue.tables.reviews import reviews
from fumarole_collector.console.queries.spectrogram import FRAME_S, spectrogram
from fumarole_collector.console.schema import Arrival, EventDetail, Review
from fumarole_collector.export.records import arrival_time_s
from fumarole_collector.location.locator import Locator
from fumarole_collector.refinement.drafting import SNIPPET_LEAD_S
from fumarole_collector.review.waveforms import join_snippets
from fumarole_shared.arrays import Floats
from fumarole_shared.files.waveforms import cut
from fumarole_shared.messages import Classification, Phase, Snippet, Summary
from fumarole_shared.packets import Packet
from fumarole_shared.signal.filters import butterworth, filtered

PHASES: tuple[Phase, ...] = ("P", "S")
BEFORE_S, SHORTEST_S, LONGEST_S = 3.0, 10.0, 45.0
BAND_HZ = (1.0, 15.0)
MOST_STATIONS = 40

Report = TypeVar("Report", Summary, Classification)


def event_detail(connection: Connection, event: Row[Any]) -> EventDetail:
    history = connection.execute(select(reviews).where(reviews.c.event_id == event.id).order_by(reviews.c.id))
    return EventDetail.from_row(
        event,
        reviews=[Review.from_row(row) for row in history],
        arrivals=[Arrival.from_row(row) for row in _arrivals(connection, event)],
    )


class Record:
    def __init__(self, connection: Connection, event: Row[Any], component: int) -> None:
        self._event, self._component = event, component
        self._origin_s: float = event.time_s
        self._arrivals = _arrivals(connection, event)
        self._summaries = _of_detections(connection, Summary, self._arrivals)
        self._answers = _of_detections(connection, Classification, self._arrivals)
        length_s = median([each.duration_s for each in self._summaries.values()] or [0.0])
        self.start_s = min(event.time_s, event.first_pick_s) - BEFORE_S
        self.end_s = self._arrivals[-1].time_s + min(max(length_s, SHORTEST_S), LONGEST_S)
        snippets = load_reports(connection, Snippet, self.start_s - SNIPPET_LEAD_S, self.end_s)
        self._traces = join_snippets(snippets)

    def section(self, locator: Locator, band_passed: bool) -> dict[str, Any]:
        picked = {row.station for row in self._arrivals}
        heard = {each.station for each in self._traces if each.end_s > self._event.first_pick_s}
        codes = sorted(code for code in picked | heard if locator.site(code))
        source_km = np.array(
            [*locator.frame.to_km(self._event.latitude, self._event.longitude), self._event.depth_km]
        )
        predicted = self._predicted(locator, source_km, codes)
        rows = [
            self._row(code, band_passed)
            | {"distance_km": _distance_km(locator, source_km, code), "predicted_s": each}
            for code, each in predicted.items()
        ]
        rows = sorted(rows, key=lambda row: (not row["picks"], row["distance_km"]))[:MOST_STATIONS]
        return {
            "start_s": self.start_s - self._origin_s,
            "end_s": self.end_s - self._origin_s,
            "stations": sorted(rows, key=lambda row: row["distance_km"]),
        }

    def spectrogram(self, code: str) -> dict[str, Any] | None:
        """Of the station's longest run."""
        runs = [cut(each, self.start_s - FRAME_S / 2, self.end_s + FRAME_S / 2) for each in self._runs(code)]
        return spectrogram(max(runs, key=lambda each: len(each.samples)), self._origin_s) if runs else None

    def _row(self, code: str, band_passed: bool) -> dict[str, Any]:
        picks = [
            {
                "station": code,
                "phase": row.phase,
                "time_s": arrival_time_s(row._mapping) - self._origin_s,
                "residual_s": row.residual_s,
            }
            for row in self._arrivals
            if row.station == code
        ]
        summary, answer = self._summaries.get(code), self._answers.get(code)
        return {
            "station": code,
            "picks": picks,
            "components": len({each.channel for each in self._traces if each.station == code}),
            "runs": [self._drawn(each, band_passed) for each in self._runs(code)],
            "summary": summary and msgspec.structs.asdict(summary),
            "classification": answer and msgspec.structs.asdict(answer),
        }

    def _runs(self, code: str) -> list[Packet]:
        """Of the chosen component, or of the only one."""
        own = [each for each in self._traces if each.station == code and each.end_s > self.start_s]
        channels = list(dict.fromkeys(each.channel for each in own))
        return [each for each in own if each.channel == channels[min(self._component, len(channels) - 1)]]

    def _drawn(self, run: Packet, band_passed: bool) -> dict[str, Any]:
        samples = run.samples - np.median(run.samples)
        if band_passed and run.rate_hz > 4 * BAND_HZ[0]:
            # Causal, so that no onset is drawn earlier than it came.
            samples = filtered(samples - samples[0], butterworth(*BAND_HZ, run.rate_hz, order=2))
        shown = cut(
            Packet(run.station, run.channel, run.start_s, run.rate_hz, samples), self.start_s, self.end_s
        )
        values = [float(f"{each:.4g}") for each in shown.samples]
        return {"start_s": shown.start_s - self._origin_s, "rate_hz": run.rate_hz, "samples": values}

    def _predicted(
        self, locator: Locator, source_km: Floats, codes: list[str]
    ) -> dict[str, dict[str, float]]:
        """The locator may stretch its travel times to fit; the residuals tell by how much."""
        model = {
            code: {phase: float(locator.travel_times(source_km, [code], phase)[0, 0]) for phase in PHASES}
            for code in codes
        }
        stretch = median(
            (arrival_time_s(row._mapping) - row.residual_s - self._origin_s)
            / max(model[row.station][row.phase], 1e-3)
            for row in self._arrivals
        )
        return {code: {phase: stretch * each[phase] for phase in PHASES} for code, each in model.items()}


def _arrivals(connection: Connection, event: Row[Any]) -> list[Row[Any]]:
    return list(
        connection.execute(
            select(arrivals).where(arrivals.c.event_id == event.id).order_by(arrivals.c.time_s)
        )
    )


def _of_detections(connection: Connection, kind: type[Report], own: list[Row[Any]]) -> dict[str, Report]:
    """By station. As in the event's label, a station's earlier detection speaks for it."""
    onsets = {row.station: row.detection_s for row in reversed(own) if row.detection_s is not None}
    nearby = load_reports(connection, kind, min(onsets.values(), default=own[0].time_s), own[-1].time_s + 1)
    return {code: each for code, each in nearby if each.time_s == onsets.get(code)}


def _distance_km(locator: Locator, source_km: Floats, code: str) -> float:
    site = locator.site(code)
    assert site
    return float(np.hypot(*(np.array(locator.frame.to_km(site.latitude, site.longitude)) - source_km[:2])))
