"""The tour of a GENISYS site, which `sparecard sim` gives when it has no scenario.

A *stop* is some scenario steps and what to say after them, where {} is the last step's duration.
"""

import textwrap
from collections.abc import Iterator

from sparecard.genisys.logic.program import Kind
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.site import GenisysSite
from sparecard.genisys.steps.names import GenisysNames
from sparecard.scenario.tour import Stop

LEGEND = "Each unit's LEDs, contacts and outputs are listed while they are on."

_COLUMNS = 76  # of the table that is drawn after each stop

_LOOP_STOPS: list[Stop] = [
    (
        "set west.NORMAL on\nset east.NORMAL on\nwait 2s\n"
        "expect office.W.NORMAL on\nexpect office.E.NORMAL on",
        "Power-up. The office has recalled both ends, whose points lie normal.",
    ),
    (
        "set office.W.POINTS on\nexpect west.CALL.REVERSE on within 2s",
        "A control. The west points lever is reversed, and {} later the points are called.",
    ),
    (
        "set west.NORMAL off\nset west.REVERSE on\nexpect office.W.REVERSE on within 2s",
        "An indication. The points are detected reverse, and the panel shows it in {}.",
    ),
    (
        "set office.W.SIGNAL on\nexpect west.CALL.SIGNAL on within 2s\nset west.PROCEED on\n"
        "set office.W.POINTS off\nexpect west.CALL.REVERSE on for 1s\n"
        "set office.W.POINTS on\nwait 1s\nexpect office.W.PROCEED on",
        "Logic. The signal is off, so the west unit has ignored a pull of the points lever.",
    ),
    (
        "cut code.east\nexpect office.E.NORMAL off within 5s\n"
        "expect office.CODE.FAIL on within 2s\nexpect east.CALL.NORMAL on",
        "A cut in the east drop. After one retry the station is off line, and its lamps go out."
        " Its own outputs hold.",
    ),
    (
        "restore code.east\nexpect office.E.NORMAL on within 5s",
        "Recovery. The drop is mended, and a recall brings the station back in {}.",
    ),
]


def stops(site: GenisysSite, is_bundled: bool) -> Iterator[Stop]:
    """Yield the bundled loop's own stops, or else power the site up and cut and mend each line."""
    if is_bundled:
        yield from _LOOP_STOPS
        return
    yield "wait 3s", "Power-up, with every input off."
    for line in site.lines:
        yield f"cut {line}\nwait 10s", f"The line {line} has been cut for 10 s."
        yield f"restore {line}\nwait 10s", "It has been mended for 10 s."


def draw(network: GenisysNetwork, names: GenisysNames) -> str:
    """Return a table of the LEDs, local inputs and local outputs that are on at each unit."""
    lines = []
    name_width = max(map(len, network.slots)) + 2
    for unit, slot in network.slots.items():
        prefix = network.site.prefix(unit)
        relays = network.site.units[unit].compiled.program.named.values()
        # An input whose board is not fitted may have no signal.
        local = [relay for relay in relays if relay.local and prefix + relay.name in names.signals]
        on = [relay for relay in local if names.signal(prefix + relay.name).on]
        rows = {
            "LEDs": [name for name, led in slot.leds.items() if led.on],
            "contacts": [relay.name for relay in on if relay.kind is Kind.INPUT],
            "outputs": [relay.name for relay in on if relay.kind is Kind.OUTPUT],
        }
        for row, (title, lit) in enumerate(rows.items()):
            label = unit if row == 0 else ""
            head = f"{label:{name_width}}{title:10}"
            indent = " " * len(head)
            text = " ".join(lit) or "-"
            lines += textwrap.wrap(text, _COLUMNS, initial_indent=head, subsequent_indent=indent)
    return "\n".join(lines)
