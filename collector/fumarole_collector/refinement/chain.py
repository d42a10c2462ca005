"""The refiners that every event goes through, in order."""

from collections.abc import Mapping

from fumarole_collector.catalogue.setup import Setup
from fumarole_collector.location.locator import Locator
from fumarole_collector.refinement.draft import Refiner
from fumarole_shared.bundle import Part


def build_refiners(locator: Locator, setup: Setup, parts: Mapping[str, Part]) -> list[Refiner]:
    return []
