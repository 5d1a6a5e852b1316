"""A unit's settings, which docs/genisys.md explains for the user.

They stand for the original's switches and its choice of boards, and settle what its manual, 6300A,
leaves open. A *word* is the 16 local inputs or outputs of one board. A *seed* is the value that a
message's CRC starts from.
"""

from sparecard_core import ConfigError, apply_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.table import Table

BAUD_RATES = (50, 75, 110, 134, 150, 300, 600, 1200, 1800, 2400, 3600, 4800, 7200, 9600)

AUTOMATIC = -1  # as a crc_seed, it is the same as giving none

# The least and the greatest value of each setting.
RANGES = {
    "station": (1, 255),
    "slave_baud": (50, 9600),
    "delivery_ms": (10, 240_000),
    "pulsed_words": (0, 0xFFFF),
    "absent_outputs": (0, 16),
    "absent_inputs": (0, 16),
    "empty_words": (0, 0xFFFF),
    "parity": (0, 2),
    "stop_bits": (1, 2),
    "key_on_bits": (0, 60),
    "key_off_bits": (0, 60),
    "constant_carrier": (0, 1),
    "half_duplex": (0, 1),
    "crc_seed": (AUTOMATIC, 0xFFFF),
    "repeats": (0, 15),
    "master_timeout_ms": (100, 600_000),
    "escape_crc": (0, 1),
    "checkback": (0, 1),
    "common_control": (0, 1),
    "port_test": (0, 3),
}

# The values of `parity`.
NO_PARITY = 0
ODD = 1
EVEN = 2


class Settings:
    """The settings of one unit. The class has the defaults, and a yes or no is 1 or 0."""

    station = 1  # the slave's address, unless the program gives one
    slave_baud = 1200  # the rate of any port for which the program gives none
    delivery_ms = 70  # how long a pulsed word is driven, unless the program says
    pulsed_words = 0  # a bit for each output word; the rest are held
    absent_outputs = 0  # how many of the program's last output words have no board
    absent_inputs = 0  # and how many of its last input words
    empty_words = 0  # a bit for each word, outputs first, whose board stands in for an empty slot
    parity = NO_PARITY
    stop_bits = 1
    key_on_bits = 0  # bit times from RTS to the first start bit
    key_off_bits = 0  # bit times from the last stop bit to the end of RTS
    constant_carrier = 0  # the master port's RTS stays on
    half_duplex = 0  # a port waits for DCD to go off before it sends
    crc_seed = 0xFFFF  # the seed that is tried first
    other_seed = 0  # the seed that is tried next; it equals crc_seed where that has been given
    repeats = 2  # of each change, to a master that never acknowledges
    master_timeout_ms = 5000  # of silence, after which MASTER.ON drops
    escape_crc = 1  # a CRC byte of F0 or more is sent escaped, as any other byte is
    checkback = 0  # our master asks its slaves to echo controls before they act on them
    common_control = 0  # our master lets its slaves take controls that are sent to all
    port_test = 0  # in place of service, both ports send marks (1), spaces (2) or each in turn (3)

    def __init__(self, changes: "dict[str, int] | None" = None) -> None:
        """Apply any changes to the defaults, and raise ConfigError if they are not allowed."""
        apply_settings(self, RANGES, changes)
        if self.crc_seed == AUTOMATIC:
            self.crc_seed = Settings.crc_seed
        elif changes and "crc_seed" in changes:  # the seed is known, so no other is to be tried
            self.other_seed = self.crc_seed
        if self.slave_baud not in BAUD_RATES:
            raise ConfigError("slave_baud must be one of " + ", ".join(map(str, BAUD_RATES)))
        if self.parity and self.stop_bits == 2:
            raise ConfigError("stop_bits must be 1 where there is parity")

    def baud_rates(self, table: "Table") -> "tuple[int, int]":
        """Return the rates of the master port and the slave port, for a unit with this program."""
        master_baud = table.master_baud or self.slave_baud
        slave_baud = table.slave_baud or self.slave_baud
        return master_baud, slave_baud

    def boards(self, table: "Table") -> "tuple[int, int]":
        """Return how many output boards and input boards a unit with this program has.

        Raise ConfigError if a setting is for a word that the program lacks.
        """
        for name, words in (
            ("absent_outputs", table.output_words),
            ("absent_inputs", table.input_words),
        ):
            if getattr(self, name) > words:
                raise ConfigError(f"{name} is more than the {words} words that {table.name} has")
        if self.pulsed_words >> table.output_words:
            raise ConfigError(f"pulsed_words has a bit for a word that {table.name} lacks")
        return table.output_words - self.absent_outputs, table.input_words - self.absent_inputs
