import shutil
import subprocess
from dataclasses import replace

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits

from planted_maps import SOURCE, full_map, odd_map, planted_events, quiet_scan
from skyodds import InputError, read_map, write_probability_map


@pytest.mark.parametrize(("method", "model", "name"), [(None, "smooth", "p.fits"), ("a", "top-hat", "p.fits.gz")])
def test_healpy_reads_a_posterior_that_holds_the_source(tmp_path, method, model, name):
    write_probability_map(full_map(), tmp_path / name, method=method)
    probability, header = hp.read_map(tmp_path / name, field=["PROB"], h=True)
    header, nside = dict(header), hp.npix2nside(len(probability))
    assert probability.sum() == pytest.approx(1)
    assert probability[hp.query_disc(nside, hp.ang2vec(*SOURCE, lonlat=True), np.radians(5))].sum() > 0.99
    assert {"COORDSYS": "C", "POSMODEL": model, "SKYOFMT": 1, "SIMULATE": True}.items() <= header.items()
    pixels = np.searchsorted(np.cumsum(np.sort(probability)[::-1]), 0.9) + 1
    assert pixels * hp.nside2pixarea(nside, degrees=True) == pytest.approx(header["AREA90"], rel=0.1)
    assert header["AREA90"] == pytest.approx(full_map().summary()["credible_area"][header["METHOD"]]["90"])


@pytest.mark.skipif(not shutil.which("fitsverify"), reason="fitsverify is not installed")
def test_fitsverify_is_content_whatever_the_command(tmp_path):
    run = full_map().provenance | {"command": "skyodds scan 'é &' " * 20}
    write_probability_map(replace(full_map(), provenance=run), tmp_path / "p.fits")
    assert (
        "verification OK"
        in subprocess.run(["fitsverify", "-q", tmp_path / "p.fits"], capture_output=True, text=True).stdout
    )
    assert (
        fits.getval(tmp_path / "p.fits", "COMMAND", 1).encode().decode("unicode_escape").strip()
        == run["command"].strip()
    )


def test_what_has_no_posterior_is_refused(tmp_path):
    for sky_map, method, message in (
        (full_map(), "B", "Choose A or C"),
        (quiet_scan(planted_events(), nside=1, method="B"), None, "--exposure"),
        (odd_map("undefined"), "A", "defined somewhere"),
    ):
        with pytest.raises(InputError, match=message):
            write_probability_map(sky_map, tmp_path / "p.fits", method=method)
    assert not list(tmp_path.iterdir())


def test_it_is_not_taken_for_a_sky_map(tmp_path):
    write_probability_map(full_map(), tmp_path / "p.fits")
    with pytest.raises(InputError, match="holds probability map"):
        read_map(tmp_path / "p.fits")
