"""Waveform snippets: first differences, bytes grouped by significance, then zlib. Lossless for counts."""

import zlib

import numpy as np

from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError
from fumarole_shared.messages import Snippet

FLOAT_STEPS = 2**19  # samples that are not whole counts keep 20 bits


def pack_snippet(
    start_s: float,
    rate_hz: float,
    channels: tuple[str, ...],
    samples: Floats,
    detection_s: float | None = None,
) -> Snippet:
    """`samples` has one row a channel."""
    peak = float(np.abs(samples).max())
    whole = peak < 2**31 and np.array_equal(samples, np.rint(samples))
    scale = 1.0 if whole else peak / FLOAT_STEPS
    steps = np.diff(np.rint(samples / scale).astype("<i4"), prepend=np.int32(0)).ravel()
    folded = ((steps << 1) ^ (steps >> 31)).astype("<i4")  # small steps of either sign have empty high bytes
    data = zlib.compress(folded.view(np.uint8).reshape(-1, 4).T.tobytes())
    return Snippet(round(start_s, 6), rate_hz, channels, samples.shape[1], scale, data, detection_s)


def unpack_snippet(snippet: Snippet) -> Floats:
    size = 4 * snippet.length * len(snippet.channels)
    try:
        data = zlib.decompressobj().decompress(snippet.data, size + 1)
    except zlib.error as error:
        raise FumaroleError(f"the snippet's samples are corrupt: {error}") from error
    if len(data) != size:
        raise FumaroleError("the snippet's samples do not fit its stated length")
    folded = np.frombuffer(data, np.uint8).reshape(4, -1).T.copy().view("<u4").reshape(-1, snippet.length)
    steps = (folded >> 1).astype(np.int32) ^ -(folded & 1).astype(np.int32)
    return np.cumsum(steps, axis=1, dtype=np.int32).astype(np.float64) * snippet.scale
