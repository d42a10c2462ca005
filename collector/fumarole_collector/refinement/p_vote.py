"""Asks the bundle's P-wave detector whether an event's P picks are P waves: by a vote, and jointly."""

from dataclasses import replace

import numpy as np

from fumarole_collector.correlation.records import detection_records
from fumarole_collector.correlation.source import flagged
from fumarole_collector.refinement.draft import Draft
from fumarole_shared.bundle import Part
from fumarole_shared.p_wave.features import window_features
from fumarole_shared.p_wave.model import FEWEST_VOTES, PDetector

MOST_STATIONS = 8


class PVote:
    """It marks an event and never removes one: a model knows only the events that it was shown."""

    def __init__(self, part: Part) -> None:
        self._detector = PDetector.from_part(part)

    def __call__(self, draft: Draft) -> None:
        picks = {each.station: each for each in draft.arrivals if each.phase == "P"}
        windows = {}
        for station, record in detection_records(
            draft.snippets, list(picks.values())[:MOST_STATIONS]
        ).items():
            onset = round((picks[station].time_s - record.start_s) * record.rate_hz)
            if (features := window_features(record.samples, record.rate_hz, onset)) is not None:
                windows[station] = features
        if draft.reviewed or len(windows) < FEWEST_VOTES:
            return
        rows = np.array(list(windows.values()))
        answers = {
            "p_vote": self._detector.vote(list(windows), rows),
            "p_network": self._detector.joint_probability(rows),
        }
        for name, answer in answers.items():
            if answer is not None and answer >= 0.5:
                draft.solution = replace(draft.solution, evidence=(*draft.solution.evidence, name))
            elif answer is not None:
                draft.solution = flagged(draft.solution, f"failed_{name}", "fair")
