"""What the agent asks of any source of samples."""

from fumarole_shared.packets import Packet


class Feed:
    """One station's packets, each channel's in order and the channels roughly abreast.

    A feed reconnects by itself, and raises neither for bad data nor for a source that is away.
    """

    problem: str | None = None  # what it waits for and why, in one line; None while all is well
    resumes = True  # False if the past cannot be had again, as with datagrams
    finished = False  # True once a recording has been given in full

    def read(self, timeout_s: float) -> list[Packet]:
        """What has come, up to some tens of seconds of it, waiting up to `timeout_s` if nothing has."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of sockets and files."""
