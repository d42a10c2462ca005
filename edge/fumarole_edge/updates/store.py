"""A station's bundles on disk. One small file says which is in use, so a switch is one rename."""

import logging
from pathlib import Path

import msgspec

from fumarole_shared.bundle import Bundle, parse_bundle
from fumarole_shared.durable import write_durably
from fumarole_shared.errors import FumaroleError
from fumarole_shared.offers import CHUNK_BYTES, Digest, Offer, digest_of

FORMAT = 1

log = logging.getLogger(__name__)


class Stored(msgspec.Struct, frozen=True):
    digest: Digest
    version: str


class State(msgspec.Struct, frozen=True):
    format: int = FORMAT
    sequence: int = 0  # of the newest offer; no older one is ever taken
    pending: Offer | None = None
    bundles: tuple[Stored, ...] = ()  # the one to run, then the one to fall back on
    on_trial: bool = False
    trial_starts: int = 0  # that have not ended cleanly
    refusal: str | None = None


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._state_path = folder / "state.json"
        self.state = self._read_state()

    def path(self, digest: str) -> Path:
        return self._folder / f"{digest}.zip"

    def save(self, **changes: object) -> None:
        """Change the state, and remove the files that it no longer names."""
        state = msgspec.structs.replace(self.state, **changes)
        write_durably(self._state_path, msgspec.json.encode(state))
        self.state = state
        needed = {each.digest for each in (*state.bundles, state.pending) if each}
        for path in [*self._folder.glob("*.zip"), *self._folder.glob("*.partial")]:
            if path.stem not in needed:
                path.unlink(missing_ok=True)

    def load(self, digest: str) -> Bundle:
        if not self.holds(digest):
            raise FumaroleError("its file is missing or damaged")
        return parse_bundle(self.path(digest).read_bytes(), "its file")

    def holds(self, digest: str) -> bool:
        return self.path(digest).is_file() and digest_of(self.path(digest).read_bytes()) == digest

    def install(self, bundle: Bundle) -> None:
        """Give a stopped station its bundle directly."""
        data = bundle.to_bytes()
        write_durably(self.path(digest_of(data)), data)
        self.save(bundles=(Stored(digest_of(data), bundle.version),))

    def chunks_held(self, offer: Offer) -> int:
        """Whole ones: a power cut may have left part of another."""
        partial = self._partial(offer)
        return min(partial.stat().st_size, offer.size - 1) // CHUNK_BYTES if partial.exists() else 0

    def add_chunk(self, offer: Offer, index: int, data: bytes) -> None:
        with self._partial(offer).open("ab") as file:
            file.truncate(index * CHUNK_BYTES)
            file.write(data)

    def finish_download(self, offer: Offer) -> bool:
        """False, and the chunks are thrown away, unless they add up to the signed digest."""
        data = self._partial(offer).read_bytes()
        if intact := digest_of(data) == offer.digest:
            write_durably(self.path(offer.digest), data)
        self._partial(offer).unlink()
        return intact

    def _partial(self, offer: Offer) -> Path:
        return self._folder / f"{offer.digest}.partial"

    def _read_state(self) -> State:
        try:
            text = self._state_path.read_bytes()
            if (found := msgspec.json.decode(text)["format"]) > FORMAT:
                raise FumaroleError(f"{self._state_path}: format {found} needs a newer Fumarole")
            return msgspec.json.decode(text, type=State)
        except FileNotFoundError:
            return State()
        except (OSError, msgspec.DecodeError, KeyError, TypeError, ValueError) as error:
            log.warning(
                "%s is damaged (%s): the bundle on offer will be taken again", self._state_path, error
            )
            return State(refusal="the record of bundles was damaged, so none is in use")
