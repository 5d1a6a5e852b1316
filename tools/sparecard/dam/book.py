"""Reads the bit allocation book, a spreadsheet that names each bit in use. See docs/book.md."""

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
    """Read every visible row, and record a problem for each that is faulty or repeats another.

    The site is needed only if the book gives cards by their positions in the rack.
    """
    book = Book()
    positions = Positions(site)
    has_headings = False
    sheets = every_sheet(path)
    for sheet in sheets:
        where = f"{path} [{printable(sheet.title)}]" if sheet.title else str(path)
        if not sheet.hidden:
            reader = SheetReader(sheet, where, book, positions)
            reader.read()
            has_headings = has_headings or reader.has_headings
            continue
        # A hidden sheet is read into a scrap book, only to learn whether it has a table.
        reader = SheetReader(sheet, where, Book(), Positions(site))
        reader.read()
        if reader.has_headings:
            book.warnings.append(InputError("this sheet is hidden, so it was not read", where))
    if not has_headings:
        cause = "no row has the headings; write one with Direction, Card, Word, Bit and Name"
        if any(sheet.hidden or sheet.hidden_columns or sheet.struck for sheet in sheets):
            cause += " (what is hidden or struck out is not read)"
        raise InputError(cause, str(path), 1)
    book.doubts += positions.serious_warnings()
    book.warnings += positions.warnings()
    book.problems += _duplicates(book.entries)
    return book


def load_book(site: Site | None, path: Path | None = None) -> Book:
    """Load the book at `path`, or else the site's own, or else an empty one.

    Its warnings are printed, and its first problem is raised as an `InputError`.
    """
    if site and not path:
        path = site.book_path()
    book = read_book(path, site) if path else Book()
    for warning in (*book.doubts, *book.warnings):  # first, for one may explain a problem
        print(f"warning: {warning}", file=sys.stderr)
    problems = list(book.problems)
    if site:
        problems += book.unmatched(site)
    if problems:
        problem = problems[0]
        cause = f"{problem.cause} (`sparecard check` lists every problem)"
        raise InputError(cause, problem.file, problem.line)
    return book


def _duplicates(entries: list[Entry]) -> Iterator[InputError]:
    """Yield a problem for each bit that is named twice, and each name that a line has twice."""
    by_place: dict[str, Entry] = {}
    by_name: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        earliest = by_place.setdefault(entry.place, entry)
        if earliest is not entry:
            taken = f"{quoted(earliest.name)}, in {earliest.seen_from(entry)}"
            yield entry.problem(f"{entry.place} is already {taken}; keep one")
            continue
        earliest = by_name.setdefault((entry.line, entry.name.lower()), entry)
        if earliest is not entry:
            taken = f"{earliest.place}, in {earliest.seen_from(entry)}"
            yield entry.problem(f"{quoted(entry.name)} is already {taken}; make the names differ")
