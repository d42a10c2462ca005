"""The accounts file: names with salted scrypt hashes (RFC 7914). It is kept apart from the catalogue,
which gets copied and shared."""

import hashlib
import hmac
import os
import secrets
from pathlib import Path

import msgspec

from fumarole_shared.errors import FumaroleError

FORMAT = 1
SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 200
LONGEST_NAME = 64


class Account(msgspec.Struct, frozen=True):
    salt: bytes
    digest: bytes

    def accepts(self, password: str) -> bool:
        return hmac.compare_digest(self.digest, _scrypt(password, self.salt))


class _Header(msgspec.Struct):
    format: int


class _File(_Header):
    accounts: dict[str, Account]


def read_accounts(path: Path) -> dict[str, Account]:
    try:
        data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        if (found := msgspec.json.decode(data, type=_Header).format) > FORMAT:
            raise FumaroleError(f"{path}: accounts format {found} needs a newer Fumarole")
        return msgspec.json.decode(data, type=_File).accounts
    except OSError as error:
        raise FumaroleError(f"{path}: cannot read the accounts: {error.strerror}") from error
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise FumaroleError(f"{path}: not a file that `fumarole account` wrote: {error}") from error


def set_password(path: Path, name: str, password: str) -> None:
    """Add the account, or change its password."""
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise FumaroleError(f"{name!r}: a name has 1 to {LONGEST_NAME} characters and no space at its ends")
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise FumaroleError(f"the password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters")
    salt = secrets.token_bytes(16)
    accounts = read_accounts(path) if path.exists() else {}
    _write(path, accounts | {name: Account(salt, _scrypt(password, salt))})


def remove_account(path: Path, name: str) -> None:
    accounts = read_accounts(path)
    if accounts.pop(name, None) is None:
        raise FumaroleError(f"{path}: no account is named {name!r}")
    _write(path, accounts)


def _write(path: Path, accounts: dict[str, Account]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".part")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(msgspec.json.format(msgspec.json.encode(_File(FORMAT, accounts))) + b"\n")
    draft.replace(path)


def _scrypt(password: str, salt: bytes) -> bytes:
    return hashlib.scrypt(password.encode(errors="replace"), salt=salt, n=2**14, r=8, p=5, dklen=32)
