"""Whether an arrival starts an event or continues one, and whether it is P or S."""

from fumarole_edge.detection.arrival import Arrival
from fumarole_edge.detection.bands import Bands
from fumarole_edge.segment import Segment
from fumarole_shared.messages import Phase

SAME_EVENT_S = 2.0
SHORTEST_LAG_S, LONGEST_LAG_S = 0.4, 10.0  # of S behind P
LONGEST_EVENT_S = 20.0
STRONGER = 2.5  # in SNR: what went before was noise, or a smaller event
CLEAR_SNR = 8.0  # an S this clear would have shown its P
FLAT, STEEP = 0.15, 0.4  # the vertical's share of the energy: S below the first, P above the second


def first_phase(arrival: Arrival) -> Phase:
    """Of an arrival that starts a detection."""
    share = arrival.vertical_share
    return "S" if share is not None and share < FLAT and arrival.snr < CLEAR_SNR else "P"


def later_phase(segment: Segment, first: Arrival, arrival: Arrival) -> Phase:
    """Of an arrival some time after the `first` of a detection."""
    lag_s = (arrival.index - first.index) / segment.rate_hz
    outshines = arrival.snr > max(CLEAR_SNR, STRONGER * first.snr)
    if lag_s > LONGEST_LAG_S or (outshines and (first.snr < 4 or (arrival.vertical_share or 1) > 1.5 * FLAT)):
        return first_phase(arrival)
    if arrival.vertical_share is None:
        return "S" if first.snr > max(4, arrival.snr) and lag_s > SHORTEST_LAG_S else "P"
    return "S" if arrival.vertical_share < (STEEP if first.snr > 3 else 1.5 * FLAT) else "P"


def continues(segment: Segment, bands: Bands, first: Arrival, arrival: Arrival, phase: Phase) -> bool:
    """Whether the arrival is a later part of the event: its S, or a swell before the shaking dies down."""
    lag_s = (arrival.index - first.index) / segment.rate_hz
    if phase == "S" and arrival.vertical_share is not None:
        return lag_s <= LONGEST_LAG_S
    if lag_s > LONGEST_EVENT_S or (phase == "P" and arrival.snr > max(4, STRONGER * first.snr)):
        return False
    second = segment.length(1)
    energy = bands.energy(first.index - 2 * second, arrival.index)[:-1].sum(axis=1)
    if lag_s < SAME_EVENT_S or energy.shape[1] <= 3 * second:
        return True
    noise, event = energy[:, : 2 * second].mean(axis=1), energy[:, 2 * second :].mean(axis=1)
    lately = energy[:, -second:].mean(axis=1)
    shaking = (lately > 3 * noise) & ((lately > 0.3 * event) | (phase == "S"))
    return bool(shaking.any()) and (arrival.snr < CLEAR_SNR or lag_s < 2 * SAME_EVENT_S)
