"""Options that say how to read an event list. Each is the keyword of the same name of `read_events`."""

from typing import Any

import click

from skyodds.cli.options import combine

_OPTIONS = {
    "energy_unit": ("UNIT", "Unit of an energy column that does not say: EeV, GeV, ..., or log10eV."),
    "angle_unit": ("UNIT", "Unit of angles that do not say: deg, rad, or hour for RA in hours.  [default: deg]"),
    "energy_column": ("COLUMN", "The energy: a column's name, or its number counted from 1."),
    "ra_column": ("COLUMN", "The right ascension."),
    "dec_column": ("COLUMN", "The declination."),
    "glon_column": ("COLUMN", "The Galactic longitude, in place of RA."),
    "glat_column": ("COLUMN", "The Galactic latitude, in place of Dec."),
    "zenith_column": ("COLUMN", "The zenith angle, or none to do without."),
    "selection": ("auto|none", "With none, Auger Open Data is read without the collaboration's selection."),
}

event_files = click.argument("files", metavar="EVENTS...", nargs=-1, required=True)
reading_options = combine(
    *(
        click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
        for name, (metavar, text) in _OPTIONS.items()
    )
)


def take_reading_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the reading options from a command's `options`, and return them."""
    return {name: options.pop(name) for name in _OPTIONS}
