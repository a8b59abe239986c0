"""``skyodds export``"""

import click

from skyodds.cli import options
from skyodds.cli.outputs import check_fits_output, claim_outputs
from skyodds.cli.terminal import print_json, say


@click.command(short_help="Write a source's position as a probability map.")
@click.argument("file", metavar="MAP.fits")
@click.option("-o", "--output", metavar="PROB.fits", required=True, help="The FITS file to write.")
@click.option("--method", metavar="M", help="A or C.  [default: C if the map has it]")
@options.overwrite
@options.as_json
def command(file: str, output: str, method: str | None, overwrite: bool, as_json: bool) -> None:
    """Write the posterior of a source's centre as a HEALPix map with a PROB column, which ligo.skymap reads.

    \b
    skyodds export map.fits -o prob.fits
    """
    claim_outputs([output], [file])
    check_fits_output(output, overwrite=overwrite)

    from skyodds import read_map
    from skyodds.results.scan_text import area_text
    from skyodds.results.verdict import SKY, bayes_verdict
    from skyodds.storage.probability_map import posterior_method, write_probability_map

    sky_map = read_map(file)
    method = posterior_method(sky_map, method)
    write_probability_map(sky_map, output, method=method, overwrite=overwrite)
    ln_b, areas = sky_map.sky_ln_b[method], sky_map.summary()["credible_area"][method]
    if as_json:
        print_json({"output": output, "method": method, "sky_ln_b": ln_b, "credible_area": areas})
    else:
        say(f"{method}: {bayes_verdict(ln_b, method, SKY)}")
        say(f"The map assumes that there is a source. {area_text(areas, sky_map.nside)}\nWrote {output}")
