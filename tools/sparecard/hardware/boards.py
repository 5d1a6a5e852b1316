"""Carrier descriptions, from boards/: the one place where pins and polarities are written."""

from collections.abc import Iterator
from functools import cache
from typing import Literal, Self

from pydantic import model_validator

from sparecard.errors import InputError, quoted
from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import KeyProblem, TomlTable

PICO_GPIO = frozenset([*range(23), 26, 27, 28])
TESTER = "tester"  # the one role that has no carrier
LR_SOURCES = ("L1RX", "L2RX", "L3RX", "TXRR")

# The Pico's header, from pin 1. None is a supply, a ground, RUN or a reference.
_HEADER = (
    *(0, 1, None, 2, 3, 4, 5, None, 6, 7, 8, 9, None, 10, 11, 12, 13, None, 14, 15),
    *(16, 17, None, 18, 19, 20, 21, None, 22, None, 26, 27, None, 28),
)
# PIO reaches each of these runs as one range of pins.
_RUNS = (
    ("CARD", "WORD", "DATA", "FLAG"),
    ("SHIFT_CLOCK", "SHIFT_STROBE"),
    *((source, f"{source}_ROUTE") for source in LR_SOURCES),
)
# The firmware moves these as they are, so no part may invert them.
_STRAIGHT = ("CARD", "WORD", "DATA", "FLAG", "SHIFT_IN", "SHIFT_OUT", "WORD_IN", "WORD_OUT")
# Nor may one invert these, which are low for a space.
_LOW_FOR_SPACE = (*(f"{source}_GATE" for source in LR_SOURCES), "MASTER_TXD", "SLAVE_TXD")


class Signal(TomlTable):
    width: int = 1
    active: Literal["high", "low"] = "high"
    via: str
    note: str = ""

    @property
    def on_level(self) -> int:
        return int(self.active == "high")

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1

    def flip(self, bits: int) -> int:
        """Levels from a value, or a value from levels."""
        return bits if self.on_level else bits ^ self.mask


class Pin(Signal):
    gpio: int
    direction: Literal["in", "out", "both"]
    pull: Literal["up", "down"] | None = None  # a resistor on the carrier

    @property
    def gpios(self) -> range:
        return range(self.gpio, self.gpio + self.width)


class ChainField(Signal):
    """Bits in a chain of shift registers."""

    name: str
    tied: int | None = None
    echo: bool = False  # these inputs are the far end of the output chain


class ListedPart(TomlTable):
    part: str
    job: str
    count: int = 1
    rail: Literal["3.3 V", "5 V"] | None = None  # of a logic part; of its Pico side, if it has two


class WordBoardsTable(TomlTable):
    check: int  # the fixed byte of each input board
    inputs_active: Literal["high", "low"]

    @property
    def closed_level(self) -> int:
        return int(self.inputs_active == "high")


class Board(TomlTable):
    format: Literal[1]
    role: str
    also: list[str] = []  # noqa: RUF012 (other roles that it carries)
    shift_in: list[ChainField]
    shift_out: list[ChainField] = []  # noqa: RUF012 (pydantic copies it)
    words: WordBoardsTable | None = None
    pins: dict[str, Pin]
    parts: dict[str, ListedPart]

    @property
    def shift_bits(self) -> int:
        return sum(field.width for field in self.shift_in)

    def placed(self, chain: list[ChainField]) -> Iterator[tuple[int, ChainField]]:
        """Each field of a chain with its lowest bit. The first to be shifted is the highest."""
        lowest = self.shift_bits
        for field in chain:
            lowest -= field.width
            yield lowest, field

    def check_bits(self, chain: list[ChainField] | None = None) -> tuple[int, int]:
        """Which bits of a chain are tied, and their levels. The default is the inputs."""
        mask = bits = 0
        for lowest, field in self.placed(self.shift_in if chain is None else chain):
            if field.tied is not None:
                mask |= field.mask << lowest
                bits |= field.tied << lowest
        return mask, bits

    def pin_table(self) -> str:
        """The source of the firmware's `board` module. board.pyi describes it."""

        def fields(chain: list[ChainField]) -> dict[str, tuple[int, int, int]]:
            placed = self.placed(chain)
            return {f.name: (at, f.width, f.on_level) for at, f in placed if f.tied is None}

        mask, bits = self.check_bits()
        table = {
            "ROLE": self.role,
            "PINS": {name: (p.gpio, p.width, p.on_level) for name, p in self.pins.items()},
            "SHIFT_BITS": self.shift_bits,
            "SHIFT_IN": fields(self.shift_in),
            "SHIFT_OUT": fields(self.shift_out),
            "CHECK_MASK": mask,
            "CHECK_BITS": bits,
            "CHECK_OUT": self.check_bits(self.shift_out)[1],
        }
        if self.words:
            table |= {"WORD_CHECK": self.words.check, "WORD_CLOSED": self.words.closed_level}
        return "".join(f"{name} = {value!r}\n" for name, value in table.items())

    @model_validator(mode="after")
    def _fits_the_pico(self) -> Self:
        free = set(PICO_GPIO)
        for name, pin in self.pins.items():
            if not free.issuperset(pin.gpios):
                raise KeyProblem("its GPIO is in use, or is not on the Pico's edge", "pins", name)
            free.difference_update(pin.gpios)
            if (name in _STRAIGHT or name.endswith("_ROUTE")) and not pin.on_level:
                raise KeyProblem("must be active high", "pins", name)
            if name in _LOW_FOR_SPACE and pin.on_level:
                raise KeyProblem("must be active low", "pins", name)
        for run in _RUNS:
            gpios = [gpio for name in run if name in self.pins for gpio in self.pins[name].gpios]
            if gpios and gpios != list(range(gpios[0], gpios[0] + len(gpios))):
                raise KeyProblem(f"{', '.join(run)} must be on consecutive GPIO", "pins", run[0])
        return self

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if sum(field.width for field in self.shift_out) not in (0, self.shift_bits):
            raise KeyProblem("must be as long as shift_in", "shift_out")
        for signal in (*self.pins.values(), *self.shift_in, *self.shift_out):
            if signal.via not in self.parts:
                raise KeyProblem(f"a signal goes through {signal.via}, which is missing", "parts")
        return self


def header_pin(gpio: int) -> int:
    return _HEADER.index(gpio) + 1


def carriers() -> list[str]:
    """Each goes by the name of its first role."""
    return sorted(path.stem for path in paths.BOARDS.glob("*.toml"))


@cache
def _carriers_by_role() -> dict[str, Board]:
    boards = (tomlfile.load(paths.BOARDS / f"{name}.toml", Board) for name in carriers())
    return {role: board for board in boards for role in (board.role, *board.also)}


def roles() -> list[str]:
    """List the roles that have a carrier."""
    return sorted(_carriers_by_role())


def every_role() -> list[str]:
    return [*roles(), TESTER]


def carrier_of(role: str) -> str:
    if role not in _carriers_by_role():
        raise InputError(f"no carrier has the role {quoted(role)}")
    return _carriers_by_role()[role].role


def keyed_carrier() -> str:
    """Name the carrier that has keyed ports and a cable for word boards."""
    return next(board.role for board in _carriers_by_role().values() if board.words)


@cache
def load_board(role: str) -> Board:
    if role == TESTER:
        return tomlfile.load(paths.BOARDS / "bare" / f"{TESTER}.toml", Board)
    return _carriers_by_role()[carrier_of(role)].model_copy(update={"role": role})
