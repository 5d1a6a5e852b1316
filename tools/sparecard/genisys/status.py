"""A GENISYS card's report, as a technician reads it.

Its words are two bytes for each output word, two for each input word, and one for each station.
Then comes a byte for the CRC seed of each station, and one for that of the card's own master,
unless its firmware is too old to find seeds.
"""

from collections.abc import Iterator

from sparecard.genisys.cardfile import PORT_TESTS
from sparecard.genisys.settings_text import seed_text, spans
from sparecard.kit.report import Event, Report
from sparecard_core.genisys.messages import FIRST_SEED


def health(report: Report) -> dict[str, bool]:
    """The LED of each port that is in use must be lit."""
    ports = {"MASTER_PORT": "master_baud", "SLAVE_PORT": "slave_baud"}
    return {led: True for led, fact in ports.items() if fact in report.facts}


def rows(report: Report) -> Iterator[tuple[str, list[str]]]:
    facts, words = report.facts, report.words
    yield "program", [f"{facts['program']}, check {facts['check']:08x}"]
    count = facts["outputs"] + facts["inputs"]
    ports = []
    if "port_test" in facts:
        ports.append(f"both are in the port test, and send {PORT_TESTS[facts['port_test']]}")
    if "slave_baud" in facts:
        ports.append(f"slave: station {facts['station']}, at {facts['slave_baud']} baud")
    if "master_baud" in facts:
        states = zip(facts["stations"], words[2 * count :], strict=False)
        lost = ", ".join(str(station) for station, on in states if not on) or "none"
        polled = f"{len(facts['stations'])} stations at {facts['master_baud']} baud"
        ports.append(f"master: {polled}; off line: {lost}")
    yield "ports", ports
    yield "CRC", list(_seed_lines(report))
    values = (int.from_bytes(words[2 * n : 2 * n + 2], "little") for n in range(count))
    yield (
        "words",
        [
            f"{_word(report, n):10}{' '.join(_bits(value, 1)) or 'all off'}"
            for n, value in enumerate(values)
        ],
    )


def change(report: Report, event: Event) -> str:
    facts, byte = report.facts, int(event.name)
    if (far_end := byte - _first_seed(report)) >= 0:
        whose = [*(f"station {address}" for address in facts["stations"]), "the master"][far_end]
        return f"{whose} uses the CRC seed {_seed(report, event.value)}"
    if (station := byte - 2 * (facts["outputs"] + facts["inputs"])) >= 0:
        return f"station {facts['stations'][station]} {'on' if event.value else 'off'} line"
    changed, first = event.value ^ event.was, 1 + byte % 2 * 8
    said = [f"bit {bit} on" for bit in _bits(changed & event.value, first)]
    said += [f"bit {bit} off" for bit in _bits(changed & event.was, first)]
    return f"{_word(report, byte // 2)}: {', '.join(said)}"


def _first_seed(report: Report) -> int:
    """Give the place of the first seed's byte among the words."""
    facts = report.facts
    return int(2 * (facts["outputs"] + facts["inputs"]) + len(facts["stations"]))


def _seed(report: Report, found: int) -> str:
    return seed_text(report.facts["crc_seeds"][found - FIRST_SEED])


def _seed_lines(report: Report) -> Iterator[str]:
    facts = report.facts
    if "crc_seeds" not in facts or not health(report):
        return
    first, other = facts["crc_seeds"]
    if first == other:
        yield f"seed {seed_text(first)}, as set"
        return

    def said(found: int) -> str:
        return f"seed {_seed(report, found)}, as found" if found else "seed not yet found"

    *of_stations, of_master = report.words[_first_seed(report) :]
    if "slave_baud" in facts:
        yield f"slave: {said(of_master)}"
    for found in sorted(set(of_stations)):
        both = zip(facts["stations"], of_stations, strict=True)
        stations = sorted(address for address, own in both if own == found)
        plural = "s" if len(stations) > 1 else ""
        yield f"master: {said(found)}, for station{plural} {spans(stations)}"


def _word(report: Report, place: int) -> str:
    outputs = report.facts["outputs"]
    return f"output {place + 1}" if place < outputs else f"input {place - outputs + 1}"


def _bits(value: int, first: int) -> list[str]:
    return [str(first + bit) for bit in range(16) if value >> bit & 1]
