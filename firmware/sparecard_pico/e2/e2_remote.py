"""The role `e2-remote`, on the slave port. A laptop on its USB port is its I/O device.

The *journal* is what `sparecard status` reads. Its words are bytes, which hold these in turn:

    2 of 16 bits            how many orders have been obeyed, and refused
    2 of 16 bits            the device's totals
    KEPT_WORDS of 16 bits   the latest words that the device has received
    16 bits a board         the contacts, from REPORT_HEAD on
    16 bits a board         the statuses
"""

from sparecard_core.e2.device import KEPT_WORDS, REPORT_HEAD
from sparecard_core.e2.port import LEVELS_PER_BIT
from sparecard_core.e2.remote import Remote
from sparecard_core.e2.settings import Settings
from sparecard_pico.e2.e2_card import E2Card
from sparecard_pico.faceplate import SIGNALS, copy_words, note_changes
from sparecard_pico.keyed_port import KeyedPort

# The sizes of the journal's first two parts.
_COUNTS_BYTES = 4
_TOTALS_BYTES = 4


class E2Remote(E2Card):
    """The core's `Remote`, joined to its port, its word boards and the journal."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.output_boards, settings.input_boards)
        remote = Remote(self.profile, settings, self.boards.inputs)
        self._remote = remote
        self.outputs = remote.contacts
        self.ports.append(KeyedPort("SLAVE", remote.port, LEVELS_PER_BIT))
        self.facts.update(station=remote.station, contacts=16 * settings.output_boards)
        self.facts["last_device"] = self.profile.address.most("o")
        self._journal = self.service.keep_journal(
            self._observe,
            SIGNALS + ("CALLING",),
            bytearray(REPORT_HEAD + 2 * (settings.output_boards + settings.input_boards)),
            self.facts,
            [("", remote.errors), ("", self.boards.glitches)],
            self.counting(remote.device.obey),
        )

    def update(self, now: int) -> int:
        """Update the remote, and return how soon to call again, in µs."""
        return self._remote.update(now)

    def _observe(self) -> int:
        """Bring the journal and the LEDs up to date, and return a bit for each signal."""
        self.note_housekeeping()
        journal = self._journal
        device = self._remote.device
        copy_words(journal.words, 0, self.counts, _COUNTS_BYTES)
        copy_words(journal.words, _COUNTS_BYTES, device.totals, _TOTALS_BYTES)
        copy_words(journal.words, _COUNTS_BYTES + _TOTALS_BYTES, device.received, 2 * KEPT_WORDS)

        # Only a change in a contact or a status is an event.
        contacts = self._remote.contacts
        statuses = self.boards.inputs
        note_changes(journal, REPORT_HEAD, contacts, 2 * len(contacts))
        note_changes(journal, REPORT_HEAD + 2 * len(contacts), statuses, 2 * len(statuses))
        leds = self.faceplate.show(False, self._remote.hears_central, True)
        return leds | (device.sending << len(SIGNALS))


def run(settings: Settings) -> None:
    E2Remote(settings).run()
