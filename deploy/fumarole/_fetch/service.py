"""One FDSN data centre through ObsPy's client, with retries."""

import io
import logging
import time
import warnings
from http.client import HTTPException
from typing import Any

from obspy.clients.fdsn import Client, header

from fumarole_shared.errors import FumaroleError

log = logging.getLogger(__name__)

TIMEOUT_S = 120
PAUSES_S = (2.0, 10.0, 30.0)
_REFUSALS = (
    header.FDSNBadRequestException,
    header.FDSNUnauthorizedException,
    header.FDSNForbiddenException,
    header.FDSNRequestTooLargeException,
)


class ServiceError(FumaroleError):
    """The service gave no answer, which is not the same as answering that it has no data."""


class Service:
    def __init__(self, name: str) -> None:
        """`name` is a base URL, or one of ObsPy's names for a data centre."""
        if name.upper() not in header.URL_MAPPINGS and not name.startswith(("http://", "https://")):
            known = ", ".join(sorted(header.URL_MAPPINGS))
            raise FumaroleError(f"the service {name!r} is neither an http(s) URL nor one of {known}")
        self.name = name
        try:
            # Discovery is left out: one failed look-up would make a whole service seem absent.
            self._client = Client(name.partition("/fdsnws")[0], timeout=TIMEOUT_S, _discover_services=False)
        except (ValueError, header.FDSNException) as error:
            raise FumaroleError(f"{name}: {error}") from error

    def ask(self, method: str, *arguments: Any, **parameters: Any) -> bytes | None:
        """The body of the answer to one of the client's methods. None when there is no such data."""
        for pause_s in (*PAUSES_S, None):
            try:
                return self._ask_once(method, *arguments, **parameters)
            except (header.FDSNException, OSError, HTTPException) as error:
                cause = " ".join(str(error).split())[:200] or type(error).__name__
                if isinstance(error, header.FDSNNoDataException) or "HTTP code: 404" in cause:
                    return None
                if pause_s is None or isinstance(error, _REFUSALS):
                    raise ServiceError(f"{self.name}: {cause}") from error
                log.warning("%s: %s; trying again in %g s", self.name, cause, pause_s)
                time.sleep(pause_s)
        raise AssertionError

    def _ask_once(self, method: str, *arguments: Any, **parameters: Any) -> bytes:
        body = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):
            getattr(self._client, method)(*arguments, filename=body, **parameters)
        return body.getvalue()
