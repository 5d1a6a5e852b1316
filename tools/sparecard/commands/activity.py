"""A line on the terminal that shows that a slow command is making progress. Activities can nest."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

# The one display that nested activities share, or nothing while there is no activity.
_shown: list[Progress] = []


@contextmanager
def activity(description: str) -> Iterator[Callable[..., None]]:
    """Show a line of progress during the block, and yield the function that updates it.

    That function takes, by keyword, a new `description`, or `completed` and `total`.
    """
    with ExitStack() as stack:
        if _shown:
            display = _shown[0]
        else:
            display = _new_display()
            _shown.append(display)
            stack.callback(_shown.clear)
            if not display.disable:
                stack.enter_context(display)
        task = display.add_task(description, total=None)
        stack.callback(display.remove_task, task)
        yield partial(display.update, task)


@contextmanager
def paused() -> Iterator[None]:
    """Hide any activity during the block, as for a question or while a command only waits."""
    running = [display for display in _shown if display.live.is_started]
    for display in running:
        display.stop()
    try:
        yield
    finally:
        for display in running:
            display.start()


def say(text: str, err: bool = False) -> None:
    """Print a line above any activity, on standard error if `err` is set.

    The display replaces `sys.stdout` and `sys.stderr`, which a plain `typer.echo` would bypass.
    """
    typer.echo(text, file=sys.stderr if err else sys.stdout)


def _new_display() -> Progress:
    """Make a display on standard error, which shows nothing unless that is a terminal."""
    console = Console(stderr=True, soft_wrap=True)
    return Progress(
        SpinnerColumn("line"),
        TextColumn("{task.description}", markup=False),
        BarColumn(20),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )
