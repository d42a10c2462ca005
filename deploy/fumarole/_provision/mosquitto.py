"""Mosquitto's configuration, access rules and password file."""

import base64
import getpass
import hashlib
import secrets
from collections.abc import Mapping
from pathlib import Path

from fumarole._provision.certificates import SECRET
from fumarole_shared.durable import write_durably
from fumarole_shared.topics import ROOT
from fumarole_shared.wire import MAX_PAYLOAD_BYTES

OBSERVATORY_USER = "observatory"  # no station's name, which always has a dot
HASH_ROUNDS = 101  # Mosquitto's own; the passwords are random, so more would add nothing

CONFIG = """\
# Written anew by each `fumarole provision`. Put your own lines in local/*.conf.
# Started by root, Mosquitto becomes the owner of these files.
user {user}
listener {listener}
certfile {folder}/broker.crt
keyfile {folder}/broker.key
allow_anonymous false
password_file {folder}/passwords
acl_file {folder}/acl
max_packet_size {packet_bytes}
set_tcp_nodelay true

# Bundles wait here, as retained messages, for stations that are away.
persistence true
persistence_location {folder}/data/
autosave_interval 60
include_dir {folder}/local
"""


def write_broker(folder: Path, listener: str, passwords: Mapping[str, str]) -> None:
    for name in ("data", "local"):
        (folder / name).mkdir(0o700, parents=True, exist_ok=True)
    config = CONFIG.format(
        user=getpass.getuser(),
        listener=listener,
        folder=folder.resolve(),
        packet_bytes=MAX_PAYLOAD_BYTES + 4096,
    )
    lines = "".join(f"{user}:{_hashed(password)}\n" for user, password in passwords.items())
    write_durably(folder / "passwords", lines.encode(), SECRET)
    write_durably(folder / "acl", "\n".join(map(_rules, passwords)).encode(), SECRET)
    write_durably(folder / "mosquitto.conf", config.encode())


def _rules(user: str) -> str:
    """A station writes only under its own topics."""
    rules = [f"write {ROOT}/up/{user}/#", f"read {ROOT}/down/{user}/#", f"read {ROOT}/all/#"]
    if user == OBSERVATORY_USER:
        rules = [f"readwrite {ROOT}/#"]
    return f"user {user}\n" + "".join(f"topic {rule}\n" for rule in rules)


def _hashed(password: str) -> str:
    """As `mosquitto_passwd` writes it: PBKDF2 with SHA-512."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, HASH_ROUNDS)
    return f"$7${HASH_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
