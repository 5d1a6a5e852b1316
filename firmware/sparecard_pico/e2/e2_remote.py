"""The role `e2-remote`, on the slave port. A laptop on its USB port is its I/O device."""

from sparecard_core.e2.device import KEPT_WORDS, REPORT_HEAD
from sparecard_core.e2.port import LEVELS_PER_BIT
from sparecard_core.e2.remote import Remote
from sparecard_core.e2.settings import Settings
from sparecard_pico.e2.e2_card import E2Card
from sparecard_pico.faceplate import SIGNALS, copy_words, note_changes
from sparecard_pico.keyed_port import KeyedPort


class E2Remote(E2Card):
    """Its journal's words, of 16 bits each: the counts of orders, the device's totals and its
    ring, the contacts, and the statuses."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.output_boards, settings.input_boards)
        self._remote = remote = Remote(self.profile, settings, self.boards.inputs)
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
        return self._remote.update(now)

    def _observe(self) -> int:
        self.note_housekeeping()
        remote, journal = self._remote, self._journal
        device, contacts, statuses = remote.device, remote.contacts, self.boards.inputs
        copy_words(journal.words, 0, self.counts, 4)
        copy_words(journal.words, 4, device.totals, 4)
        copy_words(journal.words, 8, device.received, 2 * KEPT_WORDS)
        note_changes(journal, REPORT_HEAD, contacts, 2 * len(contacts))
        note_changes(journal, REPORT_HEAD + 2 * len(contacts), statuses, 2 * len(statuses))
        shown = self.faceplate.show(False, remote.hears_central, True)
        return shown | device.sending << len(SIGNALS)


def run(settings: Settings) -> None:
    E2Remote(settings).run()
