"""``skyodds region``"""

from typing import Any

import click

from skyodds.cli import options
from skyodds.cli.outputs import check_outputs
from skyodds.cli.reading_options import event_files, reading_options, take_reading_options
from skyodds.cli.search_options import checkpoint_for, keywords_of, search_options
from skyodds.cli.terminal import print_json, say


@click.command(short_help="Test named sources, positions or a catalogue.")
@event_files
@click.option("--at", multiple=True, metavar="TARGET", help='"Cen A", RA,DEC or l=309.5,b=19.4. May be repeated.')
@click.option("--catalog", metavar="FILE", help="A table of targets: positions, names or both.")
@click.option("-o", "--output", metavar="TABLE", help="Write one row a target, as .ecsv, .csv or .fits.")
@click.option("--plot", "figure", metavar="FIGURE", help="Draw the highest target, as .png, .pdf or .svg.")
@search_options
@options.prior_odds
@reading_options
@options.overwrite
@options.as_json
def command(
    files: tuple[str, ...], output: str | None, figure: str | None, overwrite: bool, as_json: bool, **settings: Any
) -> None:
    """Compare the energy spectrum around chosen targets with the rest of the sky's.

    \b
    skyodds region events.csv --at "Cen A" --exposure auger --radius 27 --trials 10000
    """
    from skyodds import read_events, scan_region
    from skyodds.storage.tables import write_table

    reading, chosen = take_reading_options(settings), settings.pop("checkpoint")
    inputs = [*files, *settings["exposure"], settings["catalog"]]
    check_outputs(output, figure, overwrite=overwrite, inputs=inputs, checkpoint=chosen)
    given = keywords_of(settings)

    with checkpoint_for(output, chosen, settings["trials"]) as checkpoint:
        result = scan_region(read_events(*files, **reading), checkpoint=checkpoint, progress=True, **given)
        if output is not None:
            write_table(result.table, output, overwrite=overwrite)
        if figure is not None:
            from skyodds import plot_region
            from skyodds.figures.style import save_figure

            save_figure(plot_region(result).flat[0].figure, figure, overwrite=overwrite)
    if as_json:
        print_json(result.summary() | {"output": output})
    else:
        say("\n".join([str(result), *(f"Wrote {name}" for name in (output, figure) if name)]))
