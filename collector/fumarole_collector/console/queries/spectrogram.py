"""A short-time Fourier transform, as levels that a page can paint."""

from typing import Any

import numpy as np

from fumarole_shared.packets import Packet

FRAME_S, HOP_S = 1.28, 0.1
TOP_HZ, RANGE_DB = 25.0, 45.0
FEWEST_SAMPLES = 8


def spectrogram(trace: Packet, zero_s: float) -> dict[str, Any] | None:
    """One row a frame, from 0 at `RANGE_DB` under the peak to 100. None if the trace is too short."""
    frame, hop = max(FEWEST_SAMPLES, round(FRAME_S * trace.rate_hz)), max(1, round(HOP_S * trace.rate_hz))
    if len(trace.samples) < frame:
        return None
    frames, taper = np.lib.stride_tricks.sliding_window_view(trace.samples, frame)[::hop], np.hanning(frame)
    spectra = np.fft.rfft((frames - np.average(frames, 1, taper, keepdims=True)) * taper, 2 * frame)
    step_hz = trace.rate_hz / (2 * frame)
    amplitudes = np.abs(spectra[:, : int(TOP_HZ / step_hz) + 1])
    decibels = 20 * np.log10(np.maximum(amplitudes / (amplitudes.max() or 1.0), 10 ** (-RANGE_DB / 20)))
    start_s = trace.start_s - zero_s + (frame - hop) / 2 / trace.rate_hz
    return {
        "start_s": start_s,
        "end_s": start_s + len(frames) * hop / trace.rate_hz,
        "top_hz": step_hz * (amplitudes.shape[1] - 1),
        "levels": np.rint(100 + 100 * decibels / RANGE_DB).astype(int).tolist(),
    }
