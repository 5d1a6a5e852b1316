"""The one way in which a file is written. docs/files.md has the rules as a user meets them.

An ordinary file is made beside its final place and then renamed, so it is whole or as it was.
A pipe, a device or a name such as /dev/stdout is a stream. It holds nothing that could be lost,
so it is written as it stands.
"""

import errno
import io
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from sparecard.errors import InputError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_MOST_READ = 8 * 1024 * 1024  # of a file that is there, to tell its kind
_MOST_LINKS = 40
_ANY_WRITE_BIT = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@dataclass(frozen=True)
class FileKind:
    """One of the kinds of file that sparecard writes."""

    title: str  # such as "a listing that sparecard wrote"
    # It tells from a file's content whether that may be replaced unasked. A kind has none if its
    # files cannot be made again, as with a recording.
    recognises: Callable[[bytes], bool] | None = None


@dataclass(frozen=True)
class Output:
    """A file that is to be written. Every failure is an `InputError` that names it."""

    path: Path
    kind: FileKind
    force: bool = False  # whether a file of any other kind may be replaced

    def check(self, *inputs: Path | None) -> None:
        """Refuse now what would be refused later, so that no work is done in vain.

        `inputs` are the files that the command reads, which even `force` does not replace.
        """
        refuse_to_overwrite("writing it", self.path, *inputs)
        with self._explaining():
            if not self.is_stream():
                self._refuse_unless_replaceable()
                _Draft(self.path).discard()

    def is_stream(self) -> bool:
        """Tell whether it is a pipe or a device, which can be neither read back nor replaced."""
        with self._explaining():
            if _descriptor_named_by(self.path) is not None:
                return True
            there = _status(self.path)
        return there is not None and (stat.S_ISFIFO(there.st_mode) or stat.S_ISCHR(there.st_mode))

    def holds_its_kind(self) -> bool:
        """Tell whether an ordinary file of this kind is there now."""
        if self.kind.recognises is None or self.is_stream() or not os.path.isfile(self.path):
            return False
        with self._explaining(), self.path.open("rb") as file:
            return self.kind.recognises(file.read(_MOST_READ))

    def write(self, content: bytes | str) -> None:
        """Write it whole, or leave whatever was there."""
        write_together((self, content))

    @contextmanager
    def in_pieces(self) -> Iterator[TextIO]:
        """Open it for text that is too long to hold, and put it in place when the block ends.

        What has been written is kept even if an exception ends the block, unless a write failed.
        """
        with self._opened() as file:
            text = io.TextIOWrapper(io.BufferedWriter(file), "utf-8", "replace", newline="\n")
            try:
                yield text
            finally:
                if not file.has_failed:
                    text.flush()
                    file.sync()
                    file.commit()

    @contextmanager
    def growing(self, heading: str = "") -> Iterator[TextIO]:
        """Begin it with a heading, and open it for text that must outlast a crash.

        The caller flushes what it adds, and explains any `OSError` that comes of that.
        """
        is_stream = self.is_stream()
        if not is_stream:
            self.write(heading)
        with self._explaining():
            file = open(  # noqa: SIM115
                self.path, "a", encoding="ascii", newline="\n", opener=_open_as_it_is
            )
        try:
            if is_stream:
                with self._explaining():
                    print(heading, end="", file=file, flush=True)
            yield file
        finally:
            with suppress(OSError):  # all was flushed, or its failure has been reported
                file.close()

    @contextmanager
    def _opened(self) -> Iterator["_File"]:
        with self._explaining():
            if self.is_stream():
                file = _File(self.path, _open_as_it_is(self.path, os.O_WRONLY))
            else:
                self._refuse_unless_replaceable()
                file = _Draft(self.path)
        try:
            yield file
        finally:
            file.discard()

    def _refuse_unless_replaceable(self) -> None:
        there = _status(self.path)
        if there and stat.S_ISDIR(there.st_mode):
            raise self._error("cannot write it: it is a folder; give a file's name")
        if there and not stat.S_ISREG(there.st_mode):
            raise self._error("cannot write it: it is not an ordinary file; give another name")
        if there and _is_read_only(self.path):
            raise self._error("cannot write it: it is read-only; give another name")
        folder = Path(os.path.realpath(self.path)).parent
        # Windows marks folders read-only for its own purposes, and still lets them be written.
        if os.name != "nt" and _is_read_only(folder):
            raise self._error("cannot write it: its folder is read-only; give another place")
        if there and there.st_size and not (self.force or self.holds_its_kind()):
            if self.kind.recognises:
                cause = f"it is there already, and is not {self.kind.title}"
            else:
                cause = f"it is there already, and {self.kind.title} needs a new file"
            raise self._error(f"{cause}; give another name, or --force to replace it")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise _failure(self.path, error) from None
        except ValueError:
            raise self._error("cannot write it: no file can have this name") from None

    def _error(self, cause: str) -> InputError:
        return InputError(cause, str(self.path))


