import os

import pytest
from hypothesis import HealthCheck, settings

from host_tests.support import offline
from sparecard.images import runtime

# Hypothesis's deadline and its check for slowness would both fail a test on a busy computer.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.pluginmanager.register(offline)
    if named := os.environ.get("SPARECARD_RUNTIME"):  # many tests change their folder
        os.environ["SPARECARD_RUNTIME"] = os.path.abspath(named)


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
