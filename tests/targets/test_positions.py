import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, Galactic, SkyCoord
from hypothesis import given
from hypothesis import strategies as st

from skyodds.support.errors import InputError
from skyodds.targets.positions import parse_targets
from skyodds.targets.types import Target

CEN_A = (201.365, -43.019167)  # 13h25m27.6s -43d01m09s
CEN_A_COORD = SkyCoord(*CEN_A, unit="deg")


@pytest.mark.parametrize(
    "at",
    [
        "201.365,-43.019167",
        " (201.365, −43.019167) ",
        "201.365 -43.019167",
        "201.365 deg -43.019167 deg",
        "201.365°; -43.019167°",
        "-158.635,-43.019167",
        "RA=201.365, Dec=-43.019167",
        "dec = -43:01:09 ra = 13:25:27.6",
        "13h25m27.6s -43d01m09s",
        "13h 25m 27.6s −43° 01′ 09″",
        "13:25:27.6,-43:01:09",
        "13 25 27.6 -43 01 09",
        "201d21m54s,-43d01m09s",
        "13.4243333h,-43.019167",
        "l=309.5158,b=19.4173",
        "B=19.4173 L=-50.4842",
        CEN_A,
        list(CEN_A),
        np.array(CEN_A),
        CEN_A * u.deg,
        (CEN_A_COORD.ra.to(u.hourangle), CEN_A_COORD.dec.to(u.rad)),
        CEN_A_COORD,
        CEN_A_COORD.fk4,
        CEN_A_COORD.transform_to(Galactic()).frame,
    ],
    ids=str,
)
def test_every_spelling_of_one_position(at):
    (target,) = parse_targets(at)
    assert target.name == ""
    assert (target.ra, target.dec) == pytest.approx(CEN_A, abs=3e-4)


@pytest.mark.parametrize("at", ["Cen A", "cena", " CEN  a ", "cen_a", "Centaurus-A", "NGC5128", "ngc 05128"])
def test_names_in_any_case_and_spacing(at):
    assert parse_targets(at) == [Target("Cen A", 201.3651, -43.0191)]


def test_lists_keep_their_order():
    targets = parse_targets(["M82", (10, 20), SkyCoord([1, 2], [3, 4], unit="deg"), "360,-90", Target("x", -1, 0)])
    assert [target.name for target in targets] == ["M82", "", "", "", "", "x"]
    assert [target.ra for target in targets[1:]] == pytest.approx([10, 1, 2, 0, 359])
    assert [target.name for target in parse_targets(("M82", "M83"))] == ["M82", "M83"]
    assert parse_targets(np.array([[1, 2], [3, 4]])) == [Target("", 1, 2), Target("", 3, 4)]


def test_the_sign_of_a_declination_below_one_degree_is_kept():
    assert parse_targets("02:42:40.7,-00:30:00")[0].dec == -0.5


@given(st.floats(0, 359.99), st.floats(-90, 90), st.sampled_from([{}, {"sep": ":"}, {"sep": " "}]))
def test_astropy_sexagesimal_text_reads_back(ra, dec, style):
    (target,) = parse_targets(SkyCoord(ra, dec, unit="deg").to_string("hmsdms", precision=5, **style))
    assert (target.ra, target.dec) == pytest.approx((ra, dec), abs=1e-6)


@pytest.mark.parametrize(("at", "meant"), [("Cen B", "Cen A"), ("Mrk 412", "Mrk 421"), ("fornax", "Fornax A")])
def test_a_misspelt_name_gets_a_suggestion(at, meant):
    with pytest.raises(InputError, match=f"Did you mean {meant}"):
        parse_targets(at)


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        ("10,95", "impossible"),
        ("400,0", "impossible"),
        ("nan,0", "impossible"),
        ("l=0,b=91", "impossible"),
        ((0, np.nan), "impossible"),
        ((np.inf, 0), "impossible"),
        (SkyCoord(np.nan, 0, unit="deg"), "impossible"),
        ("3C 273", "not a known source"),
        ("201:21:54,-43:01:09", "Cannot read"),
        ("13:75:00,-43:01:09", "Cannot read"),
        ("13h25m", "Cannot read"),
        ("201,4,-43,0", "Cannot read"),
        ("201.4 -43.0 27", "Cannot read"),
        ("l=1,dec=2", "Cannot read"),
        ("201.4", "Cannot read"),
        ("", "Cannot read"),
        (None, "Cannot read"),
        ((1, 2, 3), "Cannot read"),
        ([], "empty"),
        ((1 * u.m, 2 * u.deg), "not an angle"),
        ((np.array([1.0, 2]), np.array([3.0, 4])), "SkyCoord"),
        (SkyCoord(AltAz(1 * u.deg, 2 * u.deg)), "Cannot convert"),
    ],
    ids=str,
)
def test_bad_positions_are_refused(at, cause):
    with pytest.raises(InputError, match=cause):
        parse_targets(at)


def test_names_and_degrees_do_not_import_astropy():
    code = "from skyodds.targets.positions import *; import sys; parse_targets(['M82', '1,2']); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "skyodds.targets.known" in modules
    assert "astropy" not in modules
