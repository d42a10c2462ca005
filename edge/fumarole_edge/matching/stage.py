"""The matched filter as a stage of the station: one match an event, within a CPU budget."""

import numpy as np

from fumarole_edge.matching.correlator import Correlator
from fumarole_edge.matching.fit import fitted
from fumarole_edge.matching.scanner import HOP_BLOCKS, SEPARATION_S, Peak, Scanner
from fumarole_edge.segment import Segment
from fumarole_edge.stage import Stage
from fumarole_shared.bundle import Part
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Health, Match, Message
from fumarole_shared.network import find_code
from fumarole_shared.templates import Bank, Family, read_banks, read_families

TRIGGER_SPAN_S = (-1.0, 3.0)  # about a match's onset: a trigger is often late, on a weak or emergent P
# Shares of one core. Above the first, templates are shed to reach the second; below the third they return.
SHED_ABOVE, TARGET_LOAD, RESTORE_BELOW = 0.8, 0.6, 0.45
HIT_HALF_LIFE_MINUTES = 24 * 60


def load(part: Part, station: str) -> Stage | None:
    """None when the bundle has no templates for this station."""
    banks = read_banks(part)
    code = find_code(banks, station)
    if code is None:
        return None
    stack = banks[code].stacks[:1]
    if not Correlator(stack, 1)(stack[0].astype(np.float64))[0][0, 0] > 0.999:
        raise FumaroleError(f"the bundle's templates for {code} fail their self-test on this host")
    return Matcher(banks[code], read_families(part))


class Matcher(Stage):
    def __init__(self, bank: Bank, families: dict[str, Family], exact: bool = False) -> None:
        self._bank, self._families, self._exact = bank, families, exact
        self._scanner = Scanner(bank, self._exact)
        self._hits = np.zeros(len(bank.stacks))
        self._note: str | None = None

    def begin(self, segment: Segment) -> None:
        bank, self._note = fitted(self._bank, segment.channels, segment.rate_hz)
        if bank.layout != self._scanner.bank.layout:
            chosen, self._scanner = self._scanner.chosen, Scanner(bank, self._exact)
            self._scanner.choose(chosen)
        self._scanner.begin(segment)
        self._separation = segment.length(SEPARATION_S)
        self._held: Peak | None = None  # the best peak of an event that may yet give a better one
        self._quiet_until = -np.inf
        self._due = self._hop_ends = segment.count + HOP_BLOCKS * segment.block

    def advance(self, segment: Segment) -> list[Message]:
        return self._scan(segment, last=False) if segment.count >= self._due else []

    def finish(self, segment: Segment) -> list[Message]:
        return self._scan(segment, last=True)

    def report(self, segment: Segment, health: Health) -> None:
        self._hits *= 0.5 ** (1 / HIT_HALF_LIFE_MINUTES)
        health.templates = len(self._scanner.chosen)
        health.templates_shed = len(self._hits) - health.templates
        shed = f"short of CPU: {health.templates_shed} of {len(self._hits)} templates are shed"
        health.notes += tuple(note for note in (self._note, health.templates_shed and shed) if note)

    def adapt(self, load: float) -> None:
        """The least useful templates have matched least of late, and then come last in the bank."""
        count = active = len(self._scanner.chosen)
        if load > SHED_ABOVE:
            count = int(active * TARGET_LOAD / load)
        elif load < RESTORE_BELOW:
            count = min(len(self._hits), active + 1 + int(active * min(1, TARGET_LOAD / max(load, 0.01) - 1)))
        if count != active:
            self._scanner.choose(np.sort(np.argsort(-self._hits, kind="stable")[:count]))

    def _scan(self, segment: Segment, last: bool) -> list[Message]:
        matches: list[Message] = []
        for peak in self._scanner.scan(segment, last):
            if self._held and peak.start - self._held.start >= self._separation:
                matches.append(self._release(segment, self._held))
            if peak.start >= self._quiet_until and (
                not self._held or peak.correlation > self._held.correlation
            ):
                self._held = peak
        if segment.count >= self._hop_ends:
            self._hop_ends += HOP_BLOCKS * segment.block
        self._due = self._hop_ends
        if self._held:
            # Scan again as soon as every rival's window is complete, rather than a whole hop later.
            decided = round(self._held.start) + self._separation + self._scanner.length
            if last or decided <= segment.count:
                matches.append(self._release(segment, self._held))
            else:
                self._due = min(self._due, decided)
        return matches

    def _release(self, segment: Segment, peak: Peak) -> Match:
        self._held, self._quiet_until = None, peak.start + self._separation
        self._hits[peak.template] += 1
        layout = self._bank.layout
        family = self._families[layout.families[peak.template]]
        onset = peak.start + layout.onsets_s[peak.template] * segment.rate_hz
        return Match(
            time_s=round(segment.time_at(onset), 4),
            detection_s=_detection_s(segment, onset),
            family=family.name,
            correlation=round(peak.correlation, 3),
            relative_amplitude=float(f"{min(peak.relative_amplitude, 1e30):.4g}"),
            label=family.label,
            clock_ok=segment.clock_ok,
        )


def _detection_s(segment: Segment, onset: float) -> float:
    """The onset of the event's detection: the nearest trigger's, or else that of a new one."""
    earliest, latest = (onset + side_s * segment.rate_hz for side_s in TRIGGER_SPAN_S)
    near = [detection for detection in segment.detections if earliest <= detection.onset < latest]
    if near:
        return min(near, key=lambda detection: abs(detection.onset - onset)).onset_s
    return segment.open_detection(onset, triggered=False).onset_s
