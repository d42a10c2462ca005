"""What a station remembers across a restart. It is committed together with the messages."""

import msgspec

from fumarole_shared.messages import Episode


class Mark(msgspec.Struct, array_like=True):
    """A message that has been queued."""

    kind: str
    time_s: float
    queued_s: float  # how far the feed had come


class Progress(msgspec.Struct):
    position_s: float | None = None  # how far the feed has come
    recent: list[Mark] = []
    open_episode: Episode | None = None


class Ledger(msgspec.Struct):
    lost: dict[str, int] = {}
    backlog: int = 0
    day: int = 0  # since 1970; the next two count from its start
    snippet_bytes: int = 0
    sent_bytes: int = 0
    progress: Progress = msgspec.field(default_factory=Progress)

    def lose(self, kind: str, count: int = 1) -> None:
        if count > 0:
            self.lost[kind] = self.lost.get(kind, 0) + count

    def turn_to(self, time_s: float) -> None:
        if (day := int(time_s // 86_400)) != self.day:
            self.day, self.snippet_bytes, self.sent_bytes = day, 0, 0

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self, enc_hook=float)  # times may be NumPy's floats
