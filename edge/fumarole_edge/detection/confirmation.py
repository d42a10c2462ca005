"""The bundle's P-wave detector, as the picker asks it about an onset."""

from collections.abc import Callable

from fumarole_edge.segment import Segment
from fumarole_shared.bundle import Part
from fumarole_shared.p_wave.features import AFTER_S, BEFORE_S, SETTLE_S, window_features
from fumarole_shared.p_wave.model import PDetector


def load(part: Part, station: str) -> Callable[[Segment, int], float | None]:
    detector = PDetector.from_part(part)

    def p_probability(segment: Segment, onset: int) -> float | None:
        first = max(0, onset - segment.length(BEFORE_S) - segment.length(SETTLE_S))
        samples = segment.samples(first, onset + segment.length(AFTER_S))
        features = window_features(samples, segment.rate_hz, onset - first)
        return None if features is None else round(detector.probability(station, features), 3)

    return p_probability
