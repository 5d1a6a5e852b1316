"""A GENISYS card's report, as a technician reads it. This module is a `kit.status.WordReader`.

`Report.words` has these bytes, in this order:

    two for each output word, and then two for each input word
    one for each station that the card polls, which is not 0 while it is on line
    a seed code for each of those stations, and then one for the card's own master

A *seed* is the value that a CRC starts from. A *seed code* is 0 until the far end's seed is found,
and then says which of the card's two it is. Firmware that is too old to find seeds has no codes.
"""

from collections.abc import Iterator

from sparecard.genisys.cardfile import PORT_TESTS
from sparecard.genisys.settings_text import seed_text, spans
from sparecard.kit.report import Event, Report
from sparecard_core.genisys.messages import FIRST_SEED


def health(report: Report) -> dict[str, bool]:
    """Return the state that each LED has on a healthy card: lit, for each port that is in use."""
    ports = {"MASTER_PORT": "master_baud", "SLAVE_PORT": "slave_baud"}
    return {led: True for led, fact in ports.items() if fact in report.facts}


def rows(report: Report) -> Iterator[tuple[str, list[str]]]:
    """Yield the title and the lines of each part of `sparecard status` that is GENISYS's own."""
    facts = report.facts
    yield "program", [f"{facts['program']}, check {facts['check']:08x}"]
    yield "ports", list(_port_lines(report))
    yield "CRC", list(_seed_lines(report))
    yield "words", list(_word_lines(report))


def change(report: Report, event: Event) -> str:
    """Describe an event in which one byte of `Report.words` changed."""
    stations = report.facts["stations"]
    byte = int(event.name)
    if byte >= _first_seed_byte(report):
        far_ends = [*(f"station {address}" for address in stations), "the master"]
        far_end = far_ends[byte - _first_seed_byte(report)]
        return f"{far_end} uses the CRC seed {_seed_of_code(report, event.value)}"
    if byte >= _first_station_byte(report):
        address = stations[byte - _first_station_byte(report)]
        return f"station {address} {'on' if event.value else 'off'} line"
    word, half = divmod(byte, 2)
    first_bit = 1 + 8 * half
    changed = event.value ^ event.was
    changes = [f"bit {bit} on" for bit in _bits_on(changed & event.value, first_bit)]
    changes += [f"bit {bit} off" for bit in _bits_on(changed & event.was, first_bit)]
    return f"{_word_title(report, word)}: {', '.join(changes)}"


def _word_count(report: Report) -> int:
    return int(report.facts["outputs"] + report.facts["inputs"])


def _first_station_byte(report: Report) -> int:
    return 2 * _word_count(report)


def _first_seed_byte(report: Report) -> int:
    return _first_station_byte(report) + len(report.facts["stations"])


def _port_lines(report: Report) -> Iterator[str]:
    """Yield a line for each port that is in use, which names any station that is off line."""
    facts = report.facts
    if "port_test" in facts:
        yield f"both are in the port test, and send {PORT_TESTS[facts['port_test']]}"
    if "slave_baud" in facts:
        yield f"slave: station {facts['station']}, at {facts['slave_baud']} baud"
    if "master_baud" in facts:
        station_bytes = report.words[_first_station_byte(report) : _first_seed_byte(report)]
        states = zip(facts["stations"], station_bytes, strict=False)
        off_line = ", ".join(str(station) for station, on in states if not on) or "none"
        polled = f"{len(facts['stations'])} stations at {facts['master_baud']} baud"
        yield f"master: {polled}; off line: {off_line}"


def _seed_of_code(report: Report, code: int) -> str:
    """Write the seed that a seed code stands for. The code must not be 0."""
    return seed_text(report.facts["crc_seeds"][code - FIRST_SEED])


def _seed_lines(report: Report) -> Iterator[str]:
    """Yield the seed that was set, or else what has been found of each far end's."""
    facts = report.facts
    uses_a_port = bool(health(report))
    if "crc_seeds" not in facts or not uses_a_port:
        return
    first_seed, other_seed = facts["crc_seeds"]
    if first_seed == other_seed:  # a card whose seed is set tries no other
        yield f"seed {seed_text(first_seed)}, as set"
        return

    def finding(code: int) -> str:
        return f"seed {_seed_of_code(report, code)}, as found" if code else "seed not yet found"

    *station_codes, master_code = report.words[_first_seed_byte(report) :]
    if "slave_baud" in facts:
        yield f"slave: {finding(master_code)}"
    for code in sorted(set(station_codes)):
        coded = zip(facts["stations"], station_codes, strict=True)
        stations = sorted(address for address, its_code in coded if its_code == code)
        plural = "s" if len(stations) > 1 else ""
        yield f"master: {finding(code)}, for station{plural} {spans(stations)}"


def _word_lines(report: Report) -> Iterator[str]:
    """Yield a line for each local word, which lists its bits that are on."""
    for word in range(_word_count(report)):
        value = int.from_bytes(report.words[2 * word : 2 * word + 2], "little")
        bits = " ".join(_bits_on(value, first_bit=1)) or "all off"
        yield f"{_word_title(report, word):10}{bits}"


def _word_title(report: Report, word: int) -> str:
    """Name a word, such as "input 1", from its place among all the words."""
    outputs = report.facts["outputs"]
    return f"output {word + 1}" if word < outputs else f"input {word - outputs + 1}"


def _bits_on(value: int, first_bit: int) -> list[str]:
    """List the numbers of the bits that are 1, where the lowest has the number `first_bit`."""
    return [str(first_bit + bit) for bit in range(16) if (value >> bit) & 1]
