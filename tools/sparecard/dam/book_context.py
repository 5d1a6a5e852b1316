"""Tracks what the rows of a bit allocation book take from the rows above them.

key      `direction`, `card` or `word`. A row that has a blank or a ditto takes it from above.
entry    a row that names a bit
title    text that gives some keys to the rows below, like `Controls, card 1`
note     any other text. It changes nothing, so the user is told if it may have been meant to.
unseen   hidden or struck out
`row` is a row's number, and `fields` are a row's cells by their columns' keys.
"""

from dataclasses import dataclass

from sparecard.dam.book_cells import CARRIED, differ, keys_given, means_as_above, normalised
from sparecard.dam.book_entries import Book
from sparecard.dam.book_positions import numbering_in
from sparecard.dam.book_titles import read_title
from sparecard.errors import InputError, quoted

_MAX_TITLE_WORDS = 4  # a longer note is not suspected of being a title


@dataclass
class SheetLog:
    """Adds complaints about the rows of one sheet to a book. `Book` explains the three grades."""

    book: Book
    where: str  # the file, and the sheet's title if it has one

    def problem(self, cause: str, row: int) -> None:
        self.book.problems.append(InputError(cause, self.where, row))

    def serious_warning(self, cause: str, row: int) -> None:
        self.book.doubts.append(InputError(cause, self.where, row))

    def warning(self, cause: str, row: int) -> None:
        self.book.warnings.append(InputError(cause, self.where, row))


class RowContext:
    """The direction, card and word that are in force, and any reasons to mistrust them."""

    def __init__(self, log: SheetLog) -> None:
        self.above = dict.fromkeys(CARRIED, "")  # by key: what a blank or a ditto stands for
        # Whether the card above is an identity or a position, if a title gave it and says which.
        self.title_numbering = ""
        self._log = log
        self._from_unseen: set[str] = set()  # the keys that only an unseen row has given

        # The rest have been met since the last entry, and `report_ambiguities` clears them.
        # By key, a note that mentions it: the note's row, its text, and the values mentioned.
        self._notes: dict[str, tuple[int, str, set[str]]] = {}
        # The row and text of a short note that may be a title in words that are not understood.
        self._possible_title: tuple[int, str] | None = None
        # By key, an unseen row that makes it ambiguous, and a message with {} for the entry's row.
        self._ambiguous: dict[str, tuple[int, str]] = {}

    def take_entry(self, fields: dict[str, str]) -> None:
        """Carry down whichever keys a visible row of the table gives."""
        for key, value in keys_given(fields).items():
            self.above[key] = value
            self._confirm(key)

    def take_struck_entry(self, fields: dict[str, str], struck_keys: list[str], row: int) -> None:
        """Carry down the keys of a bit that is struck out, since a person can still read them."""
        is_word_in_struck_bit = "bit" in struck_keys and not fields.get("word")  # like A3
        for key, value in keys_given(fields).items():
            is_struck = key in struck_keys or (key == "word" and is_word_in_struck_bit)
            if not is_struck:
                self._confirm(key)
            elif self.above[key] and differ(key, value, self.above[key]):
                self._ambiguous[key] = row, f"this row is struck out, but row {{}} takes its {key}"
            self.above[key] = value

    def take_unseen(self, values: dict[str, str], row: int, why: str) -> None:
        """Carry down an unseen row's keys, but only those that no visible row has given.

        `why` is "hidden" or "struck out".
        """
        for key, value in values.items():
            if key in self._from_unseen or not self.above[key]:
                self.above[key] = value
                self._from_unseen.add(key)
                self._ambiguous[key] = row, f"this row is {why}, but row {{}} takes its {key}"
            elif differ(key, value, self.above[key]):
                message = f"this row is {why}, so row {{}} does not take its {key}"
                self._ambiguous[key] = row, message
            else:  # it agrees with the visible rows, so there is nothing to warn of
                self._ambiguous.pop(key, None)

    def take_title(self, text: str, row: int, among_rows: bool = True) -> bool:
        """Obey some text as a title. Return False if it gives no key, and so is only a note.

        `among_rows` is False for a sheet's name, and for text above the headings.
        """
        title = read_title(text, among_rows, has_a_direction=bool(self.above["direction"]))
        if title.is_loose and among_rows:
            given = " and ".join(f"the {key} {value}" for key, value in title.gives.items())
            self._log.warning(f"{quoted(text)} was taken for a title, which gives {given}", row)
        if title.gives or title.mentions:
            self._possible_title = None
        for index, key in enumerate(CARRIED):
            if key in title.gives:
                # A new direction needs its card to be given afresh, and a new card its word.
                for cleared in CARRIED[index:]:
                    self.above[cleared] = ""
                    self._confirm(cleared)
                self.above[key] = title.gives[key]
                self._notes.pop(key, None)
        if "card" in title.gives:
            self.title_numbering = numbering_in(text)
        self._remember_note(text, row, title.mentions)
        return bool(title.gives)

    def take_note(self, text: str, row: int) -> None:
        """Remember the keys that some text speaks of, without obeying it even if it is a title."""
        title = read_title(text, among_rows=True)
        given = {key: {value} for key, value in title.gives.items()}
        self._remember_note(text, row, title.mentions | given)

    def suspect_title(self, text: str, row: int) -> None:
        """Remember text that stands alone and gives no key, if it is short enough for a title."""
        # A note that mentions a key is judged by that key, and needs no vaguer warning.
        if len(text.split()) <= _MAX_TITLE_WORDS and not self._notes:
            self._possible_title = row, text

    def report_ambiguities(self, fields: dict[str, str], row: int) -> None:
        """Warn of each note or unseen row that may have been meant to change an entry's place."""
        inherited = [key for key in CARRIED if means_as_above(fields.get(key, ""))]
        for key, (note_row, text, mentioned) in self._notes.items():
            value = normalised(key, self.above[key])
            if key in inherited and value not in mentioned:
                cause = f"{quoted(text)} was taken for a note, so row {row} keeps the {key} {value}"
                self._log.serious_warning(f"{cause}; write the {key} in that row", note_row)
        if self._possible_title and inherited:
            note_row, text = self._possible_title
            cause = f"{quoted(text)} was taken for a note, and does not move row {row}"
            self._log.warning(cause, note_row)
        for key, (unseen_row, message) in self._ambiguous.items():
            cause = message.format(row)
            self._log.serious_warning(f"{cause}; write the {key} in that row", unseen_row)
        self._notes = {}
        self._possible_title = None
        self._ambiguous = {}

    def _remember_note(self, text: str, row: int, mentions: dict[str, set[str]]) -> None:
        for key, values in mentions.items():
            self._notes[key] = row, text, values

    def _confirm(self, key: str) -> None:
        """Forget where a key came from, because a visible row has given it anew."""
        self._ambiguous.pop(key, None)
        self._from_unseen.discard(key)
        if key == "card":
            self.title_numbering = ""
