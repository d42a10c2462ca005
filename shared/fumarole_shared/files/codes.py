"""Repairs the station and channel codes of old archives."""

import re


def station_code(network: str, station: str) -> str:
    return f"{_plain(network)}.{_plain(station)}"


def channel_code(location: str, channel: str) -> str:
    """SEISAN has four letters for a component, which end up split between these two fields."""
    location, channel = _plain(location).strip("-"), channel.strip("\x00 ").upper()
    if len(channel) == 2 and len(location) == 1 and channel not in ("EW", "NS", "UD"):  # "BH" and "Z"
        location, channel = "", channel + location
    if re.fullmatch(r"(\w[ _]|SB)\w", channel):  # from before SEED; the stray letter names the digitizer
        location = location if len(location) > 1 else ""
        channel = {"SB": "BH", "A ": "AN"}.get(channel[:2], channel[0] + "H") + channel[2]
    return f"{location}.{_plain(channel)}" if location else _plain(channel)


def _plain(code: str) -> str:
    return re.sub(r"[^A-Z0-9_-]", "", code.upper())
