"""After a restart the feed is played again from some minutes back, and what was queued before is held back.

By the time the replay nears the place where the agent stopped, the detector's averages are as they were, so
it goes on as if nothing had happened. Around that place a message is known by its kind and time, because
channels may interleave otherwise than they did.
"""

import time
from dataclasses import dataclass

from msgspec.structs import replace

from fumarole_edge.clock import host_is_synchronised
from fumarole_edge.delivery.ledger import Mark, Progress
from fumarole_shared.messages import Episode, Message, Pick
from fumarole_shared.packets import Packet

WARM_UP_S = 900.0
EARLY_START_S = 600.0  # a feed may start this much before it was asked to
SEAM_S = 60.0  # twice as long as the station waits for a late channel
SAME_S = 0.3
SAME_EPISODE_S = 30.0


@dataclass(frozen=True)
class _Seam:
    time_s: float
    queued: tuple[Mark, ...]

    def has(self, message: Message) -> bool:
        kind, within_s = _kind(message), SAME_EPISODE_S if isinstance(message, Episode) else SAME_S
        return any(mark.kind == kind and abs(mark.time_s - message.time_s) < within_s for mark in self.queued)


class CatchUp:
    """Keeps `progress` up to date, for the outbox to commit with the messages."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        position_s = progress.position_s
        if position_s is not None and position_s > time.time() + SEAM_S and host_is_synchronised():
            position_s = None  # a wrong clock wrote it, and waiting for that time would silence the station
        self._seam = None if position_s is None else _Seam(position_s, tuple(progress.recent))
        self._orphan = progress.open_episode  # until the replay finds it again
        self._orphan_end_s = progress.position_s or 0.0

    @property
    def resume_s(self) -> float | None:
        return self._seam.time_s - WARM_UP_S if self._seam else None

    def give_up(self) -> None:
        """The feed cannot go back."""
        self._seam = None

    def sift(self, packet: Packet, messages: list[Message]) -> list[Message]:
        """Of the messages that this packet brought, the new ones."""
        if self._seam or self._orphan:
            messages = self._unsent(packet, messages)
        if packet.clock_ok and (not self._seam or packet.end_s > self._seam.time_s):
            self._progress.position_s = packet.end_s
        if messages:
            self._remember(packet.end_s, messages)
        return messages

    def _unsent(self, packet: Packet, messages: list[Message]) -> list[Message]:
        seam = self._seam
        if not seam or not -WARM_UP_S - EARLY_START_S < packet.end_s - seam.time_s < SEAM_S:
            # Past the seam, or the clock has gone elsewhere. Tremor not found again must not stay open.
            orphan, self._seam, self._orphan = self._orphan, None, None
            ended = [replace(orphan, end_s=max(orphan.time_s, self._orphan_end_s))] if orphan else []
            return [*ended, *messages]
        for each in messages:
            if isinstance(each, Episode) and self._orphan and abs(each.time_s - self._orphan.time_s) < 1e-3:
                self._orphan = None
        if packet.end_s < seam.time_s - SEAM_S:
            return []
        return [each for each in messages if not seam.has(each)]

    def _remember(self, now_s: float, messages: list[Message]) -> None:
        progress = self._progress
        progress.recent = [mark for mark in progress.recent if abs(mark.queued_s - now_s) < 3 * SEAM_S]
        for message in messages:
            progress.recent.append(Mark(_kind(message), message.time_s, now_s))
            if isinstance(message, Episode):
                progress.open_episode = message if message.end_s is None else None


def _kind(message: Message) -> str:
    if isinstance(message, Pick):
        return message.phase
    if isinstance(message, Episode) and message.end_s is not None:
        return "EpisodeEnd"
    return type(message).__name__
