"""What the user is told of the far end's CRC seed: the one found, or that it is not as set.

The *seed* is the value that a CRC starts from, and both 0 and 0xFFFF are in use. An *end* is our
own master or slave, and `own` is its settings. A *recall* is the request with which a master first
tries a station.
"""

from collections.abc import Callable

from sparecard.genisys.line.listener import SEEDS
from sparecard.genisys.settings_text import seed_text
from sparecard_core.genisys import messages as m
from sparecard_core.genisys.master import Master
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.slave import Slave

_FITS_NEEDED = 2  # messages that must fit a seed, since one in 65,536 would by chance
_TRY_EVERY = 3  # recalls, of which one is sent in the other seed


def given_seed(settings: Settings) -> int | None:
    """Return the CRC seed that the user has set, or None if the card is to find it.

    The settings have two seeds to try, and make both the same if one has been set.
    """
    return settings.crc_seed if settings.crc_seed == settings.other_seed else None


class FoundSeeds:
    """The announcer of each seed that an end finds for itself, where the user has set none."""

    def __init__(self, end: Master | Slave, own: Settings, say: Callable[[str], None]) -> None:
        self._end = end
        self._say = say
        # `end.seeds` has one of these codes for each far end whose seed has been found.
        self._seed_of_code = {m.FIRST_SEED: own.crc_seed, m.OTHER_SEED: own.other_seed}
        self._announced = bytes(end.seeds)  # the codes as the user last had them

    def hear(self, byte: int) -> None:
        """Announce any seed that the end has found, now that it has been given this byte."""
        end = self._end
        if end.seeds == self._announced:
            return
        for place, code in enumerate(end.seeds):
            if code != self._announced[place]:
                far_end = "the master"
                if isinstance(end, Master):
                    far_end = f"station {end.stations[place].address}"
                self._say(f"{far_end} uses the CRC seed {seed_text(self._seed_of_code[code])}")
        self._announced = bytes(end.seeds)

    def to_send(self, message: bytes) -> bytes:
        """Return a message unchanged, since the end tries both seeds by itself."""
        return message


class SeedWatch:
    """A check on a seed that the user has set, which suggests the other if only that one fits."""

    def __init__(self, own: Settings, say: Callable[[str], None]) -> None:
        self._say = say
        self._set_seed = own.crc_seed
        self._other_seed = next(seed for seed in SEEDS if seed != own.crc_seed)
        self._fits = {self._set_seed: 0, self._other_seed: 0}  # good messages, by their seed
        self._readers = [self._new_reader(seed) for seed in self._fits]
        self._recalls = 0  # how many have been sent while the seed was in question

    def hear(self, byte: int) -> None:
        """Read a byte from the line in both seeds."""
        for reader in self._readers:
            reader.hear(byte)

    def to_send(self, message: bytes) -> bytes:
        """Return what to send in place of a message, which may be a recall in the other seed.

        A slave ignores a bad CRC, so a master that kept to a wrong seed would hear nothing.
        """
        is_settled = self._fits[self._set_seed] or self._fits[self._other_seed] >= _FITS_NEEDED
        if message[0] != m.RECALL or is_settled:
            return message
        self._recalls += 1
        if self._recalls % _TRY_EVERY:
            return message
        station = message[1]
        if station == m.ESCAPE:  # an address of F0 or more goes as F0 and its low nibble
            station |= message[2]
        return _recall(station, self._other_seed)

    def _new_reader(self, seed: int) -> m.Reader:
        """Make a parser that counts the far end's messages that fit one seed."""

        def deliver(fault: int) -> None:
            # Our own recalls may be heard, on a two-wire line, and prove nothing.
            is_from_a_master = reader.header >= m.COMMON
            is_echo = self._recalls and is_from_a_master
            if fault == m.GOOD and reader.secure and not is_echo:
                self._count_fit(seed)

        reader = m.Reader(seed, deliver)
        return reader

    def _count_fit(self, seed: int) -> None:
        """Count a message that fits a seed, and suggest the other seed once that is proved."""
        self._fits[seed] += 1
        other = self._other_seed
        has_just_been_proved = self._fits[other] == _FITS_NEEDED
        if has_just_been_proved and not self._fits[self._set_seed]:
            cure = f"try --set crc_seed={other}"
            self._say(f"the far end's CRC fits only the seed {seed_text(other)}; {cure}")


def _recall(station: int, seed: int) -> bytes:
    """Return the bytes of a recall of a station, with its CRC in this seed."""
    writer = m.Writer(Settings({"crc_seed": seed}))
    writer.begin(m.RECALL, station)
    message = bytearray()
    while writer.busy:
        message.append(writer.next_byte())
    return bytes(message)


def watch_seeds(
    end: Master | Slave, own: Settings, say: Callable[[str], None]
) -> FoundSeeds | SeedWatch:
    """Return the watcher that suits an end, which depends on whether the user has set a seed."""
    return FoundSeeds(end, own, say) if given_seed(own) is None else SeedWatch(own, say)
