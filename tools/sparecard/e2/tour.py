"""The tour that `sparecard sim` gives of an E2 site, and its drawing of the central's indicators.

A *stop* is some scenario steps, and the narration that is printed once they have run. A {} in the
narration is replaced by the time that the last step took.
"""

from collections.abc import Iterator

from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import DISPLAY_SIZE, E2Site, RemotePlan
from sparecard.e2.steps.names import E2Names
from sparecard.scenario.tour import Stop
from sparecard_core.e2.panel import INDICATORS
from sparecard_core.e2.settings import Settings

LEGEND = "# is an indicator that is set."

_SPARE_MS = 2500  # allowed for each remote, beyond its words and its time-outs


def stops(site: E2Site) -> Iterator[Stop]:
    """Yield a stop for each operation that the site's remotes allow, and then one for a failure."""
    stations = list(site.remotes)
    first_station = stations[0]
    last_station = stations[-1]
    within = f"within {_time_allowed_ms(site)}ms"
    expect_success = f"expect central.BUSY off {within}\nexpect central.ERROR off"
    yield "wait 3s\nexpect central.ERROR off", "Power-up. The central polls each remote in turn."

    station = stations[1] if len(stations) > 1 else first_station
    plan = site.remotes[station]
    fitted = Settings(plan.settings)
    if fitted.input_boards:
        number = _status_to_show(plan)
        display, status = divmod(number, DISPLAY_SIZE)
        group = next(group for group, (_, end) in enumerate(fitted.groups(), 1) if display < end)
        # A narration is a format string, so any braces in the name are doubled.
        name = plan.statuses.get(number, "not in the index").replace("{", "{{").replace("}", "}}")
        yield (
            f"set remote.{station}.display.{display}.{status} on\n"
            f"expect central.{station}.ALARM{group} on {within}",
            f"An alarm. A status comes on at remote {station}, and in {{}} group {group} shows it.",
        )
        yield (
            f"display {station} {display}\n{expect_success}\nexpect central.status.{status} on",
            f"A status display. In display {display}, status {status} is {name}.",
        )
    if fitted.output_boards:
        yield (
            f"switch {station} 0\nexpect remote.{station}.switch.0 on {within}\n{expect_success}",
            f"A remote switch. Contact 0 closes for {site.profile.closure_ms} ms.",
        )
    yield (
        f"callup {first_station} {last_station} 1 2 3\nreceived {last_station} 1 2 3 {within}",
        f"A callup. Remote {first_station} has sent three words to remote {last_station}, in {{}}.",
    )
    yield (
        f"power remote.{last_station} off\nturnaround {last_station}\n"
        f"expect central.ERROR on {within}\nexpect central.{last_station}.FAIL on {within}",
        f"A failure. Remote {last_station} has lost its power. A turnaround test has lit ERROR, and"
        " two polls with no reply have set station fail.",
    )


def _time_allowed_ms(site: E2Site) -> int:
    """Return a time that is ample for any stop: for each remote, two words and two time-outs."""
    two_words_ms = 2 * site.profile.core.word_us // 1000
    return (two_words_ms + 2 * site.profile.reply_ms + _SPARE_MS) * len(site.remotes)


def _status_to_show(plan: RemotePlan) -> int:
    """Return the status for the tour to turn on: a named one that raises an alarm, or else 0."""
    alarmed = plan.alarmed_statuses()
    return next((number for number in plan.statuses if number > 0 and number in alarmed), 0)


def draw(system: E2Network, names: E2Names) -> str:
    """Draw the central's indicators as text: a column for each station, then ERROR and statuses."""

    def is_on(name: str) -> bool:
        return names.signal(f"central.{name}").on

    def mark(name: str) -> str:
        return "#" if is_on(name) else "."

    stations = list(system.remotes)
    lines = _heading(stations)
    for indicator in INDICATORS:
        marks = "".join(f" {mark(f'{station}.{indicator}')}" for station in stations)
        lines.append(f"{indicator:8}{marks}")
    statuses = [str(status) for status in range(DISPLAY_SIZE) if is_on(f"status.{status}")]
    lines.append(f"ERROR {mark('ERROR')}   statuses: {' '.join(statuses) or 'none'}")
    return "\n".join(lines)


def _heading(stations: list[int]) -> list[str]:
    """Return the lines that number the columns. With ten or more, the tens go above the units."""
    if len(stations) < 10:
        return [f"{'station':8}" + "".join(f"{station:2}" for station in stations)]
    tens = "".join(f"{(station // 10) or '':>2}" for station in stations)
    units = "".join(f"{station % 10:2}" for station in stations)
    return [f"{'':8}{tens}", f"{'station':8}{units}"]
