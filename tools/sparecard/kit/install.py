"""Puts a role's files on a Pico, so that to be cut off at any moment does no harm.

Each file is copied beside the old one, and checked. Only then is card.json removed, the others
renamed, and the new card.json put in place. A rename is atomic on littlefs, and a card without
card.json shows a fault. So a card is always wholly old, wholly new, or plainly faulty.

A *role* is the job that a card's firmware does. card.json names it, and holds its settings.
"""

import base64
import hashlib
import itertools
from collections.abc import Callable, Mapping
from contextlib import suppress

from sparecard.errors import InputError
from sparecard.kit.board_model import refuse_other_boards
from sparecard.kit.card import ConnectedCard
from sparecard_core import ConfigError, card_file

SETTINGS_FILE = "card.json"

# The only MicroPython that the firmware runs on, as `sys.implementation` gives it.
_RUNTIME = ("micropython", (1, 28, 0))
_BUILD = "RPI_PICO"
_CHUNK = 3072  # bytes of a file that are sent in one statement
# Another program's files that would run in place of ours, or before them.
_IN_THE_WAY = ("boot.py", "archive.py", "main.py", "bench.py", "selftest.py")
# This runs on the card. `digest` gives a file's SHA-256, and `head` gives its first 4 kB.
_HELPERS = """
import os, sys
from binascii import a2b_base64 as unpack
from hashlib import sha256
def digest(name):
    try:
        with open(name, "rb") as file:
            total = sha256()
            while part := file.read(4096):
                total.update(part)
            return total.digest().hex()
    except OSError:
        return None
def head(name):
    try:
        with open(name, "rb") as file:
            return file.read(4096)
    except OSError:
        return b""
"""


class Installer:
    """Reads and replaces the files of one card, which must be at MicroPython's raw REPL."""

    def __init__(self, card: ConnectedCard) -> None:
        """Prepare the card, or raise InputError if the firmware would not run on it."""
        self._card = card
        card.exec(_HELPERS)
        name, version, machine, build = card.eval(
            "[getattr(sys.implementation, n, '') for n in 'name version _machine _build'.split()]"
        )
        refuse_other_boards(card, machine)
        is_preview = any(version[3:])  # a release has "" after its three numbers
        if (name, version[:3]) != _RUNTIME or is_preview:
            dotted_version = ".".join(map(str, version)).rstrip(".")
            running = f"{name} {dotted_version} on {machine!a}"
            cure = (
                "hold BOOTSEL as you plug in a plain Pico, and copy a file from `sparecard image`"
                " to it"
            )
            raise InputError(f"this is {running}, not MicroPython 1.28.0; {cure}", card.name)
        if build != _BUILD:
            cure = "use a plain Raspberry Pi Pico, with a file from `sparecard image`"
            raise InputError(f"this is {machine!a}, and not {_BUILD}; {cure}", card.name)

    def settings(self, role: str) -> dict[str, int]:
        """Return the card's settings if it has this role, and no settings if it has another."""
        old_role, settings = self.role_and_settings()
        return settings if old_role == role else {}

    def role_and_settings(self) -> tuple[str, dict[str, int]]:
        """Return the card's role and settings, which are both empty on a Pico that has none.

        If an installation was cut off once card.json had gone, they come from its replacement.
        """
        for name in (SETTINGS_FILE, _staged(SETTINGS_FILE)):
            with suppress(ConfigError):
                return card_file.loads(self._card.eval(f"head({name!r})"))
        return "", {}

    def install(
        self, files: Mapping[str, bytes], progress: Callable[[int, int], object]
    ) -> dict[str, str]:
        """Put these files on the card, copying only those that differ from the card's own.

        `progress` is given the bytes copied so far, and the bytes in all. Another program's files
        may have to be put aside. Return the new name of each of those, by its old name.
        """
        card = self._card
        listing = card.eval("os.listdir()")
        put_aside = {name: _backup_name(name, listing) for name in self._foreign_files(listing)}
        to_copy = [
            name for name in files if name != SETTINGS_FILE and not self._holds(name, files[name])
        ]
        # Whatever else changes, card.json is replaced too, and last.
        if to_copy or put_aside or not self._holds(SETTINGS_FILE, files[SETTINGS_FILE]):
            to_copy.append(SETTINGS_FILE)
        self._stage({name: files[name] for name in to_copy}, progress)

        # From here until the last rename, the card has no card.json.
        if to_copy and SETTINGS_FILE in listing:
            card.exec(f"os.remove({SETTINGS_FILE!r})")
        for name, backup in put_aside.items():
            card.exec(f"os.rename({name!r}, {backup!r})")
        for name in to_copy:
            card.exec(f"os.rename({_staged(name)!r}, {name!r})")

        for name in files:
            self._verify(name, files[name])
            is_left_over = _staged(name) in listing and name not in to_copy
            if is_left_over:  # from an installation that was cut off
                card.exec(f"os.remove({_staged(name)!r})")
        return put_aside

    def _foreign_files(self, listing: list[str]) -> list[str]:
        """Return the names of another program's files that are in the way of ours."""
        return [name for name in _IN_THE_WAY if name in listing and not self._is_ours(name)]

    def _is_ours(self, name: str) -> bool:
        """Say whether a file on the card is ours, by whether it names the firmware's package."""
        return bool(self._card.eval(f"b'sparecard_pico' in head({name!r})"))

    def _stage(self, files: Mapping[str, bytes], progress: Callable[[int, int], object]) -> None:
        """Copy each file to the card under its staged name, which leaves the old file in use."""
        total = sum(len(content) for content in files.values())
        done = 0  # bytes, in the files before the one that is being copied

        def file_progress(copied: int) -> None:
            progress(done + copied, total)

        for name, content in files.items():
            self._copy(_staged(name), content, file_progress)
            done += len(content)

    def _copy(self, name: str, content: bytes, progress: Callable[[int], object]) -> None:
        """Write one file and verify it, unless an earlier attempt has left it there whole."""
        if self._holds(name, content):
            return
        self._card.exec(f"file = open({name!r}, 'wb')")
        for start in range(0, len(content), _CHUNK):
            chunk = content[start : start + _CHUNK]
            self._card.exec(f"file.write(unpack({base64.b64encode(chunk)!r}))")
            progress(start + len(chunk))
        self._card.exec("file.close()")
        self._verify(name, content)

    def _verify(self, name: str, content: bytes) -> None:
        """Raise InputError unless the card has a file with this name and content."""
        if not self._holds(name, content):
            cure = "flash it again, and if that fails too use another Pico"
            raise InputError(
                f"{name} does not read back as it was written; {cure}", self._card.name
            )

    def _holds(self, name: str, content: bytes) -> bool:
        """Say whether the card has a file with this name and content, going by its SHA-256."""
        return bool(self._card.eval(f"digest({name!r})") == hashlib.sha256(content).hexdigest())


def _staged(name: str) -> str:
    """Return the name under which a new file waits beside the old one."""
    return name + ".new"


def _backup_name(name: str, taken: list[str]) -> str:
    """Return the first of NAME.old, NAME.old1, NAME.old2 and so on that is not taken."""
    candidates = (f"{name}.old{number or ''}" for number in itertools.count())
    return next(candidate for candidate in candidates if candidate not in taken)
