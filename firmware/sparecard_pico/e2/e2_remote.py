"""The role `e2-remote`, on the slave port. A laptop on its USB port is its I/O device.

A *word* has 16 bits. The remote's *contacts* are its outputs and its *statuses* are its inputs,
with a word for each board.

The *journal* is what `sparecard status` reads. `journal.words` is a bytearray, in spite of its
name, and holds these in turn:

    bytes            content
    2 + 2            how many orders have been obeyed, and refused
    2 + 2            the device's `totals`
    2 * KEPT_WORDS   the latest words that the device has received
    2 a board        the contacts, from REPORT_HEAD on
    2 a board        the statuses
"""

from sparecard_core.e2.device import KEPT_WORDS, REPORT_HEAD
from sparecard_core.e2.port import LEVELS_PER_BIT
from sparecard_core.e2.remote import Remote
from sparecard_core.e2.settings import Settings
from sparecard_pico.e2.e2_card import E2Card
from sparecard_pico.faceplate import SIGNALS, copy_words, note_changes
from sparecard_pico.keyed_port import KeyedPort

_WORD_BITS = 16
_WORD_BYTES = 2

# Where the first three parts of the table above begin, and the sizes of two of them, in bytes.
_COUNTS_OFFSET = 0
_COUNTS_BYTES = 4
_TOTALS_OFFSET = _COUNTS_OFFSET + _COUNTS_BYTES
_TOTALS_BYTES = 4
_RECEIVED_OFFSET = _TOTALS_OFFSET + _TOTALS_BYTES


class E2Remote(E2Card):
    """The core's `Remote`, joined to its port, its word boards and the journal."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.output_boards, settings.input_boards)
        remote = Remote(self.profile, settings, self.boards.inputs)
        self._remote = remote
        self.outputs = remote.contacts
        self.ports.append(KeyedPort("SLAVE", remote.port, LEVELS_PER_BIT))
        self.facts.update(station=remote.station, contacts=_WORD_BITS * settings.output_boards)
        # The largest number that fits the profile's field `o`, which picks an I/O device.
        self.facts["last_device"] = self.profile.address.most("o")
        board_count = settings.output_boards + settings.input_boards
        self._journal = self.service.keep_journal(
            self._show_and_record,
            SIGNALS + ("CALLING",),
            bytearray(REPORT_HEAD + _WORD_BYTES * board_count),
            self.facts,
            [("", remote.errors), ("", self.boards.glitches)],
            self.counting(remote.device.obey),
        )

    def update(self, now: int) -> int:
        """Update the remote, and return how soon to call again, in µs."""
        return self._remote.update(now)

    def _show_and_record(self) -> int:
        """Drive the alarm relay and the LEDs, update the journal, and return its signals as bits.

        The service loop calls this in each round of its housekeeping.
        """
        self.note_housekeeping()
        journal = self._journal
        device = self._remote.device
        copy_words(journal.words, _COUNTS_OFFSET, self.counts, _COUNTS_BYTES)
        copy_words(journal.words, _TOTALS_OFFSET, device.totals, _TOTALS_BYTES)
        copy_words(journal.words, _RECEIVED_OFFSET, device.received, _WORD_BYTES * KEPT_WORDS)

        # Only a change in a contact or a status is an event.
        contacts = self._remote.contacts
        statuses = self.boards.inputs
        contact_bytes = _WORD_BYTES * len(contacts)
        note_changes(journal, REPORT_HEAD, contacts, contact_bytes)
        note_changes(journal, REPORT_HEAD + contact_bytes, statuses, _WORD_BYTES * len(statuses))

        master_port_lit = False  # a remote does not use that port
        healthy = True  # a silent central puts the other LED out, but is no fault of this card
        shown = self.faceplate.show(master_port_lit, self._remote.hears_central, healthy)
        return shown | (device.sending << len(SIGNALS))


def run(settings: Settings) -> None:
    """Run an E2 remote for good."""
    E2Remote(settings).run()
