"""Writes a network's folder. Run again, it keeps every key, password and edited config."""

import ipaddress
import logging
import os
import re
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import PublicFormat

from fumarole._provision import certificates, layout
from fumarole._provision.certificates import PEM, SECRET, Identity
from fumarole._provision.mosquitto import OBSERVATORY_USER, write_broker
from fumarole_edge.feeds.settings import parse_address
from fumarole_shared import topics
from fumarole_shared.durable import write_durably
from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.config import read_toml
from fumarole_shared.files.stations import read_sites
from fumarole_shared.files.velocity import read_velocity
from fumarole_shared.offers import read_private_key

LOOPBACK = {"localhost": "127.0.0.1", "127.0.0.1": "127.0.0.1", "::1": "::1"}

log = logging.getLogger(__name__)


def provision(
    table: Path, out: Path, hosts: Sequence[str], port: int, feed: str, velocity: Path | None
) -> list[str]:
    """Returns the stations' codes. All input is checked before anything is written."""
    codes = [site.code for site in read_sites(table)]
    url, *_ = (f"mqtts://{_url_host(host)}:{port}" for host in hosts)
    parse_address(feed)
    if velocity:
        read_velocity(velocity)
    authority, signing_key = _keys(out)
    shared = {"ca.crt": authority.certificate.public_bytes(PEM)}
    tables = {key: path for key, path in (("stations", table), ("velocity", velocity)) if path}
    names = {key: key + path.suffix for key, path in tables.items()}
    copies = {names[key]: path.read_bytes() for key, path in tables.items()}
    passwords = {
        OBSERVATORY_USER: _machine(
            out / layout.OBSERVATORY_CONFIG, OBSERVATORY_USER, url, names, shared | copies
        )
    }
    shared["signing.pub"] = signing_key.public_key().public_bytes(PEM, PublicFormat.SubjectPublicKeyInfo)
    for code in codes:
        config = {
            "station": code,
            "state_dir": "state",
            "feed": {"url": feed},
            "updates": {"public_key": "signing.pub"},
        }
        passwords[topics.level(code)] = _machine(
            out / layout.station_config(code), topics.level(code), url, config, shared
        )
    _broker(out / layout.BROKER, authority, hosts, port, passwords)
    return codes


def _keys(out: Path) -> tuple[Identity, Ed25519PrivateKey]:
    ca_paths = out / layout.CA_KEY, out / layout.CA_CERTIFICATE
    signing_path = out / layout.SIGNING_KEY
    missing = [path for path in (*ca_paths, signing_path) if not path.exists()]
    if missing and (out / layout.OBSERVATORY_CONFIG).exists():
        raise FumaroleError(f"{missing[0]}: put it back, because a new key would cut off every station")
    signing_path.parent.mkdir(0o700, parents=True, exist_ok=True)
    if not ca_paths[1].exists():
        certificates.make_authority().write(*ca_paths)
    if not signing_path.exists():
        certificates.write_private_key(signing_path, Ed25519PrivateKey.generate())
    return certificates.read_authority(*ca_paths), read_private_key(signing_path)


def _machine(path: Path, user: str, url: str, config: dict[str, Any], files: dict[str, bytes]) -> str:
    """One machine's config and the files beside it. Returns its password."""
    for name, data in files.items():
        write_durably(path.parent / name, data)
    broker = {"url": url, "username": user, "password": secrets.token_urlsafe(24), "ca_file": "ca.crt"}
    if not path.exists():
        write_durably(path, tomli_w.dumps(config | {"broker": broker}).encode(), SECRET)
    kept = read_toml(path)
    login = kept.get("broker")
    if not isinstance(login, dict) or not isinstance(password := login.get("password"), str):
        raise FumaroleError(f"{path}: it has no password under [broker]: remove the file to get a new one")
    for key, value in (
        {"url": url} | {key: name for key, name in config.items() if name in [*files]}
    ).items():
        if (kept | login).get(key) != value:
            log.warning('%s was kept as it is, so it lacks %s = "%s"', path, key, value)
    return password


def _broker(
    folder: Path, authority: Identity, hosts: Sequence[str], port: int, passwords: dict[str, str]
) -> None:
    bench = all(host in LOOPBACK for host in hosts)
    write_broker(folder, f"{port} {LOOPBACK[hosts[0]]}" if bench else str(port), passwords)
    certificates.make_server(authority, hosts).write(folder / "broker.key", folder / "broker.crt")
    if os.name == "posix" and os.geteuid() == 0:
        log.warning("the files are root's, so Mosquitto would run as root: provision as an ordinary user")


def _url_host(host: str) -> str:
    try:
        return f"[{host}]" if ipaddress.ip_address(host).version == 6 else host
    except ValueError:
        if re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", host):
            return host
    raise FumaroleError(f"--host {host!r}: give the broker's name or address alone, with no scheme or port")
