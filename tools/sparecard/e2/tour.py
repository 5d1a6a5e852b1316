"""The tour of an E2 site."""

from collections.abc import Iterator

from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import DISPLAY_SIZE, E2Site
from sparecard.e2.steps.names import E2Names
from sparecard.scenario.tour import Stop
from sparecard_core.e2.panel import INDICATORS
from sparecard_core.e2.settings import Settings

LEGEND = "# is an indicator that is set."


def stops(site: E2Site) -> Iterator[Stop]:
    stations = list(site.remotes)
    cycle = (2 * site.profile.core.word_us // 1000 + 2 * site.profile.reply_ms + 2500) * len(
        stations
    )
    within, done = (
        f"within {cycle}ms",
        f"expect central.BUSY off within {cycle}ms\nexpect central.ERROR off",
    )
    yield "wait 3s\nexpect central.ERROR off", "Power-up. The central polls each remote in turn."

    station = stations[min(1, len(stations) - 1)]
    plan, fitted = site.remotes[station], Settings(site.remotes[station].settings)
    if fitted.input_boards:
        number = next(
            (n for n in plan.statuses if 0 < n < DISPLAY_SIZE * fitted.groups()[-1][1]), 0
        )
        display, status = divmod(number, DISPLAY_SIZE)
        group = next(n for n, (_, end) in enumerate(fitted.groups(), 1) if display < end)
        name = plan.statuses.get(number, "not in the index").replace("{", "{{").replace("}", "}}")
        yield (
            f"set remote.{station}.display.{display}.{status} on\n"
            f"expect central.{station}.ALARM{group} on {within}",
            f"An alarm. A status comes on at remote {station}, and in {{}} group {group} shows it.",
        )
        yield (
            f"display {station} {display}\n{done}\nexpect central.status.{status} on",
            f"A status display. In display {display}, status {status} is {name}.",
        )
    if fitted.output_boards:
        yield (
            f"switch {station} 0\nexpect remote.{station}.switch.0 on {within}\n{done}",
            f"A remote switch. Contact 0 closes for {site.profile.closure_ms} ms.",
        )
    yield (
        f"callup {stations[0]} {stations[-1]} 1 2 3\nreceived {stations[-1]} 1 2 3 {within}",
        f"A callup. Remote {stations[0]} has sent three words to remote {stations[-1]}, in {{}}.",
    )
    yield (
        f"power remote.{stations[-1]} off\nturnaround {stations[-1]}\n"
        f"expect central.ERROR on {within}\nexpect central.{stations[-1]}.FAIL on {within}",
        f"A failure. Remote {stations[-1]} has lost its power. A turnaround test has lit ERROR, and"
        " two polls with no reply have set station fail.",
    )


def draw(system: E2Network, names: E2Names) -> str:
    def mark(name: str) -> str:
        return "#" if names.signal(f"central.{name}").on else "."

    stations = system.remotes
    lines = [f"{'station':8}" + "".join(f"{station:2}" for station in stations)]
    if len(stations) > 9:
        lines = [f"{'':8}" + "".join(f"{s // 10 or '':>2}" for s in stations)]
        lines.append(f"{'station':8}" + "".join(f"{s % 10:2}" for s in stations))
    lines += [
        f"{row:8}" + "".join(f" {mark(f'{s}.{row}')}" for s in stations) for row in INDICATORS
    ]
    statuses = [str(status) for status in range(DISPLAY_SIZE) if mark(f"status.{status}") == "#"]
    return "\n".join([*lines, f"ERROR {mark('ERROR')}   statuses: {' '.join(statuses) or 'none'}"])
