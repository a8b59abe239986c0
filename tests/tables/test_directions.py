import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from skyodds.support.errors import InputError
from skyodds.tables.directions import find_directions, read_directions
from skyodds.tables.read import read_table

MACHINE_READABLE = """Title: Simulated positions
Authors: none
Table: Two rows
================================================================================
Byte-by-byte Description of file: table.txt
--------------------------------------------------------------------------------
   Bytes Format Units  Label Explanations
--------------------------------------------------------------------------------
   1-  2 I2     h      RAh   Hour of RA
   4-  5 I2     min    RAm   Minute of RA
   7- 10 F4.1   s      RAs   Second of RA
      12 A1     ---    DE-   Sign of Dec
  13- 14 I2     deg    DEd   Degree of Dec
  16- 17 I2     arcmin DEm   Arcminute of Dec
  19- 20 I2     arcsec DEs   Arcsecond of Dec
--------------------------------------------------------------------------------
13 30 36.0 -00 30 36
01 00 00.0 +10 00 00
"""


@pytest.fixture
def directions(tmp_path):
    def read(content, **options):
        (tmp_path / "list").write_text(content)
        table = read_table(tmp_path / "list")
        return np.column_stack(read_directions(table, find_directions(table, **options))), table

    return read


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("ra,dec\n202.65,-0.51\n15,10\n", {}),
        ("ra,dec\n-157.35,-0.51\n15,10\n", {}),
        ("ra,dec\n202.65°,−0.51°\n15°,10°\n", {}),
        ("ra (h),dec\n13.51,-0.51\n1,10\n", {}),
        ("ra,dec\n13.51,-0.51\n1,10\n", {"angle_unit": "hour"}),
        ("ra_rad,dec_rad\n3.536909729,-0.008901179\n0.261799388,0.174532925\n", {}),
        ("ra dec\n13:30:36 -00:30:36\n01:00:00 +10:00:00\n", {}),
        ("ra dec\n202:39:00 -00:30:36\n015:00:00 +10:00:00\n", {}),
        ("name,ra,dec\nCen A,13 30 36,-00 30 36\nM 82,01 00 00,+10 00 00\n", {}),
        ("name\tra\tdec\nA\t13 30 36\t-00 30 36\nB\t01 00 00\t+10 00 00\n", {}),
        ("ra,dec\n13h30m36s,-0d30m36s\n1h0m0s,10°00′00″\n", {}),
        ("ra,dec\n13h30m36s,-0°30'36\"\n1h0m0s,10°00'00\"\n", {}),
        ("RAh RAm RAs DEd DEm DEs\n13 30 36 -00 30 36\n1 0 0 10 0 0\n", {}),
        ("RAh DEd\n13.51 -0.51\n1 10\n", {}),
        (MACHINE_READABLE, {}),
        ("-0.51 202.65\n10 15\n", {"ra_column": 2, "dec_column": "1"}),
        ("ra_true,ra,dec,l,b\n1,202.65,-0.51,3,4\n1,15,10,3,4\n", {}),
    ],
)
def test_ways_to_write_a_direction(directions, content, options):
    np.testing.assert_allclose(directions(content, **options)[0], [[202.65, -0.51], [15, 10]], atol=1e-6)


def test_hours_under_a_heading_of_degrees(directions):
    assert "looks like hours" in directions("ra (deg),dec\n13:30:36,10\n")[1].warnings[0]


def test_right_ascension_wraps(directions):
    assert directions("ra,dec\n-10,0\n360,0\n-1e-20,0\n")[0][:, 0].tolist() == [350, 0, 0]


def test_galactic_centre_and_pole(directions):
    found, table = directions("l,b\n0,0\n33,90\n,5\n")
    np.testing.assert_allclose(found, [[266.405, -28.936], [192.859, 27.128], [np.nan, np.nan]], atol=1e-3)
    assert "Galactic" in table.notes[0]


def test_b1950(directions, tmp_path):
    """The Galactic pole is defined at 12h49m, +27.4 in B1950."""
    np.testing.assert_allclose(directions("RA1950,DE1950\n192.25,27.4\n")[0], [[192.859, 27.128]], atol=1e-3)
    hdu = fits.BinTableHDU(Table({"RA": [192.25], "DEC": [27.4]}), fits.Header({"EQUINOX": 1950.0}))
    hdu.writeto(tmp_path / "old.fits")
    table = read_table(tmp_path / "old.fits")
    np.testing.assert_allclose(read_directions(table, find_directions(table)), [[192.859], [27.128]], atol=1e-3)


@pytest.mark.parametrize(("rows", "unit"), [("0.1,1.2\n6.2,-0.4\n3,0\n", "rad"), ("0.1,60\n23.2,-40\n12,0\n", "hour")])
def test_angles_that_look_like_another_unit(directions, rows, unit):
    assert f"--angle-unit {unit}" in directions("ra,dec\n" + rows)[1].warnings[0]
    assert directions("ra (deg),dec (deg)\n" + rows)[1].warnings == []
    assert directions("ra,dec\n" + rows, angle_unit="deg")[1].warnings == []
    assert directions("ra,dec\n" + rows + "100,0\n")[1].warnings == []


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("ra,dec\n1,2\n\n3,95\n", {}, "line 4: the declination 95 deg"),
        ("ra,dec\n-999,2\n", {}, "line 2: the right ascension -999"),
        ("ra,dec\ninf,2\n1,2\n", {}, "line 2: the right ascension inf"),
        ("ra,dec\n1,-40\n", {"angle_unit": "rad"}, "declination -40 rad"),
        ("ra,dec\n1:00:00,2\n2:00:00,2\n25:00:00,2\n", {}, "line 4: the right ascension 25 hour"),
        ("ra,dec\n1:00:00,2\n200.5,2\n", {}, "line 3: .* in one way"),
        ("ra_rad,dec\n1,0.2\n", {}, "the other states no unit"),
        ("ra,E\n1,2\n", {}, "no declination column"),
        ("x,y\n1,2\n", {}, "Its columns are 'x', 'y'"),
        ("sd_ra,fd_ra,dec\n1,2,3\n", {}, "could each be the right ascension"),
        ("ra (km),dec\n1,2\n", {}, "--angle-unit"),
        ("ra,dec\n1,2\n", {"ra_column": 0}, "from 1 to 2"),
        ("ra,dec\n1,2\n", {"ra_column": "dec"}, "both angles"),
        ("ra,dec\n1,2\n", {"ra_column": 1, "glat_column": 2}, "one frame only"),
        ("ra,dec\n1,2\n", {"angle_unit": "gon"}, "not known"),
    ],
)
def test_refusals(directions, content, options, message):
    with pytest.raises(InputError, match=message):
        directions(content, **options)
