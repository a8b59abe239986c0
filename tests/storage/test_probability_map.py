import shutil
import subprocess
from dataclasses import replace

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits

from planted_maps import SOURCE, bare_map, full_map, odd_map
from skyodds import InputError, read_map, write_probability_map


@pytest.mark.parametrize(("method", "column", "name"), [(None, "PROB_C", "p.fits"), ("a", "PROB_A", "p.fits.gz")])
def test_healpy_reads_a_posterior_that_holds_the_source(tmp_path, method, column, name):
    write_probability_map(full_map(), tmp_path / name, method=method)
    probability, header = hp.read_map(tmp_path / name, field=["PROB"], h=True)
    assert np.array_equal(probability, full_map().table[column]) and probability.sum() == pytest.approx(1)
    assert probability[hp.query_disc(16, hp.ang2vec(*SOURCE, lonlat=True), np.radians(5))].sum() > 0.99
    assert {"COORDSYS": "C", "METHOD": column[-1], "SKYOFMT": 1, "SIMULATE": True}.items() <= dict(header).items()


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
        (bare_map(), None, "--exposure"),
        (odd_map("undefined"), "A", "defined somewhere"),
    ):
        with pytest.raises(InputError, match=message):
            write_probability_map(sky_map, tmp_path / "p.fits", method=method)
    assert not list(tmp_path.iterdir())


def test_it_is_not_taken_for_a_sky_map(tmp_path):
    write_probability_map(full_map(), tmp_path / "p.fits")
    with pytest.raises(InputError, match="holds probability map"):
        read_map(tmp_path / "p.fits")
