"""The reading of a unit's settings as a site has them: words, part numbers and switch positions.

They are all turned into the plain numbers that a card keeps. Sections are those of 6300A.

    cardfile        the original unit's rack, with a board in each slot
    word            the 16 inputs or outputs of one board; the output words come first
    pulsed, held    an output word is driven for a set time at each change, or else all the time
    SW1 to SW7      the switches on the original's controller (8.4)
    table           the unit's compiled program. Where it is None, the program is not known, and
                    whatever depends on it is neither checked nor returned.
    table.own       the station of its slave port, or None if the program does not use that port
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from sparecard.errors import InputError, quoted
from sparecard.files import settings, tomlfile
from sparecard.files.tomlfile import KeyProblem, UnknownKey
from sparecard_core.genisys.settings import AUTOMATIC, RANGES, Settings
from sparecard_core.genisys.table import Table

# A card keeps each of these two settings as the place of its value here.
PARITIES = "none", "odd", "even"
PORT_TESTS = "off", "mark", "space", "alternate"
FIRST_SLOT = 3  # the slot of the first word's board

Numbers = dict[str, int]  # settings as a card keeps them, by name

_CHOICES = {"parity": PARITIES, "port_test": PORT_TESTS}  # settings whose values have names
_SW1_BAUD = 150, 300, 600, 1200, 2400, 4800, 9600  # table 8-2
_SW2_MS = 10, 30, 70, 130, 250, 1000, 2000, 4000  # table 8-3, whose 3 cannot be read in the scan
_KEYING_STEP = 4  # bit times, for each count on SW6
_MOST_WORDS = 16

# What a slot can hold, as a message calls it.
_PULSED = "a pulsed output board"
_HELD = "a held output board"
_INPUT = "an input board"
_EMPTY = "empty"
# The boards, by the end of their part numbers (2.2.2).
_BOARDS = {"3601": _PULSED, "4701": _PULSED, "7101": _HELD, "5802": _INPUT, "7202": _INPUT}


def checked(given: object) -> object:
    """Check a site file's settings as far as is possible without the program, for a validator.

    Return them with their names in lower case. Anything but a dict is left for pydantic to refuse.
    """
    if not isinstance(given, dict):
        return given
    by_name = tomlfile.lower_keys(given)
    for name, value in by_name.items():
        _numbers_of(name, value, table=None)
    return by_name


def parse(assignments: Iterable[str], table: Table | None) -> Numbers:
    """Return the numbers for a card, from the NAME=VALUE of each `--set`."""
    given: dict[str, object] = {}
    for text in assignments:
        name, equals, value = (part.strip() for part in text.lower().partition("="))
        is_named_choice = name in _CHOICES and value.isalpha()
        if name == "crc_seed" and equals:  # it may be "auto", which `settings.parse` would refuse
            number = settings.whole_number(value)
            given[name] = value if number is None else number
        elif name in RANGES and not is_named_choice:
            given |= settings.parse([text], RANGES, Settings)
        elif equals:
            given[name] = value
        else:
            raise InputError(f"--set {quoted(text)}: write a name, =, and a value")
    try:
        return resolve(given, table)
    except KeyProblem as problem:
        printable_name = quoted(problem.key[0])[1:-1]
        raise InputError(f"--set {printable_name}: {problem}") from None


def refuse_those_of_a_unit(assignments: Iterable[str]) -> None:
    """Refuse any `--set` that needs a program, for the test master has none."""
    for text in assignments:
        name = text.lower().partition("=")[0].strip()
        if name in ("boards", "pulsed", "sw1", "sw2", "sw5"):
            raise InputError(f"--set {name}: only a unit has that; use --baud and --station")


def resolve(given: Mapping[str, object], table: Table | None) -> Numbers:
    """Return the numbers for a card, from settings as a user gives them.

    Raise `KeyProblem` if a setting does not suit the program, or if two disagree.
    """
    numbers: Numbers = {}
    set_by: dict[str, str] = {}  # for each of `numbers`, the name that the user gave it under
    for name, value in given.items():
        for setting, number in _numbers_of(name, value, table).items():
            if setting in numbers and numbers[setting] != number:
                raise KeyProblem(f"it disagrees with {set_by[setting]}; keep one", name)
            numbers[setting] = number
            set_by[setting] = name
    return numbers


def _numbers_of(name: str, value: object, table: Table | None) -> Numbers:
    """Return the numbers that one setting stands for, or raise `KeyProblem`."""
    if name in _CHOICES and isinstance(value, str):
        choices = _CHOICES[name]
        choice = value.strip().lower()
        if choice not in choices:
            raise KeyProblem(f"must be one of {', '.join(choices)}, not {quoted(value)}", name)
        return {name: choices.index(choice)}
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
    """Return the value that a CRC is to start from, or AUTOMATIC for "auto"."""
    if isinstance(value, str) and value.strip().lower() == "auto":
        return AUTOMATIC
    _, greatest = RANGES["crc_seed"]
    if isinstance(value, int) and 0 <= value <= greatest:
        return int(value)
    wanted = f'"auto", or a whole number from 0 to {greatest} with no quotes'
    raise KeyProblem(f"must be {wanted}, not {quoted(value)}", "crc_seed")


# The boards


def _mask_of(words: Iterable[int]) -> int:
    """Return a mask with a bit for each word, counted from 0."""
    return sum(1 << word for word in words)


def _pulsed(text: str, table: Table | None) -> Numbers:
    """Read which output words are pulsed: "all", "none", or a list such as "1-3,6"."""
    count = table.output_words if table else _MOST_WORDS
    if text == "all":
        return {"pulsed_words": _mask_of(range(count))}
    if text == "none":
        return {"pulsed_words": 0}
    mask = 0
    for span in text.split(","):
        match = re.fullmatch(r" *([0-9]{1,2})(?: *(?:-|to) *([0-9]{1,2}))? *", span)
        first = last = 0  # which is refused, unless the span can be read
        if match:
            first = int(match[1])
            last = int(match[2] or match[1])
        if not 1 <= first <= last:
            cure = 'write "all", "none", or output words counted from 1, like "1-6" or "1,3"'
            raise InputError(f"{cure}, not {quoted(text)}")
        if last > count:
            whose = table.name if table else "a unit"
            raise InputError(f"{whose} has {count} output words, so none is word {last}")
        mask |= _mask_of(range(first - 1, last))
    return {"pulsed_words": mask}


def _slots(text: str) -> Iterator[str]:
    """Yield what each slot holds, from a list such as "5x3601, empty, N451441-7202"."""
    if text in ("", "none"):
        return
    for entry in text.split(","):
        match = re.fullmatch(r" *(?:([1-9][0-9]?) *x *)?(?:n?451441)?[- ]*(\w+) *", entry)
        if not match or match[2] not in (*_BOARDS, _EMPTY):
            cure = f"write one of {', '.join(_BOARDS)} or empty for each slot, or like 6x3601"
            raise InputError(f"{quoted(entry.strip())} is no board; {cure}, from slot {FIRST_SLOT}")
        count, part_number = match.groups()
        for _ in range(int(count or 1)):
            yield _BOARDS.get(part_number, _EMPTY)


def _refuse_misplaced(slots: list[str], table: Table) -> None:
    """Refuse a board that is not of the kind that the program needs in its slot."""
    for word, board in enumerate(slots):
        if word < table.output_words:
            needed = "an output word"
            suits = board in (_PULSED, _HELD)
        elif word < table.output_words + table.input_words:
            needed = "an input word"
            suits = board == _INPUT
        else:
            needed = "no word"
            suits = False
        if board != _EMPTY and not suits:
            cause = f"slot {FIRST_SLOT + word} has {board}, but {table.name} has {needed} there"
            raise InputError(f"{cause}; list empty slots too")


def _boards(text: str, table: Table | None) -> Numbers:
    """Read the list of boards, and work out which words are pulsed, absent or empty.

    A word is absent if it comes after the last board of its kind, and empty if its slot is a gap
    before that board.
    """
    slots = list(_slots(text))  # which checks the list, even if there is no program
    if table is None:
        return {}
    _refuse_misplaced(slots, table)
    first_input = table.output_words
    fitted = [word for word, board in enumerate(slots) if board != _EMPTY]
    # Each end is the place after the last board of its kind.
    outputs_end = max((word + 1 for word in fitted if word < first_input), default=0)
    inputs_end = max((word + 1 for word in fitted if word >= first_input), default=first_input)
    present = (*range(outputs_end), *range(first_input, inputs_end))

    numbers: Numbers = {}
    if empty_words := _mask_of(word for word in present if slots[word] == _EMPTY):
        numbers["empty_words"] = empty_words
    numbers["pulsed_words"] = _mask_of(word for word in fitted if slots[word] == _PULSED)
    numbers["absent_outputs"] = table.output_words - outputs_end
    numbers["absent_inputs"] = first_input + table.input_words - inputs_end
    return numbers


# The controller's switches (8.4). As there, the program's own values override them.


def _rotary(setting: str, values: tuple[int, ...], text: str, table: Table | None) -> Numbers:
    """Read the position of SW1 or SW2, which gives `setting` one of `values`.

    The switch sets nothing if the program has a value of its own.
    """
    if text not in map(str, range(len(values))):
        raise InputError(f"write its position, 0 to {len(values) - 1}, not {quoted(text)}")
    if table and overridden(table).get(setting):
        return {}
    return {setting: values[int(text)]}


def _sw3(text: str, _: Table | None) -> Numbers:
    """Read SW3, which can keep the master port's carrier on."""
    if text not in ("operate", "carrier"):
        raise InputError(f"write operate or carrier, not {quoted(text)}")
    return {"constant_carrier": int(text == "carrier")}


