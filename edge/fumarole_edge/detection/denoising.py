"""The station's running noise spectrum, and windows denoised with it."""

from collections import deque

import numpy as np

from fumarole_edge.segment import Segment
from fumarole_edge.stage import Stage
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Message
from fumarole_shared.signal.denoise import Method, denoise, frame_length, frame_power, steadied

STRETCH_FRAMES = 7  # half-overlapping, so a stretch lasts about 5 s
STRETCHES = 24


class Denoiser(Stage):
    """Keeps the spectra of the last two minutes. The quieter half is the noise, even in a swarm."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._spectra: deque[Floats] = deque(maxlen=STRETCHES)
        self._frame = self._stretch = self._due = 0

    def begin(self, segment: Segment) -> None:
        self._spectra.clear()
        self._frame = frame_length(segment.rate_hz)
        self._stretch = self._frame * (STRETCH_FRAMES + 1) // 2
        self._due = max(segment.count, self._stretch)

    def advance(self, segment: Segment) -> list[Message]:
        if segment.count >= self._due:
            first, stop = self._due - self._stretch, self._due
            self._due += self._stretch
            if segment.valid(first, stop).any(axis=0).mean() > 0.9:  # filled-in samples are not noise
                samples = segment.samples(first, stop)
                power = frame_power(samples - samples.mean(axis=1, keepdims=True), self._frame)
                self._spectra.append(power.mean(axis=1))
        return []

    def noise(self) -> Floats | None:
        """As (channels, bins); None in a segment's first seconds."""
        if not self._spectra:
            return None
        spectra = np.array(self._spectra)
        loudness = np.log(spectra + 1e-300).mean(axis=(1, 2))  # in logarithms, so that no band dominates
        quiet = spectra[loudness <= np.median(loudness)]
        return steadied(quiet.mean(axis=0), STRETCH_FRAMES * len(quiet))

    def samples(self, segment: Segment, first: int, stop: int) -> Floats:
        """`segment.samples(first, stop)`, denoised and with no offset."""
        length = segment.samples(first, stop).shape[1]
        wider = segment.samples(first - 2 * self._frame, stop)  # the first frames need their neighbours
        return denoise(wider, segment.rate_hz, self._method, self.noise())[:, wider.shape[1] - length :]
