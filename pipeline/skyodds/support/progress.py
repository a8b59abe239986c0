"""Progress on stderr: a bar with the time left on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from skyodds.support.compile_notice import announce_compiling

Advance = Callable[[int], None]

_QUIET_SECONDS = 0.5  # work shorter than this shows nothing
_FIRST_LINE_SECONDS = 5.0
_LINE_SECONDS = 30.0


@contextmanager
def track(description: str, total: int, *, show: bool, done: int = 0) -> Iterator[Advance]:
    """Yield a function to call with each amount of work finished. `total` may be an estimate."""
    if not show:
        yield lambda amount: None
        return
    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(description, total=total, completed=done)
    live = console.is_terminal or console.is_jupyter
    due = time.monotonic() + (_QUIET_SECONDS if live else _FIRST_LINE_SECONDS)

    def advance(amount: int) -> None:
        nonlocal due
        state = bar.tasks[0]
        if state.completed + amount > (state.total or 0):  # rich would show a finished task from here on
            bar.update(task, total=1.1 * (state.completed + amount))
        bar.advance(task, amount)
        if time.monotonic() < due:
            return
        if live:
            bar.start()
        elif state.time_remaining:
            console.out(f"{description}: {state.percentage:.0f}%, {timedelta(seconds=state.time_remaining)} left")
            due = time.monotonic() + _LINE_SECONDS

    try:
        with announce_compiling(sys.stderr):
            yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
