"""How the result of a check is worded, alike on a Pico and on a laptop."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterator
    from typing import Any


def describe(check: "dict[str, Any]") -> "Iterator[str]":
    """Yield the lines to print for one check: its result and any figure, and then each fault.

    `check` is an entry of a test's record. It has a name, a result, a list of faults, and perhaps
    a figure that was measured against a limit.
    """
    result = "FAILED" if check["faults"] else check["result"]
    line = f"{result:8}{check['name']}"
    if "figure" in check:
        figure = check["figure"]
        unit = figure["unit"]
        measured = f"{figure['measured']:g} {unit}"
        limit = f"{figure['bound']} {figure['limit']} {unit}"
        line = f"{line:28}{measured:11}{limit:17}the emulator has {figure['emulator']:g} {unit}"
    yield line
    for fault in check["faults"]:
        yield f"{'':10}{fault}"


def verdict_of(results: "Collection[str]") -> str:
    """Return the verdict on a test that ran to its end, given the result of each check."""
    if "failed" in results:
        return "failed"
    return "passed in part" if "skipped" in results else "passed"
