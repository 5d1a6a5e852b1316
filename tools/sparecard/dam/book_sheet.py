"""Reads one sheet of a book, row by row, as a person would."""

import contextlib
import re
from itertools import zip_longest

from sparecard.dam.book_columns import columns_in, plain_heading, terminal_columns
from sparecard.dam.book_entries import Book, BookEntry
from sparecard.dam.book_positions import POSITION, Positions, numbering_in
from sparecard.dam.book_titles import read_title
from sparecard.dam.book_unseen import unseen_parts
from sparecard.errors import InputError, quoted
from sparecard.files.sheets import Sheet

_OF_POSITIONS = re.compile(r"\bcards?\b.*\b(position|slot)s?\b", re.IGNORECASE)
_DIRECTIONS = {"controls": r"controls?|ctr?l|c", "indications": r"indications?|indn?|i"}
_DITTO = ("", '"', "''", "do", "do.", "ditto", "\u3003", "\u201d")
_CARRIED = ("direction", "card", "word")  # a row may take these from above
_WORD_AND_BIT = re.compile(r"([ab])[ .-]?([0-9]+)", re.IGNORECASE)
_LIKE_A_TITLE = 4  # words at most
_NO_NAME = re.compile(r'=.*|#[A-Z/0]+[!?]?|"|ditto')  # a formula, its error, or a ditto
_UNUSED = re.compile(r"\(?(spare|unused|not used|n/a|[-\u2013\u2014]*)[.)]?", re.IGNORECASE)


def _direction_of(cell: str) -> str:
    said = cell.lower().rstrip(".")
    return next((line for line, forms in _DIRECTIONS.items() if re.fullmatch(forms, said)), "")


def _is_like_an_entry(cells: list[str]) -> bool:
    has_a_word = any(re.fullmatch(r"[ab][ .-]?[0-6]?", cell.lower()) for cell in cells)
    return has_a_word and any(cell.isdigit() for cell in cells) and sum(map(bool, cells)) > 2


def _tidied(key: str, cell: str) -> str:
    """Or nothing, if that is no direction, card or word."""
    if key == "card":
        return "" if (card := _number(cell, 31)) is None else str(card)
    return (
        _direction_of(cell) if key == "direction" else cell.upper() * (cell.upper() in ("A", "B"))
    )


def _placing(given: dict[str, str]) -> dict[str, str]:
    """Give the direction, the card and the word that a row has of its own."""
    if found := _WORD_AND_BIT.fullmatch(given["bit"]):
        given = given | {"word": found[1]}
    return {key: given[key] for key in _CARRIED if given.get(key, "").lower() not in _DITTO}


def _differ(key: str, one: str, other: str) -> bool:
    return (_tidied(key, one) or one) != (_tidied(key, other) or other)