def write_together(*files: tuple[Output, bytes | str]) -> None:
    """Write files that belong together. None is replaced until all are on the disk."""
    with ExitStack() as stack:
        ready = []
        for output, content in files:
            file = stack.enter_context(output._opened())
            left = memoryview(
                content.encode(errors="replace") if isinstance(content, str) else content
            )
            while left:
                left = left[file.write(left) :]
            file.sync()
            ready.append(file)
        for file in ready:
            file.commit()


def refuse_to_overwrite(option: str, output: Path, *inputs: Path | None) -> None:
    """Refuse an output that is one of the inputs, by whatever name."""
    for path in inputs:
        with suppress(OSError, ValueError):  # then one is not there, and they cannot be the same
            if path and path.samefile(output):
                cause = f"{option} would overwrite this file, which the command reads"
                raise InputError(f"{cause}; give another name", str(path))


class _File(io.FileIO):
    """An open stream, whose failures name it and so are told from those of any other file."""

    def __init__(self, path: Path, descriptor: int) -> None:
        super().__init__(descriptor, "w")
        self._path = path  # as the user gave it
        self.has_failed = False

    def write(self, content: "ReadableBuffer", /) -> int:
        with self._noting_failure():
            return super().write(content)

    def sync(self) -> None:
        """Wait until all that was written is on the disk, if it is going to one."""

    def commit(self) -> None:
        """Make what was written final."""

    def discard(self) -> None:
        """Close it, and remove whatever was not made final."""
        with suppress(OSError):
            self.close()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.has_failed = True
            raise _failure(self._path, error) from None


class _Draft(_File):
    """A new file beside the one that a path leads to, whose place it takes when committed."""

    def __init__(self, path: Path) -> None:
        self._target = Path(os.path.realpath(path))
        # Its name is short, since the target's may be as long as a name can be.
        self._draft = self._target.with_name(f".sparecard-{os.urandom(4).hex()}.part")
        old = _status(self._target)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        super().__init__(path, os.open(self._draft, flags, 0o600 if old else 0o666))
        if old:
            # Only root may give a file away, and a FAT drive has neither owners nor modes.
            if hasattr(os, "chown"):
                for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                    with suppress(OSError):
                        os.chown(self._draft, owner, group)
            with suppress(OSError):
                os.chmod(self._draft, stat.S_IMODE(old.st_mode))

    def sync(self) -> None:
        with self._noting_failure():
            try:
                os.fsync(self.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # as on some shared drives
                    raise

    def commit(self) -> None:
        with self._noting_failure():
            self.close()  # Windows renames no file that is open
            os.replace(self._draft, self._target)

    def discard(self) -> None:
        super().discard()
        with suppress(OSError):
            self._draft.unlink()


def _failure(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write it: {error.strerror or error}", str(path))


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _is_read_only(path: Path) -> bool:
    """Look at its mode as well as at our rights, since root has the right to write anything."""
    return not (path.stat().st_mode & _ANY_WRITE_BIT and os.access(path, os.W_OK))


def _descriptor_named_by(path: Path | str) -> int | None:
    """Find which of our own open files a name such as /dev/stdout stands for, if any."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name) if os.path.lexists(path) else None
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _open_as_it_is(path: Path | str, flags: int) -> int:
    """Open a file without emptying it. One that the shell has opened keeps its position."""
    descriptor = _descriptor_named_by(path)
    if descriptor is not None:
        return os.dup(descriptor)
    return os.open(path, flags | getattr(os, "O_BINARY", 0), 0o666)
