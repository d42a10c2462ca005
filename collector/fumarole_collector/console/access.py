"""Who may change the catalogue, and which requests are answered at all."""

import getpass
import ipaddress
import secrets
import threading
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from fumarole_collector.console.accounts import Account, read_accounts

COOKIE = "fumarole_session"
SESSION_S = 12 * 3600
FAILURES_A_MINUTE = 10
LARGEST_BODY_BYTES = 16_384
NOBODY = Account(b"", b"")  # an unknown name takes as long to refuse as a wrong password


@dataclass(frozen=True)
class _Session:
    name: str
    account: Account
    ends_s: float


class Access:
    """Without an accounts file, the console is on loopback and changes are made as this computer's user."""

    def __init__(self, accounts: Path | None) -> None:
        self._path = accounts
        self._sessions: dict[str, _Session] = {}
        self._failures: deque[tuple[float, str]] = deque(maxlen=1000)
        self._one_login = threading.Lock()

    @property
    def has_accounts(self) -> bool:
        return self._path is not None

    def user(self, request: Request) -> str | None:
        if self._path is None:
            return _local_user()
        session = self._sessions.get(request.cookies.get(COOKIE, ""))
        if session is None or session.ends_s < time.monotonic():
            return None
        # Removing an account or changing its password ends its sessions.
        return session.name if read_accounts(self._path).get(session.name) == session.account else None

    def log_in(self, name: str, password: str, address: str) -> str:
        """Returns the session's token."""
        with self._one_login:
            now_s = time.monotonic()
            if (
                sum(each == address and now_s - at_s < 60 for at_s, each in self._failures)
                >= FAILURES_A_MINUTE
            ):
                raise HTTPException(429, "too many wrong passwords: wait a minute")
            account = read_accounts(self._path).get(name, NOBODY) if self._path else NOBODY
            if not account.accepts(password):
                self._failures.append((now_s, address))
                raise HTTPException(401, "wrong name or password")
            token = secrets.token_urlsafe(32)
            self._sessions = {key: each for key, each in self._sessions.items() if each.ends_s > now_s}
            self._sessions[token] = _Session(name, account, now_s + SESSION_S)
            return token

    def log_out(self, request: Request) -> None:
        with self._one_login:
            self._sessions.pop(request.cookies.get(COOKIE, ""), None)

    def refusal(self, method: str, headers: Mapping[str, str]) -> tuple[int, str] | None:
        """The status and reason, if the request is not to be answered."""
        # A foreign page can point its own name at 127.0.0.1, and a proxy opens loopback to anyone.
        proxied = "forwarded" in headers or "x-forwarded-for" in headers
        if not self.has_accounts and (proxied or not is_loopback(_host_name(headers.get("host", "")))):
            return 403, "without accounts, the console answers only directly and as localhost"
        return None if method in ("GET", "HEAD") else _refusal_of_change(headers)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _refusal_of_change(headers: Mapping[str, str]) -> tuple[int, str] | None:
    if _from_another_site(headers):
        return 403, "changes from another site are refused"
    length = headers.get("content-length", "0")
    if "transfer-encoding" in headers or not length.isdecimal() or int(length) > LARGEST_BODY_BYTES:
        return 413, f"a request's body has a stated length of at most {LARGEST_BODY_BYTES} bytes"
    # A form cannot send JSON, and a foreign script would need a preflight, which is never granted.
    if int(length) and headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        return 415, "send application/json"
    return None


def _from_another_site(headers: Mapping[str, str]) -> bool:
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] != "same-origin"
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")


def _host_name(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _local_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "local"
