"""``skyodds plot``"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from skyodds.cli import options
from skyodds.cli.outputs import claim_outputs
from skyodds.cli.terminal import print_json, say
from skyodds.support.errors import InputError, warn

if TYPE_CHECKING:
    from skyodds.results.skymap import SkyMap


@click.command(short_help="Draw a sky map.")
@click.argument("file", metavar="MAP.fits")
@click.option("-o", "--output", metavar="FIGURE", required=True, help="The figure to write: .png, .pdf or .svg.")
@click.option("--method", metavar="M,...", help="The methods to draw, a panel each.  [default: all in the map]")
@click.option(
    "--column", metavar="NAME,...", help="As PLOCAL_A, or PLOCAL for each method that has it.  [default: the scores]"
)
@click.option(
    "--frame",
    type=click.Choice(["equatorial", "galactic", "supergalactic"], case_sensitive=False),
    default="equatorial",
    show_default=True,
    help="The coordinates.",
)
@click.option("--at", metavar="TARGET", help='Zoom on "Cen A", RA,DEC, l=309.5,b=19.4 or peak.')
@click.option("--width", metavar="DEG", help="The zoomed map's size from side to side.  [default: 60]")
@click.option("--contours", is_flag=True, help="Outline the credible regions of a source's centre (methods A and C).")
@click.option("--levels", metavar="P,...", help="The contours' credible levels.  [default: 0.5,0.9]")
@click.option("--events", is_flag=True, help="Draw the events.")
@click.option("--events-above", type=float, metavar="LOG10E", help="Draw the events from this log10(E/eV) on.")
@click.option(
    "--source",
    "sources",
    multiple=True,
    metavar="TARGET",
    help="Mark a name or position, all known sources, or none. May be repeated.  [default: Cen A]",
)
@click.option("--catalog", metavar="FILE", help="Mark the sources of this table.")
@click.option("--limits", metavar="LOW,HIGH", help="The ends of the colour scale.  [default: from the values]")
@click.option("--dpi", type=click.IntRange(30, 600), default=200, show_default=True, help="Dots an inch.")
@options.overwrite
@options.as_json
def command(file: str, output: str, dpi: int, overwrite: bool, as_json: bool, **chosen: Any) -> None:
    """Draw the map that `skyodds scan` wrote: by default each method's log10 B over the whole sky.

    \b
    skyodds plot map.fits -o map.png
    skyodds plot map.fits -o cena.pdf --method C --frame galactic --at "Cen A" --contours --events
    """
    from skyodds import read_map
    from skyodds.figures.sky_map import map_figure
    from skyodds.figures.style import check_figure_output, save_figure

    claim_outputs([output], [file, chosen["catalog"]])
    check_figure_output(output, overwrite=overwrite)
    sky_map = read_map(file)
    columns = _columns(sky_map, chosen["method"], chosen["column"])
    sources = [*chosen["sources"], *([Path(chosen["catalog"])] if chosen["catalog"] else [])] or ["Cen A"]
    figure = map_figure(
        sky_map,
        columns,
        **{name: chosen[name] for name in ("frame", "at", "width")},
        contours=chosen["contours"] if chosen["levels"] is None else chosen["levels"],
        events=chosen["events"] if chosen["events_above"] is None else _events_above(sky_map, chosen["events_above"]),
        sources=[source for source in sources if str(source).lower() != "none"],
        limits=chosen["limits"],
    )
    save_figure(figure, output, overwrite=overwrite, dpi=dpi)
    for warning in sky_map.provenance["warnings"]:
        warn(f"From the scan: {warning}")
    if as_json:
        print_json({"output": output, "columns": columns, "frame": chosen["frame"]})
    else:
        say(f"Wrote {output}")


def _columns(sky_map: "SkyMap", method: str | None, column: str | None) -> list[str]:
    from skyodds.figures.layers import columns_of, layer_of
    from skyodds.results.skymap import method_named

    methods = sky_map.methods if method is None else [method_named(sky_map, name) for name in method.split(",")]
    found = []
    for name in methods if column is None else [name.strip() for name in column.split(",")]:
        stored = [stored for one in methods for stored in columns_of(sky_map, one).values()]
        for match in [each for each in stored if each.rpartition("_")[0] == name.upper()] or [name]:
            layer = layer_of(sky_map, match)
            if method is not None and layer.method not in methods:
                raise InputError(f"{layer.column} is no column of method {method}. Leave out --method.")
            found.append(layer.column)
    return list(dict.fromkeys(found))


def _events_above(sky_map: "SkyMap", log10e: float) -> Any:
    from skyodds.binning import EDGE_TOLERANCE

    events = sky_map.events
    chosen = events[events.log10e >= log10e - EDGE_TOLERANCE]
    if not len(chosen):
        raise InputError(
            f"No event reaches --events-above {log10e:g}. Give log10(E/eV) up to {events.log10e.max():.2f}."
        )
    if len(chosen) == len(events) < sky_map.totals.sum():
        warn(f"The map holds only the {len(events):,} most energetic events, from {events.log10e.min():.2f} on.")
    return chosen
