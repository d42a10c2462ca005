"""Notices a sensor whose zero keeps moving one way."""

from collections import deque

import numpy as np

from fumarole_edge.segment import HISTORY_S, Segment
from fumarole_edge.stage import Stage
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Health
from fumarole_shared.signal.similarity import steepness

MINUTES = 6  # of levels in a row: a broadband sensor's own noise turns back sooner
UNEVENNESS = 0.6  # how far one minute's move may differ from their mean; a step is no drift
THINNED_HZ = 4.0  # plain thinning keeps the share of the energy that the drift has


class DriftStage(Stage):
    """Works once a minute: a channel drifts if its level keeps its course and it fails the check."""

    def begin(self, segment: Segment) -> None:
        self._levels: deque[Floats] = deque(maxlen=MINUTES)

    def report(self, segment: Segment, health: Health) -> None:
        step = round(segment.rate_hz / THINNED_HZ)
        recent = segment.samples(segment.count - segment.length(HISTORY_S), segment.count)[:, ::step]
        if not recent.size:
            return
        self._levels.append(recent[:, -round(60 * THINNED_HZ) :].mean(axis=1))
        if len(self._levels) < MINUTES:
            return
        moves = np.diff(self._levels, axis=0)
        pace = moves.mean(axis=0)
        steady = (np.abs(moves - pace) < UNEVENNESS * np.abs(pace)).all(axis=0)
        health.drifting = tuple(
            segment.channels[row]
            for row in np.flatnonzero(steady & segment.live)
            if steepness(recent[row], segment.rate_hz / step) > 1
        )
