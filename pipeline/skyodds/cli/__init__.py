"""The ``skyodds`` command. Each module is one subcommand, and imports the scientific stack only when it runs."""

import sys
import warnings
from importlib import import_module
from typing import Any

import click

from skyodds import __version__
from skyodds.cli.terminal import show_warning
from skyodds.support.compile_notice import announce_compiling
from skyodds.support.errors import InputError, SkyoddsWarning

_COMMANDS = ("fetch", "inspect", "scan", "region", "compare", "plot", "report", "export", "simulate", "sensitivity")


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"skyodds.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        # The notice is about the process and not the result, so a caller that captures the output does not get it.
        with warnings.catch_warnings(), announce_compiling(sys.__stderr__):
            warnings.simplefilter("always", SkyoddsWarning)
            warnings.showwarning = show_warning
            try:
                return super().invoke(ctx)
            except InputError as error:
                raise _BadInput(str(error)) from error
            except MemoryError as error:
                raise _BadInput("Out of memory. Use a smaller --nside, or fewer radii, bins or trials.") from error
            except KeyboardInterrupt:
                raise click.exceptions.Exit(130) from None  # as shells report it; click would exit with 1


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="skyodds")
def main() -> None:
    """Find where on the sky the energy spectrum of cosmic rays differs, and how sure you can be."""
