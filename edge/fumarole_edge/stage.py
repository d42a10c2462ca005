"""One step of a station's work on its samples."""

from fumarole_edge.segment import Segment
from fumarole_shared.messages import Health, Message


class Stage:
    """Sees the same blocks whatever the packets were, so its output cannot depend on their size."""

    def begin(self, segment: Segment) -> None:
        """A segment starts, or this stage joins one under way (after a change of bundle)."""

    def advance(self, segment: Segment) -> list[Message]:
        """One more block has come. Only a segment's last block may be short."""
        return []

    def finish(self, segment: Segment) -> list[Message]:
        """The segment ends, or this stage is being replaced: flush what is open."""
        return []

    def report(self, segment: Segment, health: Health) -> None:
        """A minute ends: add this stage's part to its health."""

    def adapt(self, load: float) -> None:
        """The live agent used `load` CPU seconds a second of data lately. Replay never calls this."""
