"""Tremor: shaking that stays high and steady for longer than the LTA remembers."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from msgspec import Meta

from fumarole_edge.detection.bands import Bands
from fumarole_edge.detection.measures import band_powers
from fumarole_edge.segment import Segment
from fumarole_edge.stage import Stage
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import SSAM_EDGES_HZ, Episode, Message
from fumarole_shared.settings import Settings
from fumarole_shared.signal import envelope

FRAME_S = 2.0
STEP_FRAMES = 5  # the stage wakes every 10 s
BACKGROUND_STEPS = 360
STEADY_FRAMES = 4
STEADY = 2.2  # the loudest such run over the quietest; a swarm of separate events is above this
FADING = 1.5  # the first half over the second; a coda is above this
RELEASE = 0.7  # of the threshold
ENDING_FRAMES = 10
DOUBLING_S = 86_400.0  # the background creeps up in an episode, or a change of gain would be tremor for ever
LEAD_IN_S = 10.0
MESSAGE_S = 30.0


class TremorSettings(Settings, frozen=True):
    threshold: Annotated[
        float, Meta(ge=1.5, le=1e6, description="Amplitude at 1-8 Hz over the last hour's background.")
    ] = 2.0
    min_duration_s: Annotated[
        float, Meta(ge=20, le=120, description="How long the amplitude must stay high and steady.")
    ] = 40.0
    envelopes: Annotated[
        bool, Meta(description="Send envelopes during tremor, to locate it: 5 bytes a second.")
    ] = True


@dataclass(slots=True)
class _Open:
    start_s: float
    background: float
    sent_s: float  # envelopes are sent up to here
    steps: int = 0
    rsam: float = 0.0
    powers: Floats = field(default_factory=lambda: np.zeros(len(SSAM_EDGES_HZ) - 1))

    def episode(self, end_s: float | None) -> Episode:
        ssam = tuple(float(f"{each:.4g}") for each in np.sqrt(self.powers / self.steps))
        return Episode(self.start_s, end_s, float(f"{self.rsam / self.steps:.4g}"), ssam)


class TremorStage(Stage):
    def __init__(self, bands: Bands, settings: TremorSettings) -> None:
        self._bands, self._settings = bands, settings
        self._needed = round(settings.min_duration_s / FRAME_S)
        self._history: deque[float] = deque(maxlen=BACKGROUND_STEPS)  # outlives a short gap
        self._sensor: tuple[str, ...] = ()
        self._heard_s = -math.inf

    def begin(self, segment: Segment) -> None:
        away_s = abs(segment.time_at(segment.count) - self._heard_s)
        if segment.channels != self._sensor or away_s > BACKGROUND_STEPS * STEP_FRAMES * FRAME_S:
            self._history.clear()
        self._sensor, self._frame = segment.channels, segment.length(FRAME_S)
        frequencies_hz = np.fft.rfftfreq(self._frame, 1 / segment.rate_hz)
        self._gain = envelope.band_gain(frequencies_hz, envelope.BAND_HZ) ** 2
        self._levels: deque[float] = deque(maxlen=self._needed + 2 * STEP_FRAMES)
        self._done = segment.count
        self._due = self._done + STEP_FRAMES * self._frame
        self._open: _Open | None = None

    def advance(self, segment: Segment) -> list[Message]:
        if segment.count < self._due:
            return []
        first, self._done, self._due = self._done, self._due, 2 * self._due - self._done
        live = segment.valid(first, self._done).mean(axis=1) > 0.8
        if not live.any():
            self._levels.clear()
            return self._close(segment, first)
        self._heard_s = segment.time_at(self._done)
        frames = self._bands.broad(first, self._done)[live].reshape(-1, STEP_FRAMES, self._frame)
        levels = np.sqrt((np.abs(np.fft.rfft(frames)) ** 2 @ self._gain).sum(axis=0) / len(frames)).tolist()
        self._levels.extend(levels)
        if self._open:
            return self._follow(segment, self._open, first)
        self._history.append(sorted(levels)[STEP_FRAMES // 2])
        return self._watch(segment)

    def finish(self, segment: Segment) -> list[Message]:
        return self._close(segment, segment.count)

    def _watch(self, segment: Segment) -> list[Message]:
        earlier = sorted(list(self._history)[: -math.ceil(self._needed / STEP_FRAMES)])
        if not earlier or len(self._levels) < self._needed:
            return []
        background, levels = earlier[len(earlier) // 4], list(self._levels)
        high = self._settings.threshold * background
        if not _is_sustained(levels[-self._needed :], high):
            return []
        frames = next(len(levels) - at for at in range(len(levels)) if min(levels[at : at + 2]) > high)
        first = self._done - frames * self._frame
        start_s = round(segment.time_at(first), 2)
        self._open = _Open(start_s, background, start_s - LEAD_IN_S)
        self._measure(segment, self._open, first)
        return [self._open.episode(None), *self._envelope(segment, self._open)]

    def _follow(self, segment: Segment, tremor: _Open, first: int) -> list[Message]:
        tremor.background *= 2 ** (STEP_FRAMES * FRAME_S / DOUBLING_S)
        low = RELEASE * self._settings.threshold * tremor.background
        quiet = [level < low for level in self._levels][-ENDING_FRAMES:]
        if sum(quiet) >= 0.7 * ENDING_FRAMES:
            return self._close(segment, self._done - sum(quiet) * self._frame)
        if sum(quiet[-STEP_FRAMES:]) < STEP_FRAMES / 2:
            self._measure(segment, tremor, first)
        waiting_s = segment.time_at(segment.count) - tremor.sent_s
        return self._envelope(segment, tremor) if waiting_s >= MESSAGE_S else []

    def _close(self, segment: Segment, end: int) -> list[Message]:
        tremor, self._open = self._open, None
        if tremor is None:
            return []
        self._levels.clear()
        steps = min(tremor.steps, BACKGROUND_STEPS)  # what the next episode must stand above
        self._history.extend([tremor.background] * steps)
        return [*self._envelope(segment, tremor), tremor.episode(round(segment.time_at(end), 2))]

    def _measure(self, segment: Segment, tremor: _Open, first: int) -> None:
        steps = round((self._done - first) / (STEP_FRAMES * self._frame))
        row = int(segment.valid(first, self._done).any(axis=1).argmax())  # the vertical, unless it is dead
        raw = segment.samples(first, self._done)[row]
        tremor.steps += steps
        tremor.rsam += steps * float(np.abs(self._bands.broad(first, self._done)[row]).mean())
        tremor.powers += steps * band_powers(raw, segment.rate_hz, SSAM_EDGES_HZ)

    def _envelope(self, segment: Segment, tremor: _Open) -> list[Message]:
        first = max(0, segment.index_at(tremor.sent_s - envelope.EDGE_S))
        start_s, end_s = segment.time_at(first), segment.time_at(segment.count) - envelope.EDGE_S
        times_s = envelope.ticks(max(tremor.sent_s, start_s + envelope.EDGE_S / 2), end_s)
        live = segment.valid(first, segment.count).mean(axis=1) > 0.5
        tremor.sent_s = end_s
        if not (self._settings.envelopes and len(times_s) and live.any()):
            return []
        samples = segment.samples(first, segment.count)[live]
        levels = envelope.envelope(samples, start_s, segment.rate_hz, times_s)
        return [envelope.pack_envelope(float(times_s[0]), levels)]


def _is_sustained(levels: list[float], high: float) -> bool:
    if sorted(levels)[len(levels) // 6] <= high:
        return False
    # A narrow tone beats within a frame or two, while events come and go over several.
    powers, half = np.convolve(np.square(levels), np.ones(STEADY_FRAMES), "valid"), len(levels) // 2
    steady = powers.max() < STEADY**2 * powers.min()
    return bool(steady and np.median(levels[:half]) < FADING * np.median(levels[half:]))
