"""The stations' tremor episodes, each with the end that the evidence supports."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, func, or_, select

from fumarole_collector.catalogue.station_states import SILENT_AFTER_S, StationState
from fumarole_collector.catalogue.tables.reports import envelopes, episodes

MOST_EPISODES = 1000
ENVELOPE_S = 30.0  # about the length of one message's envelope


@dataclass(frozen=True)
class Tremor:
    station: str
    time_s: float
    end_s: float
    ongoing: bool = False


def tremor_between(
    connection: Connection, states: Sequence[StationState], start_s: float, end_s: float
) -> list[Tremor]:
    """The newest episodes that overlap the interval."""
    overlapping = select(episodes.c.station, episodes.c.time_s, episodes.c.end_s).where(
        episodes.c.time_s < end_s, or_(episodes.c.end_s.is_(None), episodes.c.end_s > start_s)
    )
    rows = connection.execute(overlapping.order_by(episodes.c.time_s.desc()).limit(MOST_EPISODES)).all()
    by_code = {each.code: each for each in states}
    found = [
        _unended(connection, by_code[row.station], row.time_s) if row.end_s is None else Tremor(*row)
        for row in rows
        if row.station in by_code
    ]
    return [each for each in found if each.end_s > start_s]


def _unended(connection: Connection, state: StationState, time_s: float) -> Tremor:
    """A station that loses power never sends the end, so an episode lasts only while there is word of it."""
    following_s = connection.scalar(
        select(func.min(episodes.c.time_s)).where(
            episodes.c.station == state.code, episodes.c.time_s > time_s
        )
    )
    limit_s = following_s or state.now_s - (state.data_age_s or 0.0)
    its_own = envelopes.c.time_s.between(time_s - ENVELOPE_S, limit_s - ENVELOPE_S / 2)
    sent_s = connection.scalar(
        select(func.max(envelopes.c.time_s)).where(envelopes.c.station == state.code, its_own)
    )
    end_s = limit_s if sent_s is None else min(limit_s, sent_s + ENVELOPE_S)
    # With no envelope to go by, the end may yet be waiting in the station's backlog.
    doubtful = following_s is not None or (sent_s is None and "backlog" in state.problems)
    ongoing = not doubtful and state.now_s - end_s < SILENT_AFTER_S
    return Tremor(state.code, time_s, state.now_s if ongoing else max(time_s, end_s), ongoing)