def _sw4(text: str, _: Table | None) -> Numbers:
    raise InputError("that is a push button, which sets nothing; leave it out")


def _rockers(text: str) -> int:
    """Return a switch's eight rockers as a byte. Rocker 1 is the lowest bit, and open is 1."""
    digits = re.sub("[ ,]", "", text)
    if not re.fullmatch("[01]{8}", digits):
        cure = (
            'write all 8 rockers from rocker 1, with 1 for open and 0 for closed, like "11000000"'
        )
        raise InputError(f"{cure}, not {quoted(text)}")
    return int(digits[::-1], 2)


def _sw5(text: str, table: Table | None) -> Numbers:
    """Read SW5, the station's address, which counts only if the program gives the address 0."""
    address = _rockers(text)
    if table is None or table.own is None or table.own.address != 0:
        return {}
    if not address:
        raise InputError(f"no station can be 0, and {table.name} leaves its address to this switch")
    return {"station": address}


def _sw6(text: str, _: Table | None) -> Numbers:
    """Read SW6, whose first four rockers are the key-on delay and whose others are the key-off."""
    rockers = _rockers(text)
    return {
        "key_on_bits": _KEYING_STEP * (rockers & 0xF),
        "key_off_bits": _KEYING_STEP * (rockers >> 4),
    }


