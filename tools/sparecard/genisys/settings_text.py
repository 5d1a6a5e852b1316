"""A unit's settings, put into words so that they can be checked against the original.

table            the unit's compiled program, where a rate, a time or an address of 0 is not set
table.own        the station of its slave port, or None if the program does not use that port
table.remotes    the stations that its master port polls
given            only the settings that the user gave
word             the 16 inputs or outputs of one board; in a mask, the output words come first
"""

from collections.abc import Iterable, Iterator

from sparecard.genisys.cardfile import PARITIES, PORT_TESTS
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import Table

_MOST_WORDS = 16
_PULSING_NOT_GIVEN = (
    "nothing says whether its outputs are pulsed, as the standard board's are, so they are held;"
    " give boards or pulsed"
)
_EMPTY_SLOT = "empty in the cardfile, but must have a board of ours, with no field wires"


def in_words(table: Table, given: dict[str, int]) -> Iterator[str]:
    """Yield the lines that describe a unit's boards, and then its ports."""
    settings = Settings(given)
    yield from _boards_in_words(table, settings)
    yield from _ports_in_words(table, settings)


def _boards_in_words(table: Table, settings: Settings) -> Iterator[str]:
    """Yield a line for each group of words that are alike, such as "output word 1 is held"."""
    outputs, inputs = settings.boards(table)  # how many of each are fitted
    pulsed = [word for word in range(outputs) if (settings.pulsed_words >> word) & 1]
    empty = [word for word in range(_MOST_WORDS) if (settings.empty_words >> word) & 1]
    held = [word for word in range(outputs) if word not in pulsed + empty]
    empty_outputs = [word for word in empty if word < outputs]
    empty_inputs = [word - table.output_words for word in empty if word >= table.output_words]
    fitted_inputs = [word for word in range(inputs) if word not in empty_inputs]
    for kind, words, state in (
        ("output", pulsed, f"pulsed for {table.delivery_ms or settings.delivery_ms} ms"),
        ("output", held, "held"),
        ("output", empty_outputs, _EMPTY_SLOT),
        ("output", range(outputs, table.output_words), "not fitted"),
        ("input", fitted_inputs, "fitted"),
        ("input", empty_inputs, _EMPTY_SLOT),
        ("input", range(inputs, table.input_words), "not fitted"),
    ):
        if len(words) == 1:
            yield f"{kind} word {words[0] + 1} is {state}"
        elif words:
            yield f"{kind} words {spans(word + 1 for word in words)} are {state}"


def _ports_in_words(table: Table, settings: Settings) -> Iterator[str]:
    """Yield a line for each port that the program uses, and one for the characters' format."""
    master_baud, slave_baud = settings.baud_rates(table)
    if table.own:
        station = table.own.address or settings.station
        yield f"its slave port is station {station}, at {slave_baud} baud"
    if table.remotes:
        carrier = ", with constant carrier" if settings.constant_carrier else ""
        yield f"its master port runs at {master_baud} baud{carrier}"
    if table.own or table.remotes:
        parity = PARITIES[settings.parity] if settings.parity else "no"
        stops = "1 stop bit" if settings.stop_bits == 1 else "2 stop bits"
        keying = f"{settings.key_on_bits} bits to key on and {settings.key_off_bits} to key off"
        yield f"characters have {parity} parity and {stops}, with {keying}"


def warnings(table: Table, given: dict[str, int]) -> Iterator[str]:
    """Warn of each setting that matters and was left to its default, and of a port test."""
    settings = Settings(given)
    outputs, _ = settings.boards(table)
    if outputs and "pulsed_words" not in given:
        yield _PULSING_NOT_GIVEN

    missing = []
    if table.own and not table.own.address and "station" not in given:
        missing.append("its station's address (sw5)")
    if table.own and not table.slave_baud and "slave_baud" not in given:
        missing.append("its slave port's rate (sw1)")
    if settings.pulsed_words and not table.delivery_ms and "delivery_ms" not in given:
        missing.append("its delivery time (sw2)")
    if missing:
        yield f"nothing gives {' or '.join(missing)}, so the default is used"

    if settings.port_test:
        pattern = PORT_TESTS[settings.port_test]
        yield f"it is in its port test ({pattern}), and out of service until port_test is off"


def seed_text(seed: int) -> str:
    """Write a CRC's starting value as every message shows it, such as 0xFFFF."""
    return f"0x{seed:04X}"


def spans(numbers: Iterable[int]) -> str:
    """Write one or more rising numbers briefly, such as "1 to 4, 6 and 7"."""
    runs: list[list[int]] = []  # of consecutive numbers
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    items = []
    for run in runs:
        if len(run) > 2:
            items.append(f"{run[0]} to {run[-1]}")
        else:
            items += map(str, run)
    last = items.pop()
    return f"{', '.join(items)} and {last}" if items else last
