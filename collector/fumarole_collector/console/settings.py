"""The `[console]` section of the observatory's config."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from fumarole_shared.settings import Settings


class ConsoleSettings(Settings, frozen=True, kw_only=True):
    """The web console and the HTTP interfaces."""

    host: Annotated[str, Meta(description="Address to listen on. Any but loopback needs `accounts`.")] = (
        "127.0.0.1"
    )
    port: Annotated[int, Meta(ge=0, le=65535, description="Port to listen on; 0 takes a free one.")] = 8080
    accounts: Annotated[Path | None, Meta(description="The file that `fumarole account` writes.")] = None
    title: Annotated[str, Meta(max_length=80, description="The volcano's name, on every page.")] = ""
    tiles: Annotated[
        Annotated[str, Meta(pattern=r"\Ahttps?://[\w.:\[\]-]+/\S*\{z\}\S*\Z")] | None,
        Meta(description="Map tiles, as a URL with `{z}`, `{x}` and `{y}`. Without it nothing is fetched."),
    ] = None
    tiles_credit: Annotated[str, Meta(max_length=200, description="The tiles' attribution.")] = ""
