"""The refiners that every event goes through, in order."""

from collections.abc import Mapping

from fumarole_collector.catalogue.setup import Setup
from fumarole_collector.location.locator import Locator
from fumarole_collector.refinement.draft import Refiner
from fumarole_collector.refinement.family import name_family
from fumarole_collector.refinement.label import Labeller
from fumarole_collector.refinement.magnitude import Magnitudes
from fumarole_collector.refinement.p_vote import PVote
from fumarole_collector.refinement.repicks import Repicks
from fumarole_collector.refinement.vague import flag_vague
from fumarole_collector.refinement.waveforms import WaveformEvidence
from fumarole_shared.bundle import Part


def build_refiners(locator: Locator, setup: Setup, parts: Mapping[str, Part]) -> list[Refiner]:
    settings = setup.settings
    return [
        Repicks(locator, settings.repicks),
        WaveformEvidence(locator, settings.correlation),
        *([PVote(parts["p_detector"])] if "p_detector" in parts else []),
        Magnitudes(locator, setup.responses, settings.magnitude),
        Labeller(parts.get("classifier")),
        name_family,
        flag_vague,
    ]
