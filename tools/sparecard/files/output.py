"""The one way in which a file is written. docs/files.md has the rules as a user meets them.

An ordinary file is written as a *draft* beside its final place and then renamed, so it is either
complete or as it was. A pipe, a device or a name such as /dev/stdout is a *stream*. It holds
nothing that could be lost, so it is written directly.

A file that is there already is replaced only if it is empty, or is of the kind being written, or
the user has given --force.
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

_MOST_READ = 8 * 1024 * 1024  # bytes of an existing file that are read to tell its kind
_MOST_LINKS = 40  # symbolic links that are followed in a row, as on Linux
_UNCHANGED = -1  # as an owner or a group for `os.chown`
_ANY_WRITE_BIT = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


@dataclass(frozen=True)
class FileKind:
    """One of the kinds of file that sparecard writes."""

    title: str  # such as "a listing that sparecard wrote"
    # Says whether a file's content is of this kind, and so may be replaced without --force. It is
    # None for a kind whose files cannot be made again, such as a recording.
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
                _Draft(self.path).discard()  # to prove that a file can be made there

    def is_stream(self) -> bool:
        """Say whether the path is a pipe or a device, which cannot be read back or replaced."""
        with self._explaining():
            if _descriptor_named_by(self.path) is not None:
                return True
            existing = _stat_or_none(self.path)
        if existing is None:
            return False
        return stat.S_ISFIFO(existing.st_mode) or stat.S_ISCHR(existing.st_mode)

    def holds_its_kind(self) -> bool:
        """Say whether an ordinary file of this kind is at the path now."""
        if self.kind.recognises is None or self.is_stream() or not os.path.isfile(self.path):
            return False
        with self._explaining(), self.path.open("rb") as file:
            return self.kind.recognises(file.read(_MOST_READ))

    def write(self, content: bytes | str) -> None:
        """Write the whole file, or on a failure leave whatever was there."""
        write_together((self, content))

    @contextmanager
    def in_pieces(self) -> Iterator[TextIO]:
        """Open the file for text that is too long to hold, and put it in place as the block ends.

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
        """Put the file in place with only a heading, and open it to append text as that comes.

        This is for text that must outlast a crash. The caller flushes what it adds, and explains
        any `OSError` that comes of that.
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
    def _opened(self) -> Iterator["_OpenFile"]:
        """Open the stream or a draft. Whatever the block does not commit is discarded."""
        with self._explaining():
            if self.is_stream():
                file = _OpenFile(self.path, _open_as_it_is(self.path, os.O_WRONLY))
            else:
                self._refuse_unless_replaceable()
                file = _Draft(self.path)
        try:
            yield file
        finally:
            file.discard()

    def _refuse_unless_replaceable(self) -> None:
        """Refuse a path that cannot be written, or that has a file which the user may want."""
        existing = _stat_or_none(self.path)
        if existing and stat.S_ISDIR(existing.st_mode):
            raise self._error("cannot write it: it is a folder; give a file's name")
        if existing and not stat.S_ISREG(existing.st_mode):
            raise self._error("cannot write it: it is not an ordinary file; give another name")
        if existing and _is_read_only(self.path):
            raise self._error("cannot write it: it is read-only; give another name")
        folder = Path(os.path.realpath(self.path)).parent
        # Windows marks folders read-only for its own purposes, and still lets them be written.
        if os.name != "nt" and _is_read_only(folder):
            raise self._error("cannot write it: its folder is read-only; give another place")
        has_content = existing is not None and existing.st_size > 0
        if has_content and not (self.force or self.holds_its_kind()):
            if self.kind.recognises:
                cause = f"it is there already, and is not {self.kind.title}"
            else:
                cause = f"it is there already, and {self.kind.title} needs a new file"
            raise self._error(f"{cause}; give another name, or --force to replace it")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Turn a failure in the block into an `InputError` that names the file."""
        try:
            yield
        except OSError as error:
            raise _failure(self.path, error) from None
        except ValueError:  # as for a name with a NUL in it
            raise self._error("cannot write it: no file can have this name") from None

    def _error(self, cause: str) -> InputError:
        return InputError(cause, str(self.path))


