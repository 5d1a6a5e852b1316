import pytest
from hypothesis import settings

from sparecard import runtime

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    if runtime.find() is None:
        for item in items:
            if item.get_closest_marker("chip"):
                item.add_marker(pytest.mark.skip(reason="no MicroPython image"))


def pytest_terminal_summary(terminalreporter):
    skipped = [r for r in terminalreporter.stats.get("skipped", []) if "chip" in r.keywords]
    if skipped and runtime.find() is None:
        terminalreporter.write_line(
            f"The chip tier was SKIPPED ({len(skipped)} tests): there is no MicroPython image.",
            yellow=True,
        )
        terminalreporter.write_line(f"To get it, {runtime.HOW_TO_GET}.", yellow=True)
