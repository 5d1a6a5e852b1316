"""A unit's settings as a site has them: in words, as part numbers, and as switch positions.

They are all turned into the plain numbers that a card keeps. Sections are those of 6300A.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from sparecard.errors import InputError, quoted
from sparecard.files import settings, tomlfile
from sparecard.files.tomlfile import KeyProblem, UnknownKey
from sparecard_core.genisys.settings import AUTOMATIC, RANGES, Settings
from sparecard_core.genisys.table import Table

PARITIES = "none", "odd", "even"
PORT_TESTS = "off", "mark", "space", "alternate"
FIRST_SLOT = 3

Numbers = dict[str, int]

_WORDS = {"parity": PARITIES, "port_test": PORT_TESTS}
_SW1_BAUD = 150, 300, 600, 1200, 2400, 4800, 9600  # table 8-2
_SW2_MS = 10, 30, 70, 130, 250, 1000, 2000, 4000  # table 8-3, whose 3 cannot be read in the scan
_PULSED, _HELD, _INPUT, _EMPTY = "a pulsed output board", "a held one", "an input board", "empty"
_BOARDS = {"3601": _PULSED, "4701": _PULSED, "7101": _HELD, "5802": _INPUT, "7202": _INPUT}  # 2.2.2
_MOST_WORDS = 16


def checked(given: object) -> object:
    """For a validator. It finds whatever is wrong that does not depend on the program."""
    if not isinstance(given, dict):
        return given
    table = tomlfile.lower_keys(given)
    for name, value in table.items():
        _numbers(name, value, None)
    return table


def parse(assignments: Iterable[str], table: Table | None) -> Numbers:
    """Each is NAME=VALUE."""
    given: dict[str, object] = {}
    for text in assignments:
        name, equals, value = (part.strip() for part in text.lower().partition("="))
        if name == "crc_seed" and equals:
            number = settings.whole_number(value)
            given[name] = value if number is None else number
        elif name in RANGES and not (name in _WORDS and value.isalpha()):
            given |= settings.parse([text], RANGES, Settings)
        elif equals:
            given[name] = value
        else:
            raise InputError(f"--set {quoted(text)}: write a name, =, and a value")
    try:
        return resolve(given, table)
    except KeyProblem as problem:
        raise InputError(f"--set {quoted(problem.key[0])[1:-1]}: {problem}") from None


def refuse_those_of_a_unit(assignments: Iterable[str]) -> None:
    """For a master that has no program."""
    for name in (text.lower().partition("=")[0].strip() for text in assignments):
        if name in ("boards", "pulsed", "sw1", "sw2", "sw5"):
            raise InputError(f"--set {name}: only a unit has that; use --baud and --station")


def resolve(given: Mapping[str, object], table: Table | None) -> Numbers:
    """Raises `KeyProblem` if one does not suit the program, or if two disagree."""
    numbers: Numbers = {}
    givers: dict[str, str] = {}
    for name, value in given.items():
        for setting, number in _numbers(name, value, table).items():
            if numbers.setdefault(setting, number) != number:
                raise KeyProblem(f"it disagrees with {givers[setting]}; keep one", name)
            givers[setting] = name
    return numbers


def _numbers(name: str, value: object, table: Table | None) -> Numbers:
    if name in _WORDS and isinstance(value, str):
        if value.strip().lower() not in _WORDS[name]:
            raise KeyProblem(f"must be one of {', '.join(_WORDS[name])}, not {quoted(value)}", name)
        return {name: _WORDS[name].index(value.strip().lower())}
    if name == "crc_seed":
        return {name: _crc_seed(value)}
    if name in RANGES:
        settings.checked({name: value}, RANGES, Settings)
        assert isinstance(value, int)
        return {name: int(value)}
    if name not in _READERS:
        raise UnknownKey(name, [*RANGES, *_READERS], "setting", "the settings")
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    try:
        return _READERS[name](text.strip().lower(), table)
    except InputError as error:
        raise KeyProblem(error.cause, name) from None


def _crc_seed(value: object) -> int:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return AUTOMATIC
    greatest = RANGES["crc_seed"][1]
    if isinstance(value, int) and 0 <= value <= greatest:
        return int(value)
    wanted = f'"auto", or a whole number from 0 to {greatest} with no quotes'
    raise KeyProblem(f"must be {wanted}, not {quoted(value)}", "crc_seed")


# The boards


def _pulsed(text: str, table: Table | None) -> Numbers:
    count = table.output_words if table else _MOST_WORDS
    if text in ("all", "none"):
        return {"pulsed_words": (1 << count) - 1 if text == "all" else 0}
    mask = 0
    for span in text.split(","):
        found = re.fullmatch(r" *([0-9]{1,2})(?: *(?:-|to) *([0-9]{1,2}))? *", span)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            cure = 'write "all", "none", or output words counted from 1, like "1-6" or "1,3"'
            raise InputError(f"{cure}, not {quoted(text)}")
        first, last = int(found[1]), int(found[2] or found[1])
        if last > count:
            whose = table.name if table else "a unit"
            raise InputError(f"{whose} has {count} output words, so none is word {last}")
        mask |= (1 << last) - (1 << first - 1)
    return {"pulsed_words": mask}


def _slots(text: str) -> Iterator[str]:
    for entry in text.split(",") if text not in ("", "none") else ():
        found = re.fullmatch(r" *(?:([1-9][0-9]?) *x *)?(?:n?451441)?[- ]*(\w+) *", entry)
        if not found or found[2] not in (*_BOARDS, _EMPTY):
            cure = f"write one of {', '.join(_BOARDS)} or empty for each slot, or like 6x3601"
            raise InputError(f"{quoted(entry.strip())} is no board; {cure}, from slot {FIRST_SLOT}")
        yield from [_BOARDS.get(found[2], _EMPTY)] * int(found[1] or 1)


def _boards(text: str, table: Table | None) -> Numbers:
    slots = list(_slots(text))
    if table is None:
        return {}
    outputs, words = table.output_words, table.output_words + table.input_words
    for word, board in enumerate(slots):
        wanted = (_PULSED, _HELD) if word < outputs else (_INPUT,) if word < words else ()
        if board not in (*wanted, _EMPTY):
            has = "an output word" if word < outputs else "an input word" if wanted else "no word"
            cause = f"slot {FIRST_SLOT + word} has {board.replace(_HELD, 'a held output board')}"
            raise InputError(f"{cause}, but {table.name} has {has} there; list empty slots too")
    fitted = [word + 1 for word, board in enumerate(slots) if board != _EMPTY]
    last_output, last = max([0, *(n for n in fitted if n <= outputs)]), max([outputs, *fitted])
    between = (*range(last_output), *range(outputs, last))
    empty = sum(1 << word for word in between if slots[word] == _EMPTY)
    return ({"empty_words": empty} if empty else {}) | {
        "pulsed_words": sum(1 << word for word, board in enumerate(slots) if board == _PULSED),
        "absent_outputs": outputs - last_output,
        "absent_inputs": words - last,
    }


# The controller's switches (8.4). As there, the program's own values override them.


def _rotary(setting: str, values: tuple[int, ...], text: str, table: Table | None) -> Numbers:
    if text not in map(str, range(len(values))):
        raise InputError(f"write its position, 0 to {len(values) - 1}, not {quoted(text)}")
    return {} if table and overridden(table).get(setting) else {setting: values[int(text)]}


def _sw3(text: str, _: Table | None) -> Numbers:
    if text not in ("operate", "carrier"):
        raise InputError(f"write operate or carrier, not {quoted(text)}")
    return {"constant_carrier": int(text == "carrier")}


def _sw4(text: str, _: Table | None) -> Numbers:
    raise InputError("that is a push button, which sets nothing; leave it out")


def _rockers(text: str) -> int:
    """Rocker 1 is the lowest bit."""
    digits = re.sub("[ ,]", "", text)
    if not re.fullmatch("[01]{8}", digits):
        cure = (
            'write all 8 rockers from rocker 1, with 1 for open and 0 for closed, like "11000000"'
        )
        raise InputError(f"{cure}, not {quoted(text)}")
    return int(digits[::-1], 2)


def _sw5(text: str, table: Table | None) -> Numbers:
    address = _rockers(text)
    if table is None or not table.own or table.own.address:
        return {}
    if not address:
        raise InputError(f"no station can be 0, and {table.name} leaves its address to this switch")
    return {"station": address}


def _sw6(text: str, _: Table | None) -> Numbers:
    rockers = _rockers(text)
    return {"key_on_bits": 4 * (rockers & 0xF), "key_off_bits": 4 * (rockers >> 4)}


def _sw7(text: str, _: Table | None) -> Numbers:
    rocker = [None, *(_rockers(text) >> bit & 1 for bit in range(8))]
    parity = "none" if not rocker[7] else "even" if rocker[6] else "odd"
    pattern = "alternate" if rocker[3] else "mark" if rocker[4] else "space"
    return {
        "parity": PARITIES.index(parity),
        "stop_bits": 2 if rocker[8] and not rocker[7] else 1,
        "port_test": PORT_TESTS.index(pattern if rocker[1] or rocker[2] else "off"),
    }


def overridden(table: Table) -> Numbers:
    """The program's own value of each setting that it can replace, or 0 where it has none."""
    return {
        "station": table.own.address if table.own else 0,
        "slave_baud": table.master_baud and table.slave_baud,
        "delivery_ms": table.delivery_ms,
    }


_READERS: dict[str, Callable[[str, Table | None], Numbers]] = {
    "boards": _boards,
    "pulsed": _pulsed,
    "sw1": partial(_rotary, "slave_baud", _SW1_BAUD),
    "sw2": partial(_rotary, "delivery_ms", _SW2_MS),
    "sw3": _sw3,
    "sw4": _sw4,
    "sw5": _sw5,
    "sw6": _sw6,
    "sw7": _sw7,
}
