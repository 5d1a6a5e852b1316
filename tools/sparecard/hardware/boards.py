"""Carrier descriptions, from boards/: the one place where pins and polarities are written.

role        a job that a Pico's firmware can do, such as `mux`
carrier     the board between a Pico and a rack; it goes by the name of its first role
chain       a row of shift registers, which gives the Pico more inputs or more outputs
check bits  bits of a chain that are tied high or low, which show a wrong carrier or a broken chain
level       1 for a high voltage, and 0 for a low; a *value* has 1 for on, whichever level that is
word board  a board of sixteen inputs or sixteen relays, on a cable from its carrier
"""

from collections.abc import Iterator
from functools import cache
from typing import Literal, Self

from pydantic import model_validator

from sparecard.errors import InputError, quoted
from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import KeyProblem, TomlTable

PICO_GPIO = frozenset([*range(23), 26, 27, 28])  # those that reach the Pico's header
TESTER = "tester"  # the one role that has no carrier
LR_SOURCES = ("L1RX", "L2RX", "L3RX", "TXRR")  # the lines that the Line Routeing card switches

# The GPIO on each pin of the Pico's header, from pin 1. None is a supply, a ground, RUN or a
# reference.
_HEADER = (
    *(0, 1, None, 2, 3, 4, 5, None, 6, 7, 8, 9, None, 10, 11, 12, 13, None, 14, 15),
    *(16, 17, None, 18, 19, 20, 21, None, 22, None, 26, 27, None, 28),
)
# PIO reaches each of these runs of signals as one range of pins, so they must be consecutive.
_RUNS = (
    ("CARD", "WORD", "DATA", "FLAG"),
    ("SHIFT_CLOCK", "SHIFT_STROBE"),
    *((source, f"{source}_ROUTE") for source in LR_SOURCES),
)
# The firmware moves these signals as they are, so no part may invert them.
_ACTIVE_HIGH = ("CARD", "WORD", "DATA", "FLAG", "SHIFT_IN", "SHIFT_OUT", "WORD_IN", "WORD_OUT")
# The firmware drives these signals low for a space, and no part may invert them either.
_ACTIVE_LOW = (*(f"{source}_GATE" for source in LR_SOURCES), "MASTER_TXD", "SLAVE_TXD")


class Signal(TomlTable):
    """One of a carrier's signals, whether it is on GPIO or in a chain of shift registers."""

    width: int = 1  # in bits
    active: Literal["high", "low"] = "high"  # the level that means on
    via: str  # the part that it goes through, by its name in the carrier's `parts`
    note: str = ""  # for the carrier's page in the docs

    @property
    def on_level(self) -> int:
        """The level, 1 or 0, at which a bit of the signal is on."""
        return int(self.active == "high")

    @property
    def mask(self) -> int:
        """A mask with a 1 for each of the signal's bits, from bit 0."""
        return (1 << self.width) - 1

    def flip(self, bits: int) -> int:
        """Turn a value into levels, or levels into a value. They differ if it is active low."""
        return bits if self.on_level else bits ^ self.mask


class Pin(Signal):
    """A signal that is on one GPIO, or on several in a row."""

    gpio: int  # the first
    direction: Literal["in", "out", "both"]  # as the Pico sees it
    pull: Literal["up", "down"] | None = None  # a resistor on the carrier

    @property
    def gpios(self) -> range:
        return range(self.gpio, self.gpio + self.width)

    @property
    def pulled_level(self) -> int | None:
        """The level, 1 or 0, that the carrier's resistor pulls the pin to; None if it has none."""
        return None if self.pull is None else int(self.pull == "up")


class ChainField(Signal):
    """A signal that is one or more bits in a chain of shift registers."""

    name: str
    tied: int | None = None  # the fixed levels of check bits; None for any other field
    echo: bool = False  # these inputs are the far end of the output chain


class ListedPart(TomlTable):
    """One of a carrier's main parts, as its page in the docs lists it."""

    part: str  # its type number
    job: str
    count: int = 1
    rail: Literal["3.3 V", "5 V"] | None = None  # of a logic part; of its Pico side, if it has two


class WordBoardsTable(TomlTable):
    """What the firmware must know of the input word boards that a carrier takes."""

    check: int  # the fixed byte of each input board
    inputs_active: Literal["high", "low"]  # the level of a closed contact

    @property
    def closed_level(self) -> int:
        """The level, 1 or 0, that an input reads while its contact is closed."""
        return int(self.inputs_active == "high")


