"""Where things lie in a provisioned folder. Each subfolder can go to a machine of its own."""

from pathlib import Path

from fumarole_shared import topics

CA_KEY = Path("keys/ca.key")
CA_CERTIFICATE = Path("keys/ca.crt")
SIGNING_KEY = Path("keys/signing.key")
BROKER = Path("broker")
OBSERVATORY_CONFIG = Path("collector/observatory.toml")


def station_config(code: str) -> Path:
    return Path("stations", topics.level(code).lstrip("."), "station.toml")
