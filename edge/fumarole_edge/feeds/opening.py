"""From the settings to a feed."""

from fumarole_edge.feeds.base import Feed
from fumarole_edge.feeds.folder import FolderFeed
from fumarole_edge.feeds.seedlink import SeedLinkFeed
from fumarole_edge.feeds.selection import Selection
from fumarole_edge.feeds.settings import FeedSettings, parse_address
from fumarole_edge.feeds.udp import UdpFeed


def open_feed(settings: FeedSettings, station: str, resume_s: float | None = None) -> Feed:
    """A feed that starts at or before `resume_s`, if it can go back."""
    selection = Selection(settings.station or station, settings.channels)
    if settings.path is not None:
        return FolderFeed(settings.path, selection, resume_s)
    address = parse_address(settings.url or "")
    if address.scheme == "udp":
        return UdpFeed(address, selection, settings.rate_hz)
    return SeedLinkFeed(address, selection, resume_s)
