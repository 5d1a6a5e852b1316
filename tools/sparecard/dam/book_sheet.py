"""Reads one sheet of a bit allocation book, row by row, as a person would. See docs/book.md.

key       what a column holds: direction, card, word, bit or name
fields    a row's cells, by key. There are none until the headings have been found.
entry     a row that names a bit
title     text that gives a direction, a card or a word to the rows below, like `Controls, card 1`
note      any other text
`row` is a row's number. A mistake in a row is raised as an `InputError`, which `read` records.
"""

import contextlib
import re
from itertools import zip_longest

from sparecard.dam.book_cells import (
    CARRIED,
    LAST_BIT,
    LAST_IDENTITY,
    NOT_A_NAME,
    UNUSED,
    WORD_AND_BIT,
    direction_in,
    filled_count,
    is_a_word,
    is_like_a_bit,
    is_like_an_entry,
    keys_given,
    means_as_above,
    normalised,
    number_in,
)
from sparecard.dam.book_columns import columns_in, plain_heading, terminal_columns
from sparecard.dam.book_context import RowContext, SheetLog
from sparecard.dam.book_entries import Book, BookEntry
from sparecard.dam.book_positions import POSITION, Positions, numbering_in
from sparecard.dam.book_titles import read_title
from sparecard.dam.book_unseen import unseen_parts
from sparecard.errors import InputError, quoted
from sparecard.files.sheets import Sheet

_SPEAKS_OF_POSITIONS = re.compile(r"\bcards?\b.*\b(position|slot)s?\b", re.IGNORECASE)


