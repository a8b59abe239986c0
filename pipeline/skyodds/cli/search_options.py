"""What `scan` and `region` share. Each option is the keyword of the same name of `scan_sky` and `scan_region`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from skyodds.cli import options
from skyodds.cli.terminal import say

search_options = options.combine(
    options.exposure,
    click.option("--method", metavar="M,...", help="Of A, B, C and counts.  [default: B; with an exposure A,B,C]"),
    click.option("--radius", metavar="DEG", help="One radius, a list 5,10,20 or a range 1:30:1.  [default: 15]"),
    options.bins,
    options.emin,
    click.option("--prior", metavar="TEXT", help='Changes to method C\'s prior, as "strengths=3,5 deficit=0".'),
    click.option("--trials", type=float, default=0, metavar="N", help="Null skies, as 1000 or 1e6.  [default: none]"),
    click.option(
        "--null",
        type=click.Choice(["redraw", "scramble"]),
        default="redraw",
        show_default=True,
        help="Redraw directions from the exposure, or scramble right ascensions. Method B permutes energies.",
    ),
    options.seed,
    click.option("--jobs", type=int, metavar="J", help="Threads.  [default: one a core]"),
    click.option(
        "--checkpoint",
        metavar="FILE",
        help="Keep the trials here, and resume or extend them.  [default: beside -o, until done]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask scheduler."),
)


@contextmanager
def checkpoint_for(output: str | None, chosen: str | None, trials: float) -> Iterator[str | None]:
    """The user's checkpoint, or else one beside the output, which goes when the block has written that output."""
    path = chosen
    if chosen is None and output is not None and trials > 0:
        path = str(Path(output).with_name(Path(output).name.encode()[:240].decode(errors="ignore") + ".checkpoint"))
    if path is not None and os.path.isfile(path):  # noqa: PTH113 (pathlib raises on odd names)
        say(f"Found the checkpoint {path}.", err=True)
    try:
        yield path
    except KeyboardInterrupt:
        if path is not None and Path(path).exists():
            say(f"\nThe trials so far are in {path}. The same command resumes them.", err=True)
        raise
    if path is not None and chosen is None:
        Path(path).unlink(missing_ok=True)
