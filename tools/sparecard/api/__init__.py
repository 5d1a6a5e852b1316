"""Whatever works on a site or a card of any system. docs/python.md shows how to use it."""

from sparecard.api.simulation import RunningSite, ScenarioFailed
from sparecard.errors import InputError

__all__ = ["InputError", "RunningSite", "ScenarioFailed"]
