"""Which stages a station runs, given its settings and its bundle."""

import importlib
from typing import Any

import msgspec

from fumarole_edge.detection.bands import Bands
from fumarole_edge.detection.denoising import Denoiser
from fumarole_edge.detection.drift import DriftStage
from fumarole_edge.detection.picker import Picker
from fumarole_edge.detection.summary import Summariser
from fumarole_edge.detection.tremor import TremorStage
from fumarole_edge.settings import DetectionSettings
from fumarole_edge.stage import Stage
from fumarole_shared.bundle import Bundle
from fumarole_shared.errors import FumaroleError

# Imported only when the bundle has the part, so that a station pays no memory for what it does not run.
LOADERS = {
    "templates": "fumarole_edge.matching.stage",
    "classifier": "fumarole_edge.classification.stage",
    "p_detector": "fumarole_edge.detection.confirmation",
}


class Detector:
    """The stages that every station runs."""

    def __init__(self, settings: DetectionSettings) -> None:
        self.settings = settings
        self.bands = Bands(settings.bands)
        denoiser = Denoiser(settings.denoise) if settings.denoise else None
        self.picker = Picker(self.bands, settings.lta_s, denoiser)
        self.first: list[Stage] = [self.bands, *filter(None, [denoiser]), self.picker]
        self.last: list[Stage] = [
            Summariser(self.bands, settings.snippet_min_snr),
            TremorStage(self.bands, settings.tremor),
            DriftStage(),
        ]


def load_part(bundle: Bundle, name: str, station: str) -> Any:
    """What the part's loader makes of it for this station; None without the part."""
    if name not in bundle.parts:
        return None
    extra = [bundle.version] if name == "classifier" else []  # its answers name their bundle
    try:
        return importlib.import_module(LOADERS[name]).load(bundle.parts[name], station, *extra)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise FumaroleError(f"the bundle's {name} part is damaged: {error!r}") from error


def override(settings: DetectionSettings, bundle: Bundle) -> DetectionSettings:
    if "settings" not in bundle.parts:
        return settings
    try:
        return msgspec.convert(
            msgspec.to_builtins(settings) | bundle.parts["settings"].meta, DetectionSettings
        )
    except msgspec.ValidationError as error:
        raise FumaroleError(f"the bundle's detection settings are not valid: {error}") from error
