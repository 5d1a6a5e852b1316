"""A site made to fit one compiled table: its word boards, a master above it, and slaves below."""

import textwrap

from sparecard.genisys.logic.compiler import Compiled, compile_text
from sparecard.genisys.site import LONE_UNIT, CodeLine, GenisysSite, UnitPlan
from sparecard_core.genisys.settings import BAUD_RATES, Settings
from sparecard_core.genisys.table import Station, Table

_SHARED_SETTINGS = ("parity", "stop_bits", "crc_seed")  # which a far end must have too


def site_for(content: bytes, settings: dict[str, int]) -> GenisysSite:
    """Make a site for a unit with this table, with a far end for each station that it has.

    The far ends send all their bits off. The unit itself must be run as an emulated Pico, which
    needs only the table: with no source to hand, its `Program` is a placeholder.
    """
    table = Table(content)
    unit_settings = Settings(settings)
    shared = {name: value for name, value in settings.items() if name in _SHARED_SETTINGS}
    placeholder = far_end("SLAVE", address=1, sends=0, takes=1, baud=1200).program
    plan = UnitPlan(Compiled(placeholder, content), settings)
    site = GenisysSite(table.name, {LONE_UNIT: plan})

    def add_far_end(name: str, section: str, address: int, station: Station, baud: int) -> None:
        compiled = far_end(section, address, sends=station.inputs, takes=station.outputs, baud=baud)
        site.units[name] = UnitPlan(compiled, shared)

    master_baud, slave_baud = unit_settings.baud_rates(table)
    if table.own:  # the station of its slave port
        address = table.own.address or unit_settings.station
        add_far_end("master", "MASTER", address, table.own, slave_baud)
        site.lines["above"] = CodeLine(master="master", slaves=[LONE_UNIT])
    if table.remotes:  # the stations that its master port polls
        slaves = [f"s{station.address}" for station in table.remotes]
        for name, station in zip(slaves, table.remotes, strict=True):
            add_far_end(name, "SLAVE", station.address, station, master_baud)
        site.lines["below"] = CodeLine(master=LONE_UNIT, slaves=slaves)
    return site


def far_end(section: str, address: int, sends: int, takes: int, baud: int) -> Compiled:
    """Compile a program that only sends `sends` bytes and takes `takes`, all spare.

    `section` is "MASTER" or "SLAVE".
    """
    rate_switch = f"%${section[0]}{BAUD_RATES.index(baud) + 1:X}\\"  # such as %$S8\ for 1200
    lines = [f"{rate_switch} PROGRAM FAR; INTERFACE", f"{section} ADDRESS: {address}"]
    for way, count in (("OUTPUT", sends), ("INPUT", takes)):
        if count:
            bits = 8 * (count - 1) + 1  # the fewest that need so many bytes
            lines += textwrap.wrap(f"{way}: {', '.join(['SPARE'] * bits)};")
    lines.append("VAR IDLE; BEGIN ASSIGN IDLE TO IDLE; END")  # a program needs an equation
    return compile_text("\n".join(lines))
