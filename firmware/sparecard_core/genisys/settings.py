"""What the original sets with its switches and its choice of boards, and what 6300A leaves open."""

from sparecard_core import ConfigError, apply_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.table import Table

BAUD_RATES = (50, 75, 110, 134, 150, 300, 600, 1200, 1800, 2400, 3600, 4800, 7200, 9600)

AUTOMATIC = -1  # as a crc_seed, it is the same as giving none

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
NO_PARITY, ODD, EVEN = 0, 1, 2


class Settings:
    station = 1  # these three give way to the program's own
    slave_baud = 1200
    delivery_ms = 70
    pulsed_words = 0  # a bit for each output word; the rest are held
    absent_outputs = 0  # how many of the program's last words have no board
    absent_inputs = 0
    empty_words = 0  # a bit for each word, outputs first, whose board stands in for an empty slot
    parity = NO_PARITY
    stop_bits = 1
    key_on_bits = 0
    key_off_bits = 0
    constant_carrier = 0  # on the master port
    half_duplex = 0  # a port waits for DCD to go off before it sends
    crc_seed = 0xFFFF  # the seed that is tried first
    other_seed = 0  # the seed that is tried next; it equals crc_seed where that has been given
    repeats = 2  # of each change, to a master that never acknowledges
    master_timeout_ms = 5000  # of silence, after which MASTER.ON drops
    escape_crc = 1
    checkback = 0  # these two are modes that our master asks of its slaves
    common_control = 0
    port_test = 0  # in place of service, both ports send marks, spaces, or each in turn

    def __init__(self, changes: "dict[str, int] | None" = None) -> None:
        apply_settings(self, RANGES, changes)
        if self.crc_seed == AUTOMATIC:
            self.crc_seed = Settings.crc_seed
        elif changes and "crc_seed" in changes:
            self.other_seed = self.crc_seed
        if self.slave_baud not in BAUD_RATES:
            raise ConfigError("slave_baud must be one of " + ", ".join(map(str, BAUD_RATES)))
        if self.parity and self.stop_bits == 2:
            raise ConfigError("stop_bits must be 1 where there is parity")

    def baud_rates(self, table: "Table") -> "tuple[int, int]":
        """Of the master port and of the slave port."""
        return table.master_baud or self.slave_baud, table.slave_baud or self.slave_baud

    def boards(self, table: "Table") -> "tuple[int, int]":
        """How many output boards and input boards a unit with this program has."""
        for name, words in (
            ("absent_outputs", table.output_words),
            ("absent_inputs", table.input_words),
        ):
            if getattr(self, name) > words:
                raise ConfigError(f"{name} is more than the {words} words that {table.name} has")
        if self.pulsed_words >> table.output_words:
            raise ConfigError(f"pulsed_words has a bit for a word that {table.name} lacks")
        return table.output_words - self.absent_outputs, table.input_words - self.absent_inputs
