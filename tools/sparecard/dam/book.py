"""The bit allocation book: a name for each bit that is in use. See docs/book.md."""

import sys
from collections.abc import Iterator
from pathlib import Path

from sparecard.dam.book_entries import Book as Book
from sparecard.dam.book_entries import BookEntry as Entry
from sparecard.dam.book_positions import Positions
from sparecard.dam.book_sheet import SheetReader
from sparecard.dam.site import Site
from sparecard.errors import InputError, quoted
from sparecard.files.sheets import every_sheet
from sparecard.files.textfile import printable


def read_book(path: Path, site: Site | None = None) -> Book:
    """Read every row that is seen, with a problem for each that is faulty or repeats another.

    The site is needed only for its cards' positions.
    """
    book, positions, headed = Book(), Positions(site), False
    sheets = every_sheet(path)
    for sheet in sheets:
        where = f"{path} [{printable(sheet.title)}]" if sheet.title else str(path)
        results = (Book(), Positions(site)) if sheet.hidden else (book, positions)
        reader = SheetReader(sheet, where, *results)
        reader.read()
        if not sheet.hidden:
            headed = headed or reader.headed
        elif reader.headed:
            book.warnings.append(InputError("this sheet is hidden, so it was not read", where))
    if not headed:
        cause = "no row has the headings; write one with Direction, Card, Word, Bit and Name"
        if any(sheet.hidden or sheet.hidden_columns or sheet.struck for sheet in sheets):
            cause += " (what is hidden or struck out is not read)"
        raise InputError(cause, str(path), 1)
    book.doubts += positions.doubts()
    book.warnings += positions.warnings()
    book.problems += _duplicates(book.entries)
    return book


def load_book(site: Site | None, path: Path | None = None) -> Book:
    """That book, or else the site's own if it has one. It is refused if it has any problem."""
    path = path or (site.book_path() if site else None)
    book = read_book(path, site) if path else Book()
    for remark in (*book.doubts, *book.warnings):  # first, for one may explain a problem
        print(f"warning: {remark}", file=sys.stderr)
    for problem in (*book.problems, *(book.unmatched(site) if site else ())):
        cause = f"{problem.cause} (`sparecard check` lists every problem)"
        raise InputError(cause, problem.file, problem.line)
    return book


def _duplicates(entries: list[Entry]) -> Iterator[InputError]:
    places: dict[str, Entry] = {}
    names: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        if (first := places.setdefault(entry.place, entry)) is not entry:
            taken = f"{quoted(first.name)}, in {first.seen_from(entry)}"
            yield entry.problem(f"{entry.place} is already {taken}; keep one")
        elif (first := names.setdefault((entry.line, entry.name.lower()), entry)) is not entry:
            taken = f"{first.place}, in {first.seen_from(entry)}"
            yield entry.problem(f"{quoted(entry.name)} is already {taken}; make the names differ")