def write_together(*files: tuple[Output, bytes | str]) -> None:
    """Write files that belong together. None is replaced until all are on the disk."""
    with ExitStack() as stack:
        ready = []
        for output, content in files:
            file = stack.enter_context(output._opened())
            encoded = content.encode(errors="replace") if isinstance(content, str) else content
            unwritten = memoryview(encoded)
            while unwritten:  # a raw file may take only a part at each write
                count = file.write(unwritten)
                unwritten = unwritten[count:]
            file.sync()
            ready.append(file)
        for file in ready:
            file.commit()


def refuse_to_overwrite(option: str, output: Path, *inputs: Path | None) -> None:
    """Refuse an output that is one of the inputs, by whatever name.

    `option` begins the message, and says what would have overwritten the file.
    """
    for path in inputs:
        with suppress(OSError, ValueError):  # then one is not there, and they cannot be the same
            if path and path.samefile(output):
                cause = f"{option} would overwrite this file, which the command reads"
                raise InputError(f"{cause}; give another name", str(path))


class _OpenFile(io.FileIO):
    """An open output, whose failures name it and so are told from those of any other file.

    This class serves a stream, which has nothing to sync or to commit. `_Draft` does both.
    """

    def __init__(self, path: Path, descriptor: int) -> None:
        super().__init__(descriptor, "w")
        self._path = path  # as the user gave it
        self.has_failed = False  # once a write, a sync or a commit has

    def write(self, content: "ReadableBuffer", /) -> int:
        with self._noting_failure():
            return super().write(content)

    def sync(self) -> None:
        """Wait until all that was written is on the disk, if the file is on one."""

    def commit(self) -> None:
        """Make what was written final."""

    def discard(self) -> None:
        """Close the file, and remove whatever was not made final."""
        with suppress(OSError):
            self.close()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        """Set `has_failed` on a failure in the block, and raise that as an `InputError`."""
        try:
            yield
        except OSError as error:
            self.has_failed = True
            raise _failure(self._path, error) from None


class _Draft(_OpenFile):
    """A new file beside the one that a path leads to, whose place it takes when committed."""

    def __init__(self, path: Path) -> None:
        self._target = Path(os.path.realpath(path))  # so a link is followed, and is not replaced
        # Its name is short, since the target's may be as long as a name can be.
        self._draft = self._target.with_name(f".sparecard-{os.urandom(4).hex()}.part")
        old = _stat_or_none(self._target)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        mode = 0o600 if old else 0o666  # private, until it has the old file's permissions
        super().__init__(path, os.open(self._draft, flags, mode))
        if old:
            self._copy_permissions(old)

    def _copy_permissions(self, old: os.stat_result) -> None:
        """Give the draft the group, the owner and the mode of the old file, as far as is allowed.

        Only root may give a file away, and a FAT drive has neither owners nor modes.
        """
        if hasattr(os, "chown"):
            with suppress(OSError):
                os.chown(self._draft, _UNCHANGED, old.st_gid)
            with suppress(OSError):
                os.chown(self._draft, old.st_uid, _UNCHANGED)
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


def _stat_or_none(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _is_read_only(path: Path) -> bool:
    """Say whether a file or a folder is not to be written.

    Its mode counts as well as our rights, since root has the right to write anything.
    """
    is_marked_writable = path.stat().st_mode & _ANY_WRITE_BIT
    return not (is_marked_writable and os.access(path, os.W_OK))


def _descriptor_named_by(path: Path | str) -> int | None:
    """Return the descriptor of ours that a name such as /dev/stdout leads to, or None if none.

    Links are followed one at a time, since resolving them all would go on past /dev/fd.
    """
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name) if os.path.lexists(path) else None
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _open_as_it_is(path: Path | str, flags: int) -> int:
    """Open a file without emptying it, and return its descriptor.

    A name such as /dev/stdout is duplicated and not opened again, so that it keeps its position.
    """
    descriptor = _descriptor_named_by(path)
    if descriptor is not None:
        return os.dup(descriptor)
    return os.open(path, flags | getattr(os, "O_BINARY", 0), 0o666)
