"""The P onset of a stack."""

from statistics import median

from fumarole_edge.recording import run_recording
from fumarole_edge.station import Station
from fumarole_shared.arrays import Floats
from fumarole_shared.messages import Pick
from fumarole_shared.packets import Packet
from fumarole_shared.signal.sums import window_sums
from fumarole_trainer.families.cuts import BEFORE_S
from fumarole_trainer.families.gather import Gather

ONSET_SPAN_S = (-3.0, 4.0)  # about the expected onset
# Of the stack's loudest second. Anything fainter is what stacking has left of some member's forerunner.
LEAST_ENERGY = 0.02
LEAST_SCATTER_S = 0.1


def find_onset(gather: Gather, raw: Floats, picked_s: list[float]) -> tuple[float, float] | None:
    """Time and uncertainty by the station's own picker, on the stack; else from the members' picks."""
    energy = window_sums(gather.filter(raw[:1]) ** 2, round(gather.rate_hz))[0]

    def plausible(time_s: float) -> bool:
        near = ONSET_SPAN_S[0] <= time_s - BEFORE_S <= ONSET_SPAN_S[1]
        return near and energy[round(time_s * gather.rate_hz)] >= LEAST_ENERGY * energy.max()

    traces = [
        Packet(gather.station, channel, 0.0, gather.rate_hz, row)
        for channel, row in zip(gather.channels, raw, strict=True)
    ]
    for message in run_recording(Station(gather.station), traces):
        if isinstance(message, Pick) and plausible(message.time_s):
            return message.time_s, message.uncertainty_s
    picked_s = list(filter(plausible, picked_s))
    if len(picked_s) < 2:
        return None
    middle_s = median(picked_s)
    return middle_s, max(LEAST_SCATTER_S, median(abs(time_s - middle_s) for time_s in picked_s))