class SheetReader:
    """Adds one sheet's entries, and its complaints about that sheet, to a book."""

    def __init__(self, sheet: Sheet, where: str, book: Book, positions: Positions) -> None:
        self.has_headings = False  # a row of headings has been met, even a faulty one
        self._sheet = sheet
        self._where = where  # the file and the sheet, for messages
        self._book = book
        self._positions = positions
        self._log = SheetLog(book, where)
        self._context = RowContext(self._log)
        self._is_encoding_guessed = sheet.guessed
        # The row and text of a note above the headings which says that cards go by position.
        self._position_note: tuple[int, str] | None = None

        # The rest come from the latest headings.
        self._columns: dict[str, int] = {}  # each key's index; empty if the headings were faulty
        self._width = 0  # in cells
        self._headings: list[str] = []
        self._headings_row = 0  # the number of the latest row of headings
        self._heading_numbering = ""  # whether the cards are identities or positions, if they say
        self._terminal_columns: dict[int, str] = {}  # by index: its qualifier, like `field`
        self._terminals_above: dict[int, str] = {}  # by index: what a ditto stands for

        self._context.take_title(sheet.title, 1, among_rows=False)

    def read(self) -> None:
        """Read every row, and then warn of whatever had to be left out."""
        sheet = self._sheet
        visible = dict(sheet.rows)
        above_headings: list[int] = []  # rows that look like entries, but come too soon
        for row in sorted({*visible, *sheet.hidden_rows, *sheet.struck}):
            cells = visible.get(row, [])
            try:
                if row in sheet.hidden_rows:
                    self._take_hidden(sheet.hidden_rows[row], row)
                    continue
                if row in sheet.struck and self._take_struck(cells, row):
                    continue
                if self._take_headings(self._with_headings_above(cells, row), row):
                    continue
                if not self.has_headings and is_like_an_entry(cells):
                    above_headings.append(row)
                self._take_row(cells, row)
            except InputError as error:
                self._log.problem(error.cause, row)
        self._report_unread(above_headings)

    def _report_unread(self, above_headings: list[int]) -> None:
        """Warn of a table with no headings, of entries above the headings, and of hidden parts."""
        sheet = self._sheet
        with_two_cells = [row for row, cells in sheet.rows if filled_count(cells) >= 2]
        with_three_cells = [row for row, cells in sheet.rows if filled_count(cells) >= 3]
        seems_a_table = (
            above_headings
            or len(with_three_cells) > 1
            or (with_two_cells and self._context.above["direction"])
        )
        if seems_a_table and not self.has_headings:
            cause = "this sheet was not read, for no row has the headings Card, Bit and Name"
            self._log.serious_warning(cause, with_two_cells[0])
        elif above_headings:
            cause = "this row was not read, for it is above the headings"
            self._log.serious_warning(cause, above_headings[0])
        if self.has_headings or any(map(is_like_an_entry, sheet.hidden_rows.values())):
            self._book.warnings += unseen_parts(sheet, self._where)

    def _fields(self, cells: list[str]) -> dict[str, str]:
        return {key: _cell_at(cells, index) for key, index in self._columns.items()}

    # Headings.

    def _with_headings_above(self, cells: list[str], row: int) -> list[str]:
        """Complete a second row of headings, such as `Position` under `Card`, from the first.

        Any other row is returned as it is.
        """
        is_under_headings = self._headings and row == self._headings_row + 1
        has_digits = re.search("[0-9]", "".join(cells))
        gives_numbering = numbering_in(self._fields(cells).get("card", ""))
        is_second_row = is_under_headings and gives_numbering and not has_digits
        if not is_second_row:
            return cells
        # The upper heading stands, unless it is blank or the lower one gives the numbering.
        return [
            lower if numbering_in(lower) or not upper else upper
            for upper, lower in zip_longest(self._headings, cells, fillvalue="")
        ]

    def _take_headings(self, cells: list[str], row: int) -> bool:
        """Start a new table if a row is its headings. Return False if it is some other row."""
        columns = columns_in(cells)
        if not columns:
            return False
        self.has_headings = True
        self._width = len(cells)
        self._columns = {}  # no entry is read under headings that fail the next two checks
        plain = [plain_heading(cell) for cell in cells]
        if "name" not in columns:
            raise InputError("these headings have no Name; call the column of names that")
        if plain.count(plain[columns["bit"]]) > 1:
            raise InputError("tables are side by side here; put each below the other")
        for index in columns.values():
            if plain.count(plain[index]) > 1:
                cause = f"several columns are headed {quoted(cells[index])}"
                self._log.warning(f"{cause}, and only the first is read", row)
        self._columns = columns
        self._headings = cells
        self._headings_row = row
        self._heading_numbering = numbering_in(plain[columns["card"]])
        self._terminal_columns = terminal_columns(cells)
        self._terminals_above = {}
        return True

    # Rows that are hidden or struck out.

    def _take_hidden(self, cells: list[str], row: int) -> None:
        """Take from a hidden row only what no visible row has given, and never a name."""
        if not columns_in(cells):
            self._take_unseen(cells, row, "hidden")
        elif not self._columns:  # hidden headings count only if no others are in force
            self._take_headings(cells, row)

    def _take_unseen(self, cells: list[str], row: int, why: str) -> None:
        """Pass on the direction, the card or the word of cells that are hidden or struck out."""
        fields = self._fields(cells)
        values = keys_given(fields) if fields else {}
        if not is_like_a_bit(fields.get("bit", "")):  # it is no entry, so it may be a title
            title = read_title(", ".join(filter(None, cells)), among_rows=bool(fields))
            values = {key: cell for key, cell in values.items() if normalised(key, cell)}
            values |= title.gives
        self._context.take_unseen(values, row, why)

    def _take_struck(self, cells: list[str], row: int) -> bool:
        """Take a row's struck-out cells. Return False if its other `cells` are still to be read."""
        struck = self._sheet.struck[row]
        as_written = [kept or gone for kept, gone in zip_longest(cells, struck, fillvalue="")]
        fields = self._fields(as_written)
        if is_like_a_bit(fields.get("bit", "")):
            struck_keys = [key for key, cell in self._fields(struck).items() if cell]
            if struck_keys:
                self._context.take_struck_entry(fields, struck_keys, row)
                self._report_struck_entry(fields["name"], struck_keys, row)
            return bool(struck_keys)  # an entry stands if only its other columns are struck out
        text = ", ".join(filter(None, struck))
        self._log.warning(f"{quoted(text)} is struck out, so it is left out", row)
        if not columns_in(as_written):  # a struck-out heading is no title
            self._take_unseen(struck, row, "struck out")
        return not cells

    def _report_struck_entry(self, name: str, struck_keys: list[str], row: int) -> None:
        """Warn that a name is left out. That is serious if the name itself is not struck out."""
        if UNUSED.fullmatch(name):
            return
        if "name" in struck_keys:
            self._log.warning(f"{quoted(name)} is struck out, so it is left out", row)
        else:
            cause = f"{quoted(name)} is left out, for its {struck_keys[0]} is struck out"
            self._log.serious_warning(cause, row)

    # Visible rows.

    def _take_row(self, cells: list[str], row: int) -> None:
        """Take a visible row that is not the headings, as a title, a note or an entry."""
        filled = [cell for cell in cells if cell]
        if not self._columns:
            self._take_preamble(" ".join(filled), row)
            return
        is_csv = not self._sheet.title  # a workbook's sheets all have titles
        if is_csv and any(cells[self._width :]):
            raise InputError("it has more cells than the headings; put quotes round a name's comma")
        fields = self._fields(cells)
        if len(filled) == 1 and self._take_lone_cell(cells, filled[0], row):
            return
        if _may_be_a_title(fields) and self._context.take_title(", ".join(filled), row):
            return
        # In an entry, other columns hold remarks on its own bit. Only a bare direction counts.
        remarks = [cell for at, cell in enumerate(cells) if at not in self._columns.values()]
        for cell in remarks:
            if not fields["bit"] or re.fullmatch("(control|indication)s?", cell.lower()):
                self._context.take_note(cell, row)
        terminal = self._read_terminals(cells, row)
        self._take_entry(fields, terminal, row)

    def _take_preamble(self, text: str, row: int) -> None:
        """Take text from above the headings, as a title or as a note on how cards are numbered."""
        is_title = self._context.take_title(text, row, among_rows=False)
        if not is_title and _SPEAKS_OF_POSITIONS.search(text):
            self._position_note = row, text

    def _take_lone_cell(self, cells: list[str], text: str, row: int) -> bool:
        """Take a row's only `text` as a title or a note. Return False if it is part of an entry."""
        fields = self._fields(cells)
        is_in_a_column_of_notes = not cells[0] and not any(fields.values())
        if is_in_a_column_of_notes:
            self._context.take_note(text, row)
            return True
        direction = direction_in(fields.get("direction", ""))  # spelt out, as a title needs it
        if self._context.take_title(direction or text, row):
            return True
        is_part_of_an_entry = (
            fields["name"]
            or fields["card"].isdigit()
            or is_a_word(fields.get("word", ""))
            or is_like_a_bit(fields["bit"])
        )
        if is_part_of_an_entry:
            return False
        self._context.suspect_title(text, row)
        return True

    def _read_terminals(self, cells: list[str], row: int) -> str:
        """Return a row's terminals, like `office 12, field 7`, and keep them for dittos below."""
        merged = self._sheet.merged.get(row, [])
        terminals = []
        for index, qualifier in self._terminal_columns.items():
            cell = _cell_at(cells, index) or _cell_at(merged, index)
            if cell and means_as_above(cell):  # a ditto does so here, but a blank does not
                cell = self._terminals_above.get(index, "")
            self._terminals_above[index] = cell
            if not (UNUSED.fullmatch(cell) or NOT_A_NAME.fullmatch(cell)):
                terminals.append(f"{qualifier} {cell}".strip())
        return ", ".join(terminals)

    # Entries.

    def _take_entry(self, fields: dict[str, str], terminal: str, row: int) -> None:
        """Add a row's bit to the book, unless it is spare or its name cannot be read."""
        fields = _with_word_apart(fields)
        self._context.take_entry(fields)
        merged_name = self._fields(self._sheet.merged.get(row, []))["name"]
        if fields["bit"] and not UNUSED.fullmatch(merged_name):
            cause = f"{quoted(merged_name)} is merged over this row too"
            self._log.warning(f"{cause}, but names only its first bit", row)
        if UNUSED.fullmatch(fields["name"]) and re.fullmatch(r"[0-9 .,-]*", fields["bit"]):
            return  # a spare bit, or a range of them
        if NOT_A_NAME.fullmatch(fields["name"]):
            raise _bad_cell("name", fields["name"], "the name itself")

        above = self._context.above
        line = direction_in(above["direction"])
        if not line:
            raise _bad_cell("direction", above["direction"], "controls or indications")
        card = self._card_identity(line, row)
        if not is_a_word(above["word"]):
            raise _bad_cell("word", above["word"], "A or B")
        bit = number_in(fields["bit"], LAST_BIT)
        if bit is None:
            raise _bad_cell("bit", fields["bit"], "0 to 6")
        self._context.report_ambiguities(fields, row)
        if name := self._legible_name(fields["name"], row):
            word_and_bit = f"{above['word'].upper()}{bit}"
            entry = BookEntry(line, card, word_and_bit, name, self._where, row, terminal)
            self._book.entries.append(entry)

    def _card_identity(self, line: str, row: int) -> int:
        """Return the identity of the card that is in force, which may be given by its position."""
        card = self._context.above["card"]
        numbering = self._context.title_numbering or self._heading_numbering
        if self._position_note and not numbering:
            note_row, note = self._position_note
            cause = f"{quoted(note)} was taken for a note, and the cards for identities"
            self._log.warning(f"{cause}; head their column Position, or else Identity", note_row)
        self._position_note = None
        text = self._positions.identity(line, card, numbering, self._where, row)
        identity = number_in(text, LAST_IDENTITY)
        if identity is not None:
            return identity
        if numbering == POSITION:
            raise _bad_cell("card", text, f"its position, and give the site {line}.positions")
        raise _bad_cell("card", card, "its identity, from 0 to 31")

    def _legible_name(self, name: str, row: int) -> str | None:
        """Return a name with any damage from its file's encoding undone, or None if it is lost."""
        cure = "save the file as CSV UTF-8, or as .xlsx"
        # A guess takes a file for Western European text, which seldom has four accents together.
        is_another_alphabet = self._sheet.guessed and re.search("[^ -~]{4}", name)
        if "\ufffd" in name or is_another_alphabet:
            cause = "this name is left out, for its letters cannot be read"
            self._log.serious_warning(f"{cause}; {cure}", row)
            return None
        if name.isascii():
            return name
        with contextlib.suppress(UnicodeError):  # it may be UTF-8 that was taken for Windows text
            name = name.encode("cp1252").decode()
            self._is_encoding_guessed = True
        has_warned = any("guessed" in warning.cause for warning in self._book.warnings)
        if self._is_encoding_guessed and not has_warned:  # one warning serves for the whole book
            cause = f"the file's encoding had to be guessed, so check {quoted(name)} and its like"
            self._log.warning(f"{cause}; {cure}", row)
        return name


def _cell_at(cells: list[str], index: int) -> str:
    """Return a row's cell, which is blank if the row stops short of it."""
    return cells[index] if index < len(cells) else ""


def _may_be_a_title(fields: dict[str, str]) -> bool:
    """Say whether a row of the table is worth reading as a title.

    Such a row has no bit, and has stray text in its column for the direction, card or word.
    """
    if is_like_a_bit(fields["bit"]):
        return False
    for key in CARRIED:
        cell = fields.get(key, "")
        if not means_as_above(cell) and not normalised(key, cell):
            return True
    return False


def _with_word_apart(fields: dict[str, str]) -> dict[str, str]:
    """Return a row's fields, with a bit like `A3` split into its word and its number."""
    match = WORD_AND_BIT.fullmatch(fields["bit"])
    if not match:
        return fields
    word, bit = match.groups()
    if is_a_word(fields.get("word", "")) and fields["word"].upper() != word.upper():
        raise InputError(f"the word is {fields['word']}, but the bit is {fields['bit']}")
    return fields | {"word": word, "bit": bit}


def _bad_cell(key: str, cell: str, wanted: str) -> InputError:
    state = f"is {quoted(cell)}" if cell else "is missing"
    return InputError(f"the {key} {state}; write {wanted}")
