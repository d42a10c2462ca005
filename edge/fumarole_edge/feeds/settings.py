"""The `[feed]` section."""

from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from msgspec import Meta

from fumarole_shared.errors import FumaroleError
from fumarole_shared.settings import Settings

PORTS = {"seedlink": 18000, "udp": 8888}
Pattern = Annotated[str, Meta(pattern=r"\A[\w?*.]{1,16}\Z")]


class Address(NamedTuple):
    scheme: str
    host: str
    port: int


class FeedSettings(Settings, frozen=True):
    """Where the samples come from: give `url` or `path`."""

    url: Annotated[
        str | None,
        Meta(description="`seedlink://HOST[:PORT]`, or `udp://ADDRESS[:PORT]` to listen for a Shake."),
    ] = None
    path: Annotated[
        Path | None, Meta(description="An SDS or miniSEED folder to follow, or one miniSEED file to read.")
    ] = None
    station: Annotated[
        Pattern | None, Meta(description="The digitizer's `NET.STA`, if it is not this station's code.")
    ] = None
    channels: Annotated[
        tuple[Pattern, ...], Meta(description='Channels to use, such as `["EH?"]`; else the best sensor.')
    ] = ()
    rate_hz: Annotated[
        Annotated[float, Meta(ge=20, le=500)] | None,
        Meta(description="The sampling rate of datagrams. It is checked, or else found, from their times."),
    ] = None

    def __post_init__(self) -> None:
        if (self.url is None) == (self.path is None):
            raise FumaroleError("the feed needs either a url or a path")
        if self.url is not None:
            parse_address(self.url)


def parse_address(text: str) -> Address:
    try:
        url = urlsplit(text.strip())
        if url.scheme in PORTS and url.hostname and url.hostname.encode("idna") and url.port != 0:
            return Address(url.scheme, url.hostname, url.port or PORTS[url.scheme])
    except ValueError:
        pass
    raise FumaroleError(f"{text!r} is neither seedlink://HOST[:PORT] nor udp://HOST[:PORT]")
