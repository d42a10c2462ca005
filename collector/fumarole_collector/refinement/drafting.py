"""Gathers what the stations said about an event, and locates it."""

from statistics import median
from typing import TypeVar

from sqlalchemy import Connection

from fumarole_collector.catalogue.events import Event
from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.location.locator import Locator
from fumarole_collector.refinement.draft import Draft
from fumarole_shared.messages import Classification, Match, Snippet, Summary
from fumarole_shared.rough_class import rough_class

SNIPPET_LEAD_S = 75.0  # a snippet that overlaps an event starts no sooner than this before its first pick
SNIPPET_LAG_S = 20.0  # and no later than this after its last

Report = TypeVar("Report", Summary, Classification, Match)


def draft_event(connection: Connection, event: Event, locator: Locator) -> Draft:
    arrivals = event.arrivals_as_reviewed()
    # A station's P and S can fall in two detections: the earlier one speaks for it.
    onsets = {
        each.station: each.detection_s for each in reversed(event.arrivals) if each.detection_s is not None
    }
    start_s, end_s = min(onsets.values(), default=event.first_pick_s), event.arrivals[-1].time_s

    def of_detections(kind: type[Report], margin_s: float = 0.001) -> dict[str, Report]:
        reports = load_reports(connection, kind, start_s - margin_s, end_s + margin_s)
        return {
            code: each
            for code, each in reports
            if getattr(each, "detection_s", each.time_s) == onsets.get(code)
        }

    snippets: dict[str, list[Snippet]] = {}
    for station, snippet in load_reports(
        connection, Snippet, event.first_pick_s - SNIPPET_LEAD_S, end_s + SNIPPET_LAG_S
    ):
        if snippet.time_s + snippet.length / snippet.rate_hz > event.first_pick_s:
            snippets.setdefault(station, []).append(snippet)
    summaries = of_detections(Summary)
    indices = [each.frequency_index for each in summaries.values() if each.frequency_index is not None]
    return Draft(
        arrivals=arrivals,
        solution=locator.locate(arrivals),
        summaries=summaries,
        classifications=of_detections(Classification),
        matches=of_detections(Match, margin_s=5.0),
        snippets=snippets,
        reviewed=bool(event.moved),
        label=rough_class(median(indices) if indices else None),
    )
