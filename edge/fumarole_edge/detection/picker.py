"""Turns triggers into picks, and picks into detections."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from fumarole_edge.detection.arrival import Arrival, read_arrival
from fumarole_edge.detection.bands import Bands
from fumarole_edge.detection.denoising import Denoiser
from fumarole_edge.detection.phases import continues, first_phase, later_phase
from fumarole_edge.detection.shear import ShearSearch
from fumarole_edge.detection.trigger import WARM_UP_S, SlowTrigger, Trigger
from fumarole_edge.segment import Detection, Segment
from fumarole_edge.stage import Stage
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Message, Phase, Pick
from fumarole_shared.signal.onset import is_glitch, stands_out

BEFORE_S, AFTER_S = 2.5, 0.55  # the window around a trigger
WAIT_S = 0.65  # the P-wave detector looks a little further
NOISE_S = 10.0
SLOW_BEFORE_S = 12.0
SEPARATION_S = 0.2  # between two picks
LEAST_UNCERTAINTY_S = {"P": 0.02, "S": 0.08}
FAINT_S = 0.25  # an onset is uncertain by this over its SNR
LEAST_SNR = 1.6

Confirm = Callable[[Segment, int], float | None]


class Picker(Stage):
    def __init__(self, bands: Bands, lta_s: float, denoiser: Denoiser | None) -> None:
        self.confirm: Confirm | None = None
        self._bands, self._lta_s, self._denoiser = bands, lta_s, denoiser
        self._sent_s: deque[float] = deque(maxlen=64)  # outlives a segment: a clock step repeats no pick

    def begin(self, segment: Segment) -> None:
        self._trigger = Trigger(segment, self._bands.bands, self._lta_s)
        self._slow = SlowTrigger()
        self._fired: deque[tuple[int, int, int]] = deque()
        self._searches: list[ShearSearch] = []
        self._count = self._quiet_from = segment.count
        self._ready_from = segment.count + segment.length(WARM_UP_S)
        self._last = -(10**9)  # the latest onset behind a trigger
        self._event: tuple[Arrival, Detection] | None = None  # the latest detection, with its first arrival

    def advance(self, segment: Segment) -> list[Message]:
        for at, band, group in self._trigger.advance(self._bands.newest, segment.live.tolist()):
            if self._count + at < segment.count:
                self._fired.append((self._count + at, band, group))
        self._count = segment.count
        picks = self._pick(segment, segment.count - segment.length(WAIT_S)) if self._fired else []
        if self._slow.advance(self._bands.newest, segment.live[0]) and not self._fired:
            picks += self._pick_slow(segment)
        return picks + self._pick_shear(segment) if self._searches else picks

    def finish(self, segment: Segment) -> list[Message]:
        return self._pick(segment, segment.count) + self._pick_shear(segment, ending=True)

    def _pick(self, segment: Segment, until: int) -> list[Message]:
        picks: list[Message] = []
        while self._fired and self._fired[0][0] <= until:
            at, band, group = self._fired.popleft()
            if at < self._last + segment.length(SEPARATION_S) or not self._stands_out(
                segment, at, band, group
            ):
                continue
            first = max(at - segment.length(BEFORE_S), self._quiet_from)
            lead = segment.length(self._bands.bands[band].sta_s + 0.2)
            picks += self._read(segment, first, at, at + segment.length(AFTER_S), lead)
        return picks

    def _stands_out(self, segment: Segment, at: int, band: int, group: int) -> bool:
        first, stop = (
            max(at - segment.length(NOISE_S), self._ready_from - segment.length(WARM_UP_S)),
            at + segment.length(AFTER_S),
        )
        energy = self._bands.energy(first, stop)[:-1, group]
        lengths = [segment.length(each.sta_s) for each in self._bands.bands]
        others = [band, *(each for each in range(len(lengths)) if each != band)]
        return any(stands_out(energy[each], at - first, lengths[each]) for each in others)

    def _pick_slow(self, segment: Segment) -> list[Message]:
        """An event that swelled too slowly for any band's trigger."""
        first = max(segment.count - segment.length(SLOW_BEFORE_S), self._quiet_from)
        if self._last > segment.count - segment.length(SLOW_BEFORE_S):
            return []
        return self._read(segment, first, segment.count - segment.length(2), segment.count, segment.length(3))

    def _read(self, segment: Segment, first: int, at: int, stop: int, lead: int) -> list[Message]:
        energy = self._energy(segment, first, stop)
        arrival = read_arrival(energy, self._bands.widths_hz, segment.rate_hz, at - first, lead)
        if arrival is None or arrival.snr < LEAST_SNR or first + arrival.index < self._ready_from:
            return []
        arrival = replace(arrival, index=first + arrival.index)
        if is_glitch(segment.samples(arrival.index - segment.length(0.15), stop)) or self._sent(
            segment, arrival
        ):
            return []
        self._last, self._quiet_from = arrival.index, arrival.index + segment.length(0.1)
        phase = later_phase(segment, self._event[0], arrival) if self._event else first_phase(arrival)
        if not self._event or not continues(segment, self._bands, self._event[0], arrival, phase):
            self._event = arrival, segment.open_detection(arrival.index)
            phase = first_phase(arrival)
            if segment.live[1:].any():
                self._searches = [*self._searches[-1:], ShearSearch(segment, self._bands, self._event[1])]
        probability = self.confirm(segment, arrival.index) if self.confirm and phase == "P" else None
        return [self._send(segment, arrival, phase, self._event[1], probability)]

    def _energy(self, segment: Segment, first: int, stop: int) -> Floats:
        if self._denoiser is None:
            return self._bands.energy(first, stop)
        energy = self._bands.energy_of(self._denoiser.samples(segment, first - segment.length(1), stop))
        return energy[..., -self._bands.energy(first, stop).shape[2] :]

    def _pick_shear(self, segment: Segment, ending: bool = False) -> list[Message]:
        picks: list[Message] = []
        for search in self._searches:
            if (arrival := search.look(segment, ending)) and not self._sent(segment, arrival):
                picks.append(self._send(segment, arrival, "S", search.detection, None))
        self._searches = [search for search in self._searches if search.stop > segment.count]
        return picks

    def _sent(self, segment: Segment, arrival: Arrival) -> bool:
        return any(
            abs(segment.time_at(arrival.index) - sent_s) < SEPARATION_S + 1e-4 for sent_s in self._sent_s
        )

    def _send(
        self,
        segment: Segment,
        arrival: Arrival,
        phase: Phase,
        detection: Detection,
        probability: float | None,
    ) -> Pick:
        self._sent_s.append(round(segment.time_at(arrival.index), 4))
        # An onset just after filled-in samples may have come at any time among them.
        seen = segment.valid(arrival.index - segment.length(0.5), arrival.index + 1).any(axis=0)
        unseen_s = int((~seen).sum()) / segment.rate_hz
        uncertainty_s = max(
            LEAST_UNCERTAINTY_S[phase] * (2 if phase == "S" and arrival.vertical_share is None else 1),
            FAINT_S / arrival.snr,
            arrival.spread_s,
            unseen_s / 2,
        )
        if probability is not None:  # the P-wave detector weighs the pick: up to five times less certain
            uncertainty_s /= min(1.0, max(0.2, 2 * probability))
        return Pick(
            time_s=self._sent_s[-1],
            phase=phase,
            uncertainty_s=round(uncertainty_s, 3),
            snr=round(min(arrival.snr, 1e6), 2),
            detection_s=detection.onset_s,
            vertical_share=None if arrival.vertical_share is None else round(arrival.vertical_share, 2),
            p_probability=None if probability is None else round(probability, 3),
            clock_ok=segment.clock_ok,
        )
