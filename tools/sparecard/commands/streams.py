"""What happens when standard output is a closed pipe or a full disk, for every command."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Output(io.FileIO):
    failure: OSError | None = None  # of the last write that failed

    def write(self, content: "ReadableBuffer", /) -> int:
        try:
            return super().write(content)
        except OSError as error:
            self.failure = error
            # Typer, Rich and our own code all take this one to mean that the output has gone.
            raise BrokenPipeError(errno.EPIPE, error.strerror) from None


class _Messages(io.FileIO):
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
        if messages := _reopened(sys.stderr, sys.__stderr__, _Messages):
            stack.enter_context(redirect_stderr(stack.enter_context(_text(messages, sys.stderr))))
        if output := _reopened(sys.stdout, sys.__stdout__, _Output):
            text = stack.enter_context(redirect_stdout(_text(output, sys.stdout)))
        try:
            yield
        except OSError as error:
            if error.filename is not None:
                _give_up(f"{error.filename}: {error.strerror}")
            raise
        finally:
            if isinstance(output, _Output):
                with suppress(OSError):
                    text.close()
                if output.failure:
                    _give_up(f"standard output: cannot write it: {output.failure.strerror}")


def _reopened(
    stream: TextIO | None, original: TextIO | None, kind: type[io.FileIO]
) -> io.FileIO | None:
    """Open a standard stream afresh, unless it is a terminal or a caller has replaced it."""
    if stream is None:  # it was closed before the program began
        return kind(os.devnull, "w")
    if stream is not original or stream.isatty():
        return None
    stream.flush()
    return kind(stream.fileno(), "w", closefd=False)


def _text(file: io.FileIO, like: TextIO | None) -> TextIO:
    is_prompt = any(getattr(like, how, False) for how in ("line_buffering", "write_through"))
    encoding = like.encoding if like else "utf-8"
    return io.TextIOWrapper(
        io.BufferedWriter(file), encoding, "backslashreplace", line_buffering=is_prompt
    )


def _give_up(message: str) -> None:
    print(message, file=sys.stderr)
    raise SystemExit(2) from None
