"""A progress bar for a command that streams a capture."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, TypeVar

from sparecard.capture.source import Source

Item = TypeVar("Item")

_EVERY = 5000


@contextmanager
def following(source: Source, items: Iterable[Item], sparse: bool) -> Iterator[Iterable[Item]]:
    """There is no bar among lines that pour onto the terminal, unless they are `sparse`."""
    if not sys.stderr.isatty() or (sys.stdout.isatty() and not sparse):
        yield items
        return
    from rich.console import Console  # only now, since it is slow to load
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    files: list[BinaryIO] = []
    source.on_open = files.append
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("decoding", total=source.path.stat().st_size)

        def followed() -> Iterator[Item]:
            for count, item in enumerate(items):
                if not count % _EVERY and not files[-1].closed:
                    bar.update(task, completed=files[-1].tell())
                yield item

        yield followed()


@contextmanager
def reading(source: Source) -> Iterator[Callable[[], None]]:
    """For a command that prints nothing until it has read the file. Call what this yields often."""
    from rich.console import Console
    from rich.progress import Progress

    console, files = Console(stderr=True, soft_wrap=True), list[BinaryIO]()
    source.on_open = files.append
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("reading", total=source.path.stat().st_size)
        yield lambda: None if files[-1].closed else bar.update(task, completed=files[-1].tell())
