"""A unit's settings, put into words so that they can be checked against the original."""

import itertools
from collections.abc import Iterable, Iterator

from sparecard.genisys.cardfile import PARITIES, PORT_TESTS
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.table import Table

_UNSAID = (
    "nothing says whether its outputs are pulsed, as the standard board's are, so they are held;"
    " give boards or pulsed"
)


def in_words(table: Table, given: dict[str, int]) -> Iterator[str]:
    settings = Settings(given)
    outputs, inputs = settings.boards(table)
    pulsed = [word for word in range(outputs) if settings.pulsed_words >> word & 1]
    delivery = f"pulsed for {table.delivery_ms or settings.delivery_ms} ms"
    empty = [word for word in range(16) if settings.empty_words >> word & 1]
    ignored = [word - table.output_words for word in empty if word >= table.output_words]
    stand_in = "empty in the cardfile, but must have a board of ours, with no field wires"
    for kind, words, state in (
        ("output", pulsed, delivery),
        ("output", [word for word in range(outputs) if word not in pulsed + empty], "held"),
        ("output", [word for word in empty if word < outputs], stand_in),
        ("output", range(outputs, table.output_words), "not fitted"),
        ("input", [word for word in range(inputs) if word not in ignored], "fitted"),
        ("input", ignored, stand_in),
        ("input", range(inputs, table.input_words), "not fitted"),
    ):
        if words:
            s, are = ("s", "are") if len(words) > 1 else ("", "is")
            yield f"{kind} word{s} {spans(word + 1 for word in words)} {are} {state}"

    master_baud, slave_baud = settings.baud_rates(table)
    if table.own:
        station = table.own.address or settings.station
        yield f"its slave port is station {station}, at {slave_baud} baud"
    if table.remotes:
        carrier = ", with constant carrier" * settings.constant_carrier
        yield f"its master port runs at {master_baud} baud{carrier}"
    if table.own or table.remotes:
        parity = PARITIES[settings.parity].replace("none", "no")
        stops = ("1 stop bit", "2 stop bits")[settings.stop_bits - 1]
        keying = f"{settings.key_on_bits} bits to key on and {settings.key_off_bits} to key off"
        yield f"characters have {parity} parity and {stops}, with {keying}"


def warnings(table: Table, given: dict[str, int]) -> Iterator[str]:
    settings = Settings(given)
    if settings.boards(table)[0] and "pulsed_words" not in given:
        yield _UNSAID
    guesses = {
        "station": (table.own and not table.own.address, "its station's address (sw5)"),
        "slave_baud": (table.own and not table.slave_baud, "its slave port's rate (sw1)"),
        "delivery_ms": (settings.pulsed_words and not table.delivery_ms, "its delivery time (sw2)"),
    }
    if unsaid := [what for name, (counts, what) in guesses.items() if counts and name not in given]:
        yield f"nothing gives {' or '.join(unsaid)}, so the default is used"
    if settings.port_test:
        pattern = PORT_TESTS[settings.port_test]
        yield f"it is in its port test ({pattern}), and out of service until port_test is off"


def seed_text(seed: int) -> str:
    return f"0x{seed:04X}"


def spans(numbers: Iterable[int]) -> str:
    """Like `1 to 4, 6 and 7`."""
    said = []
    for _, group in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [str(number) for _, number in group]
        said += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return " and ".join(filter(None, (", ".join(said[:-1]), said[-1])))
