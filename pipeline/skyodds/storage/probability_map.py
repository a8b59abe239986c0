"""The posterior of a source's position as a probability map, in the form that multi-messenger tools read."""

from astropy.io import fits

from skyodds.methods.registry import leading_method
from skyodds.results.columns import column_name
from skyodds.results.provenance import is_simulated
from skyodds.results.skymap import SkyMap, method_named
from skyodds.storage.fits_text import card_text
from skyodds.storage.sky_map import as_map, healpix_cards
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike, atomic_output
from skyodds.trials.fits_files import identity_cards, primary_hdu

_CONTENT = "probability map"


def write_probability_map(
    sky_map: SkyMap | PathLike, path: PathLike, *, method: str | None = None, overwrite: bool = False
) -> None:
    """Write where the centre of a source lies, if there is one, as a HEALPix map whose column ``PROB`` sums to 1.

    method: "A" or "C"; by default C if the map has it. The file is gzipped if `path` ends in ``.gz``.
    """
    sky_map = as_map(sky_map)
    method = posterior_method(sky_map, method)
    posterior = sky_map.table[column_name("posterior", method)].data
    hdu = fits.BinTableHDU.from_columns([fits.Column("PROB", "D", unit="pix-1", array=posterior)], name="PROBMAP")
    hdu.header.comments["TTYPE1"] = "probability that the centre is in the pixel"
    hdu.header.extend(
        [
            *healpix_cards(sky_map.nside),
            *identity_cards(_CONTENT),
            ("METHOD", method, "method of the posterior"),
            ("SKYLNB", sky_map.sky_ln_b[method], "ln of the sky-wide Bayes factor"),
            *((f"AREA{p}", sky_map.credible_area(method, p / 100), f"[deg2] {p}% credible area") for p in (50, 90)),
            ("SIMULATE", is_simulated(sky_map.provenance), "the events are simulated"),
            ("LONGSTRN", "OGIP 1.0", "long strings continue over cards"),
            ("COMMAND", *card_text(sky_map.provenance["command"], "repeats the scan")),
            ("COMMENT", "PROB assumes that there is a source. SKYLNB says whether there is one."),
        ]
    )
    with atomic_output(path, overwrite=overwrite) as scratch:
        fits.HDUList([primary_hdu(_CONTENT), hdu]).writeto(scratch, checksum=True)


def posterior_method(sky_map: SkyMap, method: str | None) -> str:
    able = list(sky_map.sky_ln_b)
    if not able:
        raise InputError(
            "The map holds no posterior of the position. That needs method A or C, defined somewhere on the sky. "
            "Scan again with --exposure and one of them."
        )
    method = leading_method(able) if method is None else method_named(sky_map, method)
    if method not in able:
        raise InputError(f"Method {method} has no posterior of the position. Choose {' or '.join(able)}.")
    return method
