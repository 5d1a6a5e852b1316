"""How `bench` and `selftest` show their checks and keep their records."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

import typer

from sparecard.errors import InputError
from sparecard.kit.bench import Check, Record
from sparecard_core.check_report import describe

RecordOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A new file for the record, in place of a dated one here."),
]


def refuse_if_there(path: Path | None) -> None:
    if path and path.exists():
        raise InputError("it is there already; give a new name for the record", str(path))


def path_for(command: str, record: Record) -> Path:
    return Path(f"{command}-{record.pico}-{record.time:%Y%m%d-%H%M%S}.json")


def run_and_save(
    record: Record, checks: Iterable[Check], path: Path, show: Callable[[str], None]
) -> None:
    """Save the record as its checks add to it, so that a cable that is pulled loses none of it."""
    record.save(path)
    for check in checks:
        record.save(path)
        for line in describe(check.as_json()):
            show(line)
    record.save(path)
