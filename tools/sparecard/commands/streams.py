"""What happens when standard output is a closed pipe or a full disk, for every command.

Libraries swallow such errors or turn them into exits of their own. So each standard stream is
opened again over a file object of ours, which sees every failure first.
"""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TYPE_CHECKING, NoReturn, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _RawStdout(io.FileIO):
    """The file under standard output, which remembers why a write failed."""

    failure: OSError | None = None  # of the last write that failed

    def write(self, content: "ReadableBuffer", /) -> int:
        try:
            return super().write(content)
        except OSError as error:
            self.failure = error
            # Typer, Rich and our own code all take this one to mean that the output has gone.
            raise BrokenPipeError(errno.EPIPE, error.strerror) from None


class _RawStderr(io.FileIO):
    """The file under standard error, whose writes never fail."""

    def write(self, content: "ReadableBuffer", /) -> int:
        """Drop a message that cannot be written, since there is nowhere to say so."""
        try:
            return super().write(content)
        except OSError:
            return memoryview(content).nbytes


@contextmanager
def explaining_lost_output() -> Iterator[None]:
    """End with a message and exit status 2 if output is lost, or if a file cannot be reached."""
    with ExitStack() as stack:
        if raw_stderr := _reopened(sys.stderr, sys.__stderr__, _RawStderr):
            stderr = stack.enter_context(_as_text(raw_stderr, sys.stderr))
            stack.enter_context(redirect_stderr(stderr))
        if raw_stdout := _reopened(sys.stdout, sys.__stdout__, _RawStdout):
            stdout = _as_text(raw_stdout, sys.stdout)
            stack.enter_context(redirect_stdout(stdout))
        try:
            yield
        except OSError as error:
            if error.filename is not None:
                _exit_with(f"{error.filename}: {error.strerror}")
            raise
        finally:
            if isinstance(raw_stdout, _RawStdout):
                with suppress(OSError):  # the last flush may fail, which `failure` then shows
                    stdout.close()
                if raw_stdout.failure:
                    _exit_with(f"standard output: cannot write it: {raw_stdout.failure.strerror}")


def _reopened(
    stream: TextIO | None, original: TextIO | None, kind: type[io.FileIO]
) -> io.FileIO | None:
    """Open a standard stream afresh as a `kind`.

    Return None, to leave it alone, if it is a terminal or a caller has replaced the `original`.
    """
    if stream is None:  # it was closed before the program began
        return kind(os.devnull, "w")
    if stream is not original or stream.isatty():
        return None
    stream.flush()
    return kind(stream.fileno(), "w", closefd=False)


def _as_text(file: io.FileIO, like: TextIO | None) -> TextIO:
    """Wrap a raw file as text, with the encoding and buffering of the stream that it replaces."""
    line_buffering = any(getattr(like, how, False) for how in ("line_buffering", "write_through"))
    encoding = like.encoding if like else "utf-8"
    return io.TextIOWrapper(
        io.BufferedWriter(file), encoding, "backslashreplace", line_buffering=line_buffering
    )


def _exit_with(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    raise SystemExit(2) from None