class Board(TomlTable):
    """All that the firmware sees of one carrier, as boards/ROLE.toml describes it."""

    format: Literal[1]
    role: str
    also: list[str] = []  # noqa: RUF012 (other roles that it carries)
    shift_in: list[ChainField]  # the input chain, with the first to be shifted first
    shift_out: list[ChainField] = []  # noqa: RUF012 (pydantic copies it)
    words: WordBoardsTable | None = None  # None if it takes no word boards
    pins: dict[str, Pin]  # by the signal's name
    parts: dict[str, ListedPart]  # by the name that a signal's `via` uses

    @property
    def shift_bits(self) -> int:
        """The length of the input chain in bits, which is also that of any output chain."""
        return sum(field.width for field in self.shift_in)

    def placed(self, chain: list[ChainField]) -> Iterator[tuple[int, ChainField]]:
        """Yield the number of each field's lowest bit in a chain, and the field.

        The first bit to be shifted is the chain's highest.
        """
        lowest = self.shift_bits
        for field in chain:
            lowest -= field.width
            yield lowest, field

    def check_bits(self, chain: list[ChainField] | None = None) -> tuple[int, int]:
        """Return a mask of the tied bits of `chain`, or of the input chain, and their levels."""
        if chain is None:
            chain = self.shift_in
        mask = 0
        levels = 0
        for lowest, field in self.placed(chain):
            if field.tied is not None:
                mask |= field.mask << lowest
                levels |= field.tied << lowest
        return mask, levels

    def pin_table(self) -> str:
        """Return the source of the firmware's `board` module, which board.pyi describes."""

        def untied_fields(chain: list[ChainField]) -> dict[str, tuple[int, int, int]]:
            return {
                field.name: (lowest, field.width, field.on_level)
                for lowest, field in self.placed(chain)
                if field.tied is None
            }

        input_mask, input_levels = self.check_bits(self.shift_in)
        _, output_levels = self.check_bits(self.shift_out)
        table = {
            "ROLE": self.role,
            "PINS": {name: (pin.gpio, pin.width, pin.on_level) for name, pin in self.pins.items()},
            "SHIFT_BITS": self.shift_bits,
            "SHIFT_IN": untied_fields(self.shift_in),
            "SHIFT_OUT": untied_fields(self.shift_out),
            "CHECK_MASK": input_mask,
            "CHECK_BITS": input_levels,
            "CHECK_OUT": output_levels,
        }
        if self.words:
            table |= {"WORD_CHECK": self.words.check, "WORD_CLOSED": self.words.closed_level}
        return "".join(f"{name} = {value!r}\n" for name, value in table.items())

    @model_validator(mode="after")
    def _check_pins(self) -> Self:
        """Refuse pins that the Pico lacks or that clash, and any that the firmware cannot use."""
        free = set(PICO_GPIO)
        for name, pin in self.pins.items():
            if not free.issuperset(pin.gpios):
                raise KeyProblem("its GPIO is in use, or is not on the Pico's edge", "pins", name)
            free.difference_update(pin.gpios)
            must_be_active_high = name in _ACTIVE_HIGH or name.endswith("_ROUTE")
            if must_be_active_high and not pin.on_level:
                raise KeyProblem("must be active high", "pins", name)
            if name in _ACTIVE_LOW and pin.on_level:
                raise KeyProblem("must be active low", "pins", name)
        for run in _RUNS:
            pins = [self.pins[name] for name in run if name in self.pins]
            gpios = [gpio for pin in pins for gpio in pin.gpios]
            if gpios and gpios != list(range(gpios[0], gpios[0] + len(gpios))):
                raise KeyProblem(f"{', '.join(run)} must be on consecutive GPIO", "pins", run[0])
        return self

    @model_validator(mode="after")
    def _check_chains_and_parts(self) -> Self:
        """Refuse chains of two different lengths, and a signal whose part is not listed."""
        if sum(field.width for field in self.shift_out) not in (0, self.shift_bits):
            raise KeyProblem("must be as long as shift_in", "shift_out")
        for signal in (*self.pins.values(), *self.shift_in, *self.shift_out):
            if signal.via not in self.parts:
                raise KeyProblem(f"a signal goes through {signal.via}, which is missing", "parts")
        return self


def header_pin(gpio: int) -> int:
    """Return the number, from 1, of the pin on the Pico's header that has this GPIO."""
    return _HEADER.index(gpio) + 1


def carriers() -> list[str]:
    """List the carriers, each by the name of its first role."""
    return sorted(path.stem for path in paths.BOARDS.glob("*.toml"))


@cache
def _carriers_by_role() -> dict[str, Board]:
    boards = (tomlfile.load(paths.BOARDS / f"{name}.toml", Board) for name in carriers())
    return {role: board for board in boards for role in (board.role, *board.also)}


def roles() -> list[str]:
    """List the roles that have a carrier."""
    return sorted(_carriers_by_role())


def every_role() -> list[str]:
    """List the roles that have a carrier, and then the tester, which has none."""
    return [*roles(), TESTER]


def carrier_of(role: str) -> str:
    """Return the name of the carrier that a role runs on. Raise InputError if there is none."""
    if role not in _carriers_by_role():
        raise InputError(f"no carrier has the role {quoted(role)}")
    return _carriers_by_role()[role].role


def keyed_carrier() -> str:
    """Name the carrier that takes word boards, and whose serial ports key their modems."""
    return next(board.role for board in _carriers_by_role().values() if board.words)


@cache
def load_board(role: str) -> Board:
    """Return the description of a role's carrier, under that role's name, or the tester's pins."""
    if role == TESTER:
        return tomlfile.load(paths.BOARDS / "bare" / f"{TESTER}.toml", Board)
    return _carriers_by_role()[carrier_of(role)].model_copy(update={"role": role})
