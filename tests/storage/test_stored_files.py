"""Files that a release wrote must open in every later one. Those in stored/ are of 60 simulated events.

Never rewrite them. A new format version adds a map and a checkpoint of its own.
"""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from skyodds import read_map, write_report
from skyodds.trials.checkpoints import read_checkpoint
from skyodds.trials.fits_files import FORMAT_VERSION

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_opens_whole(version, tmp_path):
    path = STORED / f"map-{version}.fits.gz"
    sky_map, checkpoint = read_map(path), read_checkpoint(STORED / f"trials-{version}.fits.gz").trials
    with fits.open(path) as hdus:
        header = hdus[0].header
        assert header["SKYOFMT"] == version
        for table, name in ((sky_map.table, "SKYMAP"), (sky_map.hot_spots, "HOTSPOTS")):
            for column in hdus[name].columns.names:
                np.testing.assert_array_equal(table[column], hdus[name].data[column])
        for method in ("A", "B", "C", "counts"):
            assert sky_map.post_trial_p[method] == pytest.approx(header[f"POSTP{method[:3]}"])
            np.testing.assert_array_equal(sky_map.null_maxima[method], hdus["TRIALS"].data[method.upper()])
            np.testing.assert_array_equal(checkpoint.maxima[method], sky_map.null_maxima[method])
        assert sky_map.sky_ln_b == pytest.approx({"A": header["SKYB_A"], "C": header["SKYB_C"]})
    assert len(sky_map.events) == 60
    write_report(sky_map, tmp_path / "report.html")
    assert "60 simulated events" in (tmp_path / "report.html").read_text("utf-8")
