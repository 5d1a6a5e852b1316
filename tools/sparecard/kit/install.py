"""Puts a role's files on a Pico, so that to be cut off at any moment does no harm.

Each file is copied beside the old one, and checked. Only then is card.json removed, the others
renamed, and the new card.json put in place. A rename is atomic on littlefs, and a card without
card.json shows a fault. So a card is always wholly old, wholly new, or plainly faulty.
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

_RUNTIME = ("micropython", (1, 28, 0))
_BUILD = "RPI_PICO"
_CHUNK = 3072
# Another program's files that would run in place of ours, or before them.
_IN_THE_WAY = ("boot.py", "archive.py", "main.py", "bench.py", "selftest.py")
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
    def __init__(self, card: ConnectedCard) -> None:
        """The card must be at its raw REPL. It is refused if the firmware would not run on it."""
        self._card = card
        card.exec(_HELPERS)
        name, version, machine, build = card.eval(
            "[getattr(sys.implementation, n, '') for n in 'name version _machine _build'.split()]"
        )
        refuse_other_boards(card, machine)
        if (name, version[:3]) != _RUNTIME or any(version[3:]):
            found = f"{name} {'.'.join(map(str, version)).rstrip('.')} on {machine!a}"
            cure = (
                "hold BOOTSEL as you plug in a plain Pico, and copy a file from `sparecard image`"
                " to it"
            )
            raise InputError(f"this is {found}, not MicroPython 1.28.0; {cure}", card.name)
        if build != _BUILD:
            cure = "use a plain Raspberry Pi Pico, with a file from `sparecard image`"
            raise InputError(f"this is {machine!a}, and not {_BUILD}; {cure}", card.name)

    def settings(self, role: str) -> dict[str, int]:
        """Those that it has for this role, or had before a flash that was cut."""
        old_role, settings = self.role_and_settings()
        return settings if old_role == role else {}

    def role_and_settings(self) -> tuple[str, dict[str, int]]:
        """Read what it has, or had before a flash that was cut. A bare Pico's are empty."""
        for name in (SETTINGS_FILE, SETTINGS_FILE + ".new"):
            with suppress(ConfigError):
                return card_file.loads(self._card.eval(f"head({name!r})"))
        return "", {}

    def install(
        self, files: Mapping[str, bytes], progress: Callable[[int, int], object]
    ) -> dict[str, str]:
        """Returns the new name of each file of another program's that has been put aside."""
        card = self._card
        there = card.eval("os.listdir()")
        aside = {name: _free_name(name, there) for name in self._foreign(there)}
        stale = [
            name for name in files if name != SETTINGS_FILE and not self._holds(name, files[name])
        ]
        if stale or aside or not self._holds(SETTINGS_FILE, files[SETTINGS_FILE]):
            stale.append(SETTINGS_FILE)
        total, done = sum(len(files[name]) for name in stale), 0
        for name in stale:
            self._copy(name + ".new", files[name], lambda n, at=done: progress(at + n, total))  # type: ignore[misc]
            done += len(files[name])

        if stale and SETTINGS_FILE in there:
            card.exec(f"os.remove({SETTINGS_FILE!r})")
        for old, new in (*aside.items(), *((name + ".new", name) for name in stale)):
            card.exec(f"os.rename({old!r}, {new!r})")
        for name in files:
            self._verify(name, files[name])
            if name + ".new" in there and name not in stale:
                card.exec(f"os.remove({name + '.new'!r})")
        return aside

    def _foreign(self, there: list[str]) -> list[str]:
        ours = "b'sparecard_pico' in head({!r})"
        return [n for n in _IN_THE_WAY if n in there and not self._card.eval(ours.format(n))]

    def _copy(self, name: str, content: bytes, progress: Callable[[int], object]) -> None:
        if self._holds(name, content):
            return
        self._card.exec(f"file = open({name!r}, 'wb')")
        for at in range(0, len(content), _CHUNK):
            self._card.exec(f"file.write(unpack({base64.b64encode(content[at : at + _CHUNK])!r}))")
            progress(min(at + _CHUNK, len(content)))
        self._card.exec("file.close()")
        self._verify(name, content)

    def _verify(self, name: str, content: bytes) -> None:
        if not self._holds(name, content):
            cure = "flash it again, and if that fails too use another Pico"
            raise InputError(
                f"{name} does not read back as it was written; {cure}", self._card.name
            )

    def _holds(self, name: str, content: bytes) -> bool:
        return bool(self._card.eval(f"digest({name!r})") == hashlib.sha256(content).hexdigest())


def _free_name(name: str, taken: list[str]) -> str:
    names = (f"{name}.old{number or ''}" for number in itertools.count())
    return next(name for name in names if name not in taken)
