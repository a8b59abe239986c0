import numpy as np
import pytest

from skyodds.exposure.load import load_exposure
from skyodds.support.errors import InputError


@pytest.mark.parametrize(
    ("preset", "spelt_out"),
    [(" TA ", "lat=39.3,zmax=55"), ("auger-inclined", "ZMAX = 80, lat = −35.2, zmin=60")],
)
def test_a_preset_is_its_latitude_and_band(preset, spelt_out):
    dec = np.linspace(-90, 90, 50)
    assert np.array_equal(load_exposure(preset).density(0, dec, dec), load_exposure(spelt_out).density(0, dec, dec))


@pytest.mark.parametrize(
    ("exposure", "frame", "cause"),
    [
        ("augur", None, "neither a file nor a known name"),
        ("", None, "neither a file"),
        ("x" * 5000, None, "neither a file"),
        (".", None, "folder"),
        ("lat=39.3", None, "Cannot read"),
        ("lat=1,lat=2,zmax=3", None, "Cannot read"),
        ("lat=95,zmax=55", None, "impossible"),
        ("lat=nan,zmax=55", None, "impossible"),
        ("lat=0,zmin=60,zmax=55", None, "impossible"),
        ("lat=0.68,zmax=0.96", None, "less than 1 degree"),
        ("auger", "galactic", "is equatorial, but"),
        ("auger", "ecliptic", "unknown"),
        (3.0, None, "cannot be a float"),
        (np.ones(12), None, "frame"),
        (np.ones(13), "galactic", "not a HEALPix map"),
        (np.ones((12, 12)), "galactic", "not a HEALPix map"),
        (np.broadcast_to(1.0, 12 * 4**15), "galactic", "the limit is"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_exposures_are_refused(exposure, frame, cause):
    with pytest.raises(InputError, match=cause):
        load_exposure(exposure, frame=frame)