class SheetReader:
    def __init__(self, sheet: Sheet, where: str, book: Book, positions: Positions) -> None:
        self.headed = False
        self._columns: dict[str, int] = {}
        self._width = 0
        self._headings: tuple[int, list[str]] = 0, []  # the latest, with their row's number
        self._position_note: tuple[int, str] | None = None  # above them, on how cards are numbered
        self._sheet, self._where, self._book = sheet, where, book
        self._above = dict.fromkeys(_CARRIED, "")  # what a blank or ditto stands for
        self._notes: dict[str, tuple[int, str, set[str]]] = {}  # that speak of one of those
        self._unread: tuple[int, str] | None = None  # a row that looks like some other title
        # For any of those, a row that is hidden or struck out and gives it, and what to say of it.
        self._unsure: dict[str, tuple[int, str]] = {}
        self._borrowed: set[str] = set()  # those that only such a row has given
        self._positions = positions
        self._heading_numbering = ""  # whether the cards are identities or positions, if it says
        self._title_numbering = ""  # likewise, while the card above is a title's
        self._terminals: dict[int, str] = {}  # as `terminal_columns` gives them
        self._last_terminals: dict[int, str] = {}  # what a ditto stands for in each
        self._guessed = sheet.guessed
        self._take_title(sheet.title, 1, among_rows=False)

    def read(self) -> None:
        sheet, unread = self._sheet, []
        rows = dict(sheet.rows)
        for number in sorted({*rows, *sheet.hidden_rows, *sheet.struck}):
            cells = rows.get(number, [])
            try:
                if number in sheet.hidden_rows:
                    self._take_hidden(sheet.hidden_rows[number], number)
                elif number in sheet.struck and self._take_struck(cells, number):
                    continue
                elif not self._take_headings(self._with_headings_above(cells, number), number):
                    unread += [number] * (not self.headed and _is_like_an_entry(cells))
                    self._book.entries += self._row(cells, number)
            except InputError as error:
                self._book.problems.append(InputError(error.cause, self._where, number))
        wide = [number for number, cells in self._sheet.rows if sum(map(bool, cells)) > 2]
        pairs = [number for number, cells in self._sheet.rows if sum(map(bool, cells)) > 1]
        if not self.headed and (unread or wide[1:] or (pairs and self._above["direction"])):
            self._doubt(
                "this sheet was not read, for no row has the headings Card, Bit and Name", pairs[0]
            )
        elif unread:
            self._doubt("this row was not read, for it is above the headings", unread[0])
        if self.headed or any(map(_is_like_an_entry, sheet.hidden_rows.values())):
            self._book.warnings += unseen_parts(sheet, self._where)

    def _doubt(self, cause: str, number: int) -> None:
        self._book.doubts.append(InputError(cause, self._where, number))

    def _warn(self, cause: str, number: int) -> None:
        self._book.warnings.append(InputError(cause, self._where, number))

    def _given(self, cells: list[str]) -> dict[str, str]:
        return {key: "".join(cells[at : at + 1]) for key, at in self._columns.items()}

    def _take_hidden(self, cells: list[str], number: int) -> None:
        """Take from a hidden row only what no row that is seen has given."""
        if not columns_in(cells):
            self._take_unseen(cells, number, "hidden")
        elif not self._columns:
            self._take_headings(cells, number)

    def _take_unseen(self, cells: list[str], number: int, why: str) -> None:
        """Note the direction, the card or the word of a row that is not to be read."""
        given = self._given(cells)
        gives = _placing(given) if given else {}
        if not _is_a_bit(given.get("bit", "")):
            title = read_title(", ".join(filter(None, cells)), bool(given))
            gives = {key: cell for key, cell in gives.items() if _tidied(key, cell)} | title.gives
        for key, value in gives.items():
            if key in self._borrowed or not self._above[key]:
                self._above[key] = value
                self._borrowed.add(key)
                self._unsure[key] = number, f"this row is {why}, but row {{}} takes its {key}"
            elif _differ(key, value, self._above[key]):
                self._unsure[key] = (
                    number,
                    f"this row is {why}, so row {{}} does not take its {key}",
                )
            else:
                self._unsure.pop(key, None)

    def _take_struck(self, cells: list[str], number: int) -> bool:
        """Take a row that has cells struck out. False if what is left of it is still to be read."""
        struck = self._sheet.struck[number]
        whole = [live or gone for live, gone in zip_longest(cells, struck, fillvalue="")]
        given, gone = self._given(whole), self._given(struck)
        if _is_a_bit(given.get("bit", "")):
            if keys := [key for key, cell in gone.items() if cell]:
                self._leave_out(given, keys, number)
            return bool(keys)
        text = ", ".join(filter(None, struck))
        self._warn(f"{quoted(text)} is struck out, so it is left out", number)
        if not columns_in(whole):
            self._take_unseen(struck, number, "struck out")
        return not cells

    def _leave_out(self, given: dict[str, str], struck: list[str], number: int) -> None:
        """Withdraw a bit. A person still sees where it was, so it places the rows below."""
        for key, value in _placing(given).items():
            is_struck = key in struck or (key == "word" and "bit" in struck and not given.get(key))
            if not is_struck:
                self._settle(key)
            elif self._above[key] and _differ(key, value, self._above[key]):
                self._unsure[key] = number, f"this row is struck out, but row {{}} takes its {key}"
            self._above[key] = value
        name = given["name"]
        if _UNUSED.fullmatch(name):
            return
        if "name" in struck:
            self._warn(f"{quoted(name)} is struck out, so it is left out", number)
        else:
            self._doubt(f"{quoted(name)} is left out, for its {struck[0]} is struck out", number)

    def _settle(self, key: str) -> None:
        """Note that a row that is seen has given the direction, the card or the word."""
        self._unsure.pop(key, None)
        self._borrowed.discard(key)
        if key == "card":
            self._title_numbering = ""

    def _row(self, cells: list[str], number: int) -> list[BookEntry]:
        given = self._given(cells)
        others = [cell for at, cell in enumerate(cells) if at not in self._columns.values()]
        filled = list(filter(None, cells))
        if not self._columns:
            text = " ".join(filled)
            if not self._take_title(text, number, among_rows=False) and _OF_POSITIONS.search(text):
                self._position_note = number, text
            return []
        if any(cells[self._width :]) and not self._sheet.title:
            raise InputError("it has more cells than the headings; put quotes round a name's comma")
        if not filled[1:] and self._take_lone_cell(cells[0], given, filled[0], number):
            return []
        if not _is_a_bit(given["bit"]):
            titles = [given[k] for k in self._above if not self._suits(k, given.get(k, ""))]
            if titles and self._take_title(", ".join(filled), number):
                return []
        for cell in others:
            if not given["bit"] or re.fullmatch("(control|indication)s?", cell.lower()):
                self._take_note(cell, number)
        return self._entry(given, self._terminal(cells, number), number)

    def _terminal(self, cells: list[str], number: int) -> str:
        merged, parts = self._sheet.merged.get(number, []), []
        for at, qualifier in self._terminals.items():
            cell = "".join(cells[at : at + 1]) or "".join(merged[at : at + 1])
            if cell and cell.lower() in _DITTO:
                cell = self._last_terminals.get(at, "")
            self._last_terminals[at] = cell
            if not (_UNUSED.fullmatch(cell) or _NO_NAME.fullmatch(cell)):
                parts.append(f"{qualifier} {cell}".strip())
        return ", ".join(parts)

    def _suits(self, key: str, cell: str) -> bool:
        return cell.lower() in _DITTO or bool(_tidied(key, cell))

    def _take_title(self, text: str, number: int, among_rows: bool = True) -> bool:
        gives, mentions, is_loose = read_title(text, among_rows, bool(self._above["direction"]))
        if is_loose and among_rows:
            said = " and ".join(f"the {key} {value}" for key, value in gives.items())
            self._warn(f"{quoted(text)} was taken for a title, which gives {said}", number)
        if gives or mentions:
            self._unread = None
        for key in self._above:
            if key in gives:  # and those after it must be given afresh
                later = list(self._above)[list(self._above).index(key) :]
                self._above |= dict.fromkeys(later, "") | {key: gives[key]}
                self._notes.pop(key, None)
                for reset in later:
                    self._settle(reset)
        if "card" in gives:
            self._title_numbering = numbering_in(text)
        self._notes |= {key: (number, text, values) for key, values in mentions.items()}
        return bool(gives)

    def _take_note(self, text: str, number: int) -> None:
        gives, mentions, _ = read_title(text, among_rows=True)
        mentions |= {key: {value} for key, value in gives.items()}
        self._notes |= {key: (number, text, values) for key, values in mentions.items()}

    def _take_lone_cell(self, first: str, given: dict[str, str], text: str, number: int) -> bool:
        """A section's title, or a note. False if it is a row of the table after all."""
        if not (first or any(given.values())):  # it is in a column of notes
            self._take_note(text, number)
            return True
        if self._take_title(_direction_of(given.get("direction", "")) or text, number):
            return True
        is_placed = given["card"].isdigit() or self._is_word(given) or _is_a_bit(given["bit"])
        if given["name"] or is_placed:
            return False
        if len(text.split()) <= _LIKE_A_TITLE and not self._notes:
            self._unread = number, text
        return True

    def _heed_notes(self, given: dict[str, str], row: int) -> None:
        for key, (number, text, values) in self._notes.items():
            taken = _tidied(key, self._above[key])
            if given.get(key, "").lower() in _DITTO and taken not in values:
                cause = f"{quoted(text)} was taken for a note, so row {row} keeps the {key} {taken}"
                self._doubt(f"{cause}; write the {key} in that row", number)
        if self._unread and any(given.get(key, "").lower() in _DITTO for key in self._above):
            cause = f"{quoted(self._unread[1])} was taken for a note, and does not move row {row}"
            self._warn(cause, self._unread[0])
        for key, (number, cause) in self._unsure.items():
            self._doubt(f"{cause.format(row)}; write the {key} in that row", number)
        self._notes, self._unread, self._unsure = {}, None, {}

    def _name(self, name: str, number: int) -> str | None:
        """None if it cannot be known."""
        doubt = "save the file as CSV UTF-8, or as .xlsx"
        is_another_alphabet = self._sheet.guessed and re.search("[^ -~]{4}", name)
        if "\ufffd" in name or is_another_alphabet:
            self._doubt(f"this name is left out, for its letters cannot be read; {doubt}", number)
            return None
        if name.isascii():
            return name
        with contextlib.suppress(UnicodeError):  # UTF-8 that was once taken for Windows text
            name, self._guessed = name.encode("cp1252").decode(), True
        if self._guessed and not any("guessed" in one.cause for one in self._book.warnings):
            cause = f"the file's encoding had to be guessed, so check {quoted(name)} and its like"
            self._warn(f"{cause}; {doubt}", number)
        return name

    def _is_word(self, given: dict[str, str]) -> bool:
        return given.get("word", "").upper() in ("A", "B")

    def _with_headings_above(self, cells: list[str], number: int) -> list[str]:
        """Complete a second row of headings, such as `Position` under `Card`, from the first."""
        above, headings = self._headings
        is_second = number == above + 1 and not re.search("[0-9]", "".join(cells))
        if not (headings and is_second and numbering_in(self._given(cells).get("card", ""))):
            return cells
        return [
            lower if numbering_in(lower) else upper or lower
            for upper, lower in zip_longest(headings, cells, fillvalue="")
        ]

    def _take_headings(self, cells: list[str], number: int) -> bool:
        if not (columns := columns_in(cells)):
            return False
        plain = list(map(plain_heading, cells))
        self.headed, self._columns, self._width = True, {}, len(cells)
        if "name" not in columns:
            raise InputError("these headings have no Name; call the column of names that")
        if plain.count(plain[columns["bit"]]) > 1:
            raise InputError("tables are side by side here; put each below the other")
        self._columns, self._headings = columns, (number, cells)
        for column in columns.values():
            if plain.count(plain[column]) > 1:
                cause = f"several columns are headed {quoted(cells[column])}"
                self._warn(f"{cause}, and only the first is read", number)
        self._heading_numbering = numbering_in(plain[columns["card"]])
        self._terminals, self._last_terminals = terminal_columns(cells), {}
        return True

    def _entry(self, given: dict[str, str], terminal: str, number: int) -> list[BookEntry]:
        above = self._above
        if found := _WORD_AND_BIT.fullmatch(given["bit"]):
            if self._is_word(given) and given["word"].upper() != found[1].upper():
                raise InputError(f"the word is {given['word']}, but the bit is {given['bit']}")
            given["word"], given["bit"] = found.groups()
        for key, value in _placing(given).items():
            above[key] = value
            self._settle(key)
        merged = self._given(self._sheet.merged.get(number, []))["name"]
        if given["bit"] and not _UNUSED.fullmatch(merged):
            cause = f"{quoted(merged)} is merged over this row too, but names only its first bit"
            self._warn(cause, number)
        if _UNUSED.fullmatch(given["name"]) and re.fullmatch(r"[0-9 .,-]*", given["bit"]):
            return []
        if _NO_NAME.fullmatch(given["name"]):
            raise _bad("name", given["name"], "the name itself")

        if not (line := _direction_of(above["direction"])):
            raise _bad("direction", above["direction"], "controls or indications")
        numbering = self._title_numbering or self._heading_numbering
        if self._position_note and not numbering:
            row, note = self._position_note
            cause = f"{quoted(note)} was taken for a note, and the cards for identities"
            self._warn(f"{cause}; head their column Position, or else Identity", row)
        self._position_note = None
        identity = self._positions.identity(line, above["card"], numbering, self._where, number)
        if (card := _number(identity, 31)) is None:
            if numbering == POSITION:
                raise _bad("card", identity, f"its position, and give the site {line}.positions")
            raise _bad("card", above["card"], "its identity, from 0 to 31")
        if above["word"].upper() not in ("A", "B"):
            raise _bad("word", above["word"], "A or B")
        if (bit := _number(given["bit"], 6)) is None:
            raise _bad("bit", given["bit"], "0 to 6")
        self._heed_notes(given, number)
        name, place = self._name(given["name"], number), f"{above['word'].upper()}{bit}"
        return [BookEntry(line, card, place, name, self._where, number, terminal)] if name else []


def _is_a_bit(cell: str) -> bool:
    return bool(re.fullmatch(r"'?[ab]?[ .-]?[0-9][0-9 .,-]*", cell.lower()))


def _number(text: str, greatest: int) -> int | None:
    found = re.fullmatch(r"(?i)(?:'|card ?|bit ?)?([0-9]{1,3})([.,]0+)?", text)
    return int(found[1]) if found and int(found[1]) <= greatest else None


def _bad(column: str, said: str, wanted: str) -> InputError:
    found = f"is {quoted(said)}" if said else "is missing"
    return InputError(f"the {column} {found}; write {wanted}")
