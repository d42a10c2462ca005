"""`fumarole denoise`: writes each file's denoised traces, and draws them before and after."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

from fumarole_shared.arrays import Floats
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.mseed import write_mseed
from fumarole_shared.files.output import drafting
from fumarole_shared.files.waveforms import cut, find_files, read_traces
from fumarole_shared.packets import Packet
from fumarole_shared.signal.denoise import FRAME_S, Method, denoise, noise_spectrum
from fumarole_shared.times import to_iso

MOST_DRAWN = 12
POINTS = 2000

log = logging.getLogger(__name__)


def denoise_files(
    paths: Sequence[Path], out: Path, method: Method, noise_s: tuple[float, float] | None
) -> str:
    """Returns a summary."""
    if noise_s and not 0 <= noise_s[0] <= noise_s[1] - FRAME_S:
        raise FumaroleError(f"--noise: give a start of 0 or more, and an end at least {FRAME_S} s after it")
    files = find_files(paths)
    failures = []
    for path, target in tqdm(_targets(files, out).items(), unit="file", disable=None, leave=False):
        try:
            before = read_traces(path)
            write_mseed(target, after := _denoised(path, before, method, noise_s))
        except FumaroleError as error:
            failures.append(error)
            continue
        _draw(target.with_suffix(".png"), before, after, f"{path.name}: {method}")
    if len(failures) == len(files):
        raise failures[0]
    for failure in failures:
        log.warning("%s", failure)
    return f"{len(files) - len(failures)} of {len(files)} files denoised into {out}"


def _targets(files: list[Path], out: Path) -> dict[Path, Path]:
    sources: dict[Path, Path] = {}
    originals = {path.resolve() for path in files}
    for path in files:
        target = out / (path.name.removesuffix(".mseed") + ".mseed")
        if target.resolve() in originals:
            raise FumaroleError(f"{target}: is an input, and would be overwritten: choose another --out")
        if sources.setdefault(target, path) != path:
            raise FumaroleError(f"{path}: has the name of {sources[target]}: denoise them into two folders")
    return {path: target for target, path in sources.items()}


def _denoised(
    path: Path, traces: list[Packet], method: Method, noise_s: tuple[float, float] | None
) -> list[Packet]:
    """A channel's pieces share one noise spectrum when the noise is given."""
    traces = [replace(trace, samples=_finite(trace.samples.astype(float))) for trace in traces]
    result = []
    for trace in traces:
        noise = _noise(path, traces, trace, noise_s) if noise_s else None
        result.append(replace(trace, samples=denoise(trace.samples, trace.rate_hz, method, noise)))
    return result


def _noise(path: Path, traces: list[Packet], like: Packet, noise_s: tuple[float, float]) -> Floats:
    zero_s = min(trace.start_s for trace in traces)
    pieces = [
        cut(trace, zero_s + noise_s[0], zero_s + noise_s[1]).samples
        for trace in traces
        if (trace.station, trace.channel, trace.rate_hz) == (like.station, like.channel, like.rate_hz)
    ]
    quiet = max(pieces, key=len)
    if len(quiet) < FRAME_S * like.rate_hz - 1:
        raise FumaroleError(
            f"{path}: {like.station}.{like.channel} has too few samples in the --noise stretch"
        )
    return noise_spectrum(quiet, like.rate_hz)


def _finite(samples: Floats) -> Floats:
    known = np.isfinite(samples)
    return np.where(known, samples, np.median(samples[known]) if known.any() else 0.0)


def _draw(path: Path, before: list[Packet], after: list[Packet], title: str) -> None:
    names = list(dict.fromkeys(f"{trace.station}.{trace.channel}".lstrip(".") for trace in before))
    drawn, zero_s = names[:MOST_DRAWN], min(trace.start_s for trace in before)
    figure = Figure(figsize=(12, 1.4 + max(2, 0.9 * len(drawn))), layout="constrained")
    grid = figure.subplots(len(drawn), 2, sharex=True, sharey="row", squeeze=False)
    for column, (traces, colour) in enumerate(((before, "dimgrey"), (after, "#1f5fa8"))):
        for trace in traces:
            if (name := f"{trace.station}.{trace.channel}".lstrip(".")) in drawn:
                grid[drawn.index(name), column].plot(*_outline(trace, zero_s), color=colour, lw=0.5)
        grid[0, column].set_title(("Before (counts)", "After")[column], fontsize=10)
        grid[-1, column].set_xlabel(f"Seconds from {to_iso(zero_s)}")
    for axes, name in zip(grid[:, 0], drawn, strict=True):
        axes.set_ylabel(name, rotation=0, ha="right", fontsize=8, parse_math=False)
    shown = f" (the first {len(drawn)} of {len(names)} channels)" if len(drawn) < len(names) else ""
    figure.suptitle(title + shown, parse_math=False)
    with drafting(path) as draft:
        figure.savefig(draft, format="png", dpi=100)


def _outline(trace: Packet, zero_s: float) -> tuple[Floats, Floats]:
    """The least and greatest sample of each stretch, so that a day draws as quickly as a minute."""
    samples = _finite(trace.samples.astype(float))
    firsts = np.arange(0, len(samples), max(1, len(samples) // POINTS))
    swings = np.column_stack([np.minimum.reduceat(samples, firsts), np.maximum.reduceat(samples, firsts)])
    return trace.start_s - zero_s + firsts.repeat(2) / trace.rate_hz, swings.ravel() - samples.mean()