def _sw7(text: str, _: Table | None) -> Numbers:
    """Read SW7, whose rockers 1 to 4 are the port test, 6 and 7 the parity, and 8 the stop bits."""
    rockers = _rockers(text)
    is_open = {bit + 1: (rockers >> bit) & 1 for bit in range(8)}  # by rocker

    if not is_open[7]:
        parity = "none"
    elif is_open[6]:
        parity = "even"
    else:
        parity = "odd"

    if not (is_open[1] or is_open[2]):
        port_test = "off"
    elif is_open[3]:
        port_test = "alternate"
    elif is_open[4]:
        port_test = "mark"
    else:
        port_test = "space"

    return {
        "parity": PARITIES.index(parity),
        "stop_bits": 2 if is_open[8] and parity == "none" else 1,  # parity allows only one
        "port_test": PORT_TESTS.index(port_test),
    }


def overridden(table: Table) -> Numbers:
    """Return the program's value for each setting that it can override, or 0 where it does not."""
    return {
        "station": table.own.address if table.own else 0,
        # A master port with no rate of its own runs at the card's slave_baud, which then counts.
        "slave_baud": table.slave_baud if table.master_baud else 0,
        "delivery_ms": table.delivery_ms,
    }


# The reader of each setting that a card does not keep as it is. It is given lower-case text.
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
