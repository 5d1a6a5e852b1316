"""The checks that a GENISYS site's LEDs and `sparecard status` allow."""

from sparecard.genisys.site import GenisysSite
from sparecard.scenario.symptoms import NO_SUPPLY, ONE_BIT, Symptom, faulty, unheard

_WITHHELD = Symptom(
    "The LEDs are normal, but a whole word of outputs stays off.",
    "One of its relays waits on an input that has never been read or received. Run"
    " `sparecard check` on the site, which names those that wait on a board that is not fitted.",
)


def symptoms(site: GenisysSite) -> list[Symptom]:
    """List what a technician may see at this site, each with its check, the supply first."""
    of_units: list[Symptom] = []
    of_lines: list[Symptom] = []
    for name, plan in site.units.items():
        table = plan.compiled.table
        led_prefix = f"{site.prefix(name)}card."
        of_units.append(faulty(name, led_prefix))
        if table.remotes:  # it has a master port
            addresses = [station.address for station in table.remotes]
            of_lines.append(_station_off_line(name, led_prefix, addresses))
        if table.own:  # it has a slave port
            settings = "baud rate, parity or crc_seed"
            of_lines.append(unheard(name, led_prefix, "SLAVE_PORT", "its master", settings))
    return [NO_SUPPLY, *of_units, *of_lines, _WITHHELD, ONE_BIT]


def _station_off_line(unit: str, led_prefix: str, addresses: list[int]) -> Symptom:
    """Return the symptom of a running master that has lost one of the stations that it polls."""
    stations = ", ".join(map(str, addresses))
    sign = f"At {unit}, MASTER PORT is out, so one of its stations ({stations}) is off line."
    check = (
        "Run `sparecard status` there, which names it. If all are off line, suspect this"
        " unit's modem or the trunk. If only one is, go there: should its SLAVE PORT be"
        " lit, it hears the polls, and its replies are being lost."
    )
    return Symptom(sign, check, {f"{led_prefix}MASTER_PORT": False, f"{led_prefix}FAULT": False})
