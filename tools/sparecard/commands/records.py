"""How `bench` and `selftest` show their checks, and save their records.

A *record* is the JSON file that gives the result of each check that was made on one Pico.
"""

import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

import typer

from sparecard.errors import InputError
from sparecard.files.output import Output
from sparecard.kit.bench import RECORD, Check, Record
from sparecard_core.check_report import describe

RecordOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A new file for the record, in place of a dated one here."),
]


def refuse_if_there(path: Path | None, force: bool = False) -> None:
    """Refuse a record that could not be saved, before any card is stopped for the test."""
    # The dated name is not known until the card answers, so any new name here stands in for it.
    new_file_here = Path(f"{uuid.uuid4()}.json")
    try:
        Output(path or new_file_here, RECORD, force).check()
    except InputError as error:
        raise InputError(error.cause, str(path or "the record, in this folder")) from None


def path_for(command: str, record: Record) -> Path:
    """Return the dated name that a record has in the current folder, where --record gives none."""
    return Path(f"{command}-{record.pico}-{record.time:%Y%m%d-%H%M%S}.json")


def run_and_save(
    record: Record,
    checks: Iterable[Check],
    path: Path,
    show: Callable[[str], None],
    force: bool = False,
) -> None:
    """Make the checks one by one, and show the result of each.

    Iterating over `checks` makes each check and adds it to `record`. The record is saved after
    every one, so that a cable that is pulled loses none of it.
    """
    is_a_file = not Output(path, RECORD).is_stream()  # a pipe takes it only once, at the end
    if is_a_file:
        record.save(path, force)
    try:
        for check in checks:
            if is_a_file:
                record.save(path)
            for line in describe(check.as_json()):
                show(line)
    finally:
        record.save(path)
