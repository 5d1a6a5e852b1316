"""The one list of systems, and the way from a system's name to its modules.

A system is imported by its name, and one module at a time, so a command loads only what it uses.
"""

import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType

from sparecard.errors import InputError
from sparecard.manifest import Manifest

# Each is a package beside this file. The first is the default, where a file or a card names none.
NAMES: tuple[str, ...] = ("dam", "genisys", "e2")


def module_of(system: str, name: str) -> ModuleType:
    """Import one of a system's modules, such as `description` or `commands.options`."""
    return importlib.import_module(f"sparecard.{system}.{name}")


def manifests() -> dict[str, Manifest]:
    """Return each system's manifest by the system's name, in the order of `NAMES`."""
    return {system: module_of(system, "manifest").MANIFEST for system in NAMES}


def alternatives(words: Sequence[str], before_last: str = " or ") -> str:
    """Join words as in "A, B or C"."""
    *others, last = words
    return f"{', '.join(others)}{before_last}{last}" if others else last


def labels(is_meant: Callable[[Manifest], bool], with_article: bool = False) -> str:
    """Name the systems whose manifests pass `is_meant`, as in "A, B or C", for a message."""
    meant = [manifest for manifest in manifests().values() if is_meant(manifest)]
    names = alternatives([manifest.label for manifest in meant])
    return f"{meant[0].article} {names}" if with_article else names


def refuse_book(book: Path | None) -> None:
    """Refuse any --book, on behalf of a system that has no books."""
    if book:
        which = labels(lambda system: system.has_books, with_article=True)
        raise InputError(f"--book is for {which} site; this one has names of its own")
