"""What `sparecard status` makes of an E2 card's report. The module is a `WordReader`.

- A *report* is what a card says of itself over USB. An *event* is a change in one byte of its data.
- A station's *byte* has a bit for each of its six alarms, for station fail, and for its having
  answered.
- A *status* is one of a remote's inputs. It is numbered from 0, and named as display.status.
- A *callup* is a message of data words from one remote to another.
"""

from collections.abc import Iterator

from sparecard.e2 import usb
from sparecard.e2.site import DISPLAY_SIZE, E2Site
from sparecard.e2.usb import CentralState, RemoteState
from sparecard.kit.report import Event, Report
from sparecard_core.e2.device import REPORT_HEAD
from sparecard_core.e2.panel import ANSWERED, FAIL, INDICATORS, STATIONS_AT

_MOST_LISTED = 40  # names in one row
_ALARM_BITS = 0x3F  # of a station's byte


def health(report: Report) -> dict[str, bool]:
    """Return the port LEDs that must be lit if the card is well: one for each network in use."""
    if report.role == usb.REMOTE:
        return {"SLAVE_PORT": True}
    leds = zip(("MASTER_PORT", "SLAVE_PORT"), report.facts["networks"], strict=True)
    return {led: True for led, network in leds if network}


def indicators(byte: int) -> list[str]:
    """Return the names of the indicators that are set in a station's byte."""
    return [name for bit, name in enumerate(INDICATORS) if (byte >> bit) & 1]


def status_name(number: int) -> str:
    """Return a status's display and its place there, such as "1.5" for number 69."""
    display, status = divmod(number, DISPLAY_SIZE)
    return f"{display}.{status}"


def stations(report: Report, site: E2Site | None = None) -> Iterator[str]:
    """Yield a line on each station that a central polls. The site only gives their names."""
    state = CentralState.of(report)
    for number, network in enumerate(report.facts["networks"], 1):
        for station in network:
            plan = site.remotes.get(station) if site else None
            name = f" ({plan.name})" if plan and plan.name else ""
            alarms = _describe_station(state.station(station))
            yield f"network {number}, station {station}{name}: {alarms}"


def _describe_station(byte: int) -> str:
    """Put a station's byte in words."""
    names = " ".join(indicators(byte))
    if not names:
        return "no alarm" if byte & ANSWERED else "not yet heard"
    if (byte & FAIL) and (byte & _ALARM_BITS):
        return f"{names}; its alarms are those last heard"
    return names


def rows(report: Report) -> Iterator[tuple[str, list[str]]]:
    """Yield the title and the lines of each row that E2 adds to `sparecard status`."""
    yield "profile", [f"{report.facts['profile']}, at {report.facts['bit_rate']} bit/s"]
    if report.role == usb.CENTRAL:
        yield "alarms", list(stations(report))
        return
    state = RemoteState.of(report)
    yield "station", [str(report.facts["station"])]
    yield "status", [listed([status_name(number) for number in state.statuses])]
    yield "closed", [listed([str(number) for number in state.contacts])]
    if state.total:
        words = " ".join(f"{word:04X}" for word in usb.latest(state.ring, state.total))
        yield "callups", [f"{state.total} words, the last for device {state.device}: {words}"]


def change(report: Report, event: Event) -> str:
    """Put an event in words. Its name is the offset of the byte that changed."""
    if report.role == usb.CENTRAL:
        return _change_at_a_central(event)
    return _change_at_a_remote(event, report.facts["contacts"])


def _change_at_a_central(event: Event) -> str:
    """Say which of a station's indicators have gone on or off."""
    first_station_offset = 2 * STATIONS_AT  # which counts words of two bytes
    station = int(event.name) - first_station_offset + 1
    changed = event.value ^ event.was
    moves = [f"{name} on" for name in indicators(changed & event.value)]
    moves += [f"{name} off" for name in indicators(changed & event.was)]
    return f"station {station}: {', '.join(moves) or 'it has answered'}"


def _change_at_a_remote(event: Event, switch_count: int) -> str:
    """Say which switches or statuses have moved. A report has the switches' bits first."""
    first_number = 8 * (int(event.name) - REPORT_HEAD)
    changed = event.value ^ event.was
    moves = []
    for bit in range(8):
        if not (changed >> bit) & 1:
            continue
        number = first_number + bit
        state = "on" if (event.value >> bit) & 1 else "off"
        if number < switch_count:
            moves.append(f"switch {number} {state}")
        else:
            moves.append(f"status {status_name(number - switch_count)} {state}")
    return ", ".join(moves)


def listed(names: list[str]) -> str:
    """Join some names for one row, cutting a long list short, or return "none"."""
    text = " ".join(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        text += f" and {len(names) - _MOST_LISTED} more"
    return text or "none"
