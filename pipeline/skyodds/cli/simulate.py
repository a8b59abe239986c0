"""``skyodds simulate``: a seeded, simulated event list."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from skyodds.cli import options
from skyodds.cli.outputs import check_outputs
from skyodds.cli.terminal import print_json, say
from skyodds.support.errors import InputError

if TYPE_CHECKING:
    from skyodds.simulation.skies import Source


@click.command()
@click.option(
    "-n",
    "--events",
    "n_events",
    type=float,
    metavar="N",
    required=True,
    help="Events, as 3000 or 1e6, the sources' included.",
)
@click.option("-o", "--output", metavar="FILE", required=True, help="The event list: .ecsv, .csv or .fits.")
@click.option(
    "--spectrum",
    default="auger",
    show_default=True,
    help="auger, an index such as 2.7, or indices with the breaks between them, such as 2.59,19.46,4.3.",
)
@click.option("--emin", metavar="E", help="Lowest energy: log10(E/eV), or with a unit, as 32EeV.  [default: 19.0]")
@click.option("--emax", metavar="E", help="Highest energy.  [default: 20.4]")
@options.exposure
@click.option("--dipole", type=(float, str), metavar="AMPLITUDE AT", help="A dipole, as 0.065 100,-24.")
@click.option(
    "--source",
    "sources",
    nargs=4,
    multiple=True,
    metavar="AT SPREAD SIZE SPECTRUM",
    help="A source: its name or RA,DEC; its Gaussian spread in degrees; a number of events or a share such as 2%; "
    "and its spectrum. Repeat for more.",
)
@options.seed
@options.overwrite
@options.as_json
def command(
    output: str, sources: tuple[tuple[str, ...], ...], exposure: str | None, overwrite: bool, as_json: bool, **sky: Any
) -> None:
    """Write a simulated event list.

    The exposure is uniform unless one is given.

    \b
    skyodds simulate -n 3000 --exposure auger --source "Cen A" 5 2% 2.0 -o sky.ecsv
    """
    from skyodds.simulation.skies import simulate
    from skyodds.storage.tables import write_table

    check_outputs(output, None, overwrite=overwrite, inputs=[exposure])
    exposure = "uniform" if exposure is None else exposure
    events = simulate(exposure=exposure, sources=[_source(*words) for words in sources], **sky)
    table = events.to_table()
    if Path(output).suffix.lower() == ".csv":  # which has a place for neither units nor settings
        table.meta["comments"] = [f"{key}: {json.dumps(value)}" for key, value in table.meta.items()]
        table.rename_columns(table.colnames, [f"{name}_{table[name].unit}" for name in table.colnames])
    write_table(table, output, overwrite=overwrite)
    if as_json:
        print_json(
            {"output": output, "simulated": True, "n_events": len(events), "seed": events.seed} | events.settings
        )
        return
    say(f"Wrote {len(events):,} simulated events to {output} (exposure {exposure}, seed {events.seed}).")
    for source in events.settings.get("sources", ()):
        say(f"  {source['n_events']:,} are from {source['name'] or 'RA {ra:g}, Dec {dec:g}'.format(**source)}.")


def _source(at: str, spread: str, size: str, spectrum: str) -> "Source":
    from skyodds.simulation.skies import Source
    from skyodds.support.values import fraction

    number = fraction(size, "--source: the size")
    if "%" in size or 0 < number < 1:
        return Source(at, spread=spread, share=number, spectrum=spectrum)
    if not size.strip().isdecimal():
        raise InputError(f"--source: the size {size} is neither a number of events, as 60, nor a share, as 2%.")
    return Source(at, spread=spread, n_events=int(number), spectrum=spectrum)
