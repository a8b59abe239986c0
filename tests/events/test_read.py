import astropy.units as u
import numpy as np
import pyarrow as pa
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import QTable, Table

from skyodds import InputError, SkyoddsWarning, read_events
from skyodds.binning import bin_counts, bin_edges
from skyodds.events.read import as_events, read_energies
from skyodds.support.files import sha256_of

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = {"ra": [10.0, 200.0], "dec": [-30.0, 5.0], "energy": [10.0, 100.0]}


def test_auger_2022(auger_2022):
    events = read_events(auger_2022)
    zenith, ra, dec = np.loadtxt(auger_2022, usecols=(3, 5, 6), unpack=True)
    np.testing.assert_array_equal([events.ra, events.dec, events.zenith], [ra % 360, dec, zenith])
    assert bin_counts(events.log10e, bin_edges("19.5:20.3:0.1")).tolist() == [1239, 754, 375, 171, 61, 25, 8, 2]
    assert events.origin.files[0].sha256 == "b03b91b5b4bf98b373cde2a9f41044704a32af77029cf9c07044e6860ffabb35"


@pytest.mark.parametrize(
    ("name", "count", "layout"),
    [
        ("auger_2014.txt", 231, {"usecols": (4, 5, 3, 2)}),
        ("auger_catalog_SD.csv", 109, {"usecols": (6, 7, 2, 4), "delimiter": ",", "skiprows": 1}),
        ("dataSummaryInclined.csv", 2355, {"usecols": (14, 15, 10, 6), "delimiter": ",", "skiprows": 1}),
    ],
)
def test_published_text_lists(real_data, name, count, layout):
    events = read_events(real_data(name))
    ra, dec, eev, zenith = np.loadtxt(real_data(name), unpack=True, **layout)
    assert len(events) == count
    found = [events.ra, events.dec, 10 ** (events.log10e - 18), events.zenith]
    np.testing.assert_allclose(found, [ra % 360, dec, eev, zenith], rtol=1e-12)


def test_fermi(real_data):
    path = real_data("fermi_2fhl_events.fits.gz")
    events, stored = read_events(path), fits.getdata(path, "EVENTS")
    np.testing.assert_allclose([events.ra, events.zenith], [stored["RA"], stored["ZENITH_ANGLE"]], rtol=1e-7)
    assert len(events) - bin_counts(events.log10e, bin_edges("10.7:12.3:0.1")).sum() == 207
    galactic = read_events(path, glon_column="L", glat_column="B")
    apart = SkyCoord(events.ra, events.dec, unit="deg").separation(SkyCoord(galactic.ra, galactic.dec, unit="deg"))
    assert apart.max() < 0.01 * u.deg


@pytest.mark.parametrize(
    "source",
    [
        COLUMNS,
        Table(COLUMNS),
        Table(COLUMNS).as_array(),
        QTable({"where": SkyCoord(COLUMNS["ra"], COLUMNS["dec"], unit="deg").galactic, "E": [1e4, 1e5] * u.PeV}),
        COLUMNS | {"energy": [10**19, 10**20]},
        COLUMNS | {"ra": ["00:40:00", "13:20:00"], "dec": ["−30", "5"]},
    ],
)
def test_tables_in_memory(source):
    events = as_events(source)
    np.testing.assert_allclose([events.ra, events.dec, events.log10e], [[10, 200], [-30, 5], [19, 20]], rtol=1e-12)
    assert as_events(events) is events
    assert read_energies(events)[0] is events.log10e


def test_a_data_frame():
    """Arrow's, which takes the same path as a pandas DataFrame."""
    events = read_events(pa.table(COLUMNS | {"energy": [10, None], "remark": ["first", None]}))
    assert (events.ra.tolist(), events.dec.tolist(), events.log10e.tolist()) == ([10], [-30], [19])
    assert events.origin.n_dropped == {"no energy": 1}


def test_the_user_s_table_is_left_as_it_was():
    table = Table(COLUMNS, units={"ra": "arcmin"})
    read_events(table)
    assert {name: table[name].tolist() for name in COLUMNS} == COLUMNS


def test_blank_cells_are_counted_once_by_reason(tmp_path):
    (tmp_path / "list.csv").write_text("ra,dec,E,zenith\n100,2,30,40\n,2,30,40\n1,NaN,30,40\n,,,40\n1,2,30,\n")
    with pytest.warns(SkyoddsWarning, match="--zenith-column none") as caught:
        events = read_events(tmp_path / "list.csv")
    assert events.ra.tolist() == [100]
    assert events.origin.n_dropped == {"no energy": 1, "no direction": 2, "no zenith angle": 1}
    assert events.origin.warnings == (str(caught[0].message),)
    without = read_events(tmp_path / "list.csv", zenith_column="none")
    assert (len(without), without.zenith) == (2, None)


def test_a_blank_zenith_column_costs_no_event():
    events = read_events(COLUMNS | {"zenith": [np.nan, np.nan]})
    assert (len(events), events.zenith) == (2, None)


def test_zenith_angles_that_look_like_radians():
    with pytest.warns(SkyoddsWarning, match="zenith angles .* radians"):
        read_events({name: values * 3 for name, values in (COLUMNS | {"theta": [0.2, 1.1]}).items()})


def test_the_origin_holds_what_repeats_the_reading(tmp_path, run_json):
    path = tmp_path / "événements 1.txt"
    path.write_text("5e4 -30 100\n6e4 10 200\n")
    events = read_events([path], energy_column=1, ra_column=3, dec_column=2, energy_unit=u.PeV)
    assert (events.origin.files[0].name, events.origin.files[0].sha256) == (str(path), sha256_of(path))
    again = run_json("inspect", path, *(word for pair in events.origin.options.items() for word in pair))
    assert (again["ra_mean"], again["log10e_max"]) == (150, events.log10e.max())


@pytest.mark.parametrize(("suffix", "key"), [("ecsv", "simulated"), ("fits", "SIMULATE")])
def test_simulated_events_say_so(tmp_path, suffix, key):
    for simulated in (True, False):
        Table(COLUMNS, meta={key: simulated}).write(tmp_path / f"list.{suffix}", overwrite=True)
        events = read_events(tmp_path / f"list.{suffix}")
        assert any("are simulated" in note for note in events.origin.notes) == simulated
        assert events.to_table().meta.get("simulated", False) == simulated


@pytest.mark.parametrize(
    ("comment", "simulated"),
    [
        ("# simulated: true\n# seed: 1", True),
        ("# Simulated = True,,", True),  # as a spreadsheet saves it again
        ("# simulated: false", False),
        ("# not simulated: true events", False),
    ],
)
def test_a_comment_can_say_that_events_are_simulated(tmp_path, comment, simulated):
    (tmp_path / "list.csv").write_text(f"{comment}\nra,dec,energy\n100,-20,40\n200,10,50\n")
    assert any("are simulated" in note for note in read_events(tmp_path / "list.csv").origin.notes) == simulated


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        ([], {}, "No event list"),
        ([COLUMNS], {"energy_unit": "parsec"}, "not a unit of energy"),
        ([COLUMNS], {"energy_column": "ra"}, "two quantities"),
        ([COLUMNS], {"selection": "some"}, "auto or none"),
        ([COLUMNS | {"theta": [10, 200]}], {}, "row 2: the zenith angle 200.*--zenith-column none"),
        ([COLUMNS, COLUMNS | {"dec": [0, 95]}], {}, "table 2, row 2"),
        ([Table(COLUMNS)[:0]], {}, "no rows"),
        ([COLUMNS | {"dec": [1]}], {}, "Cannot read the table"),
    ],
)
def test_refusals(sources, options, message):
    with pytest.raises(InputError, match=message):
        read_events(*sources, **options)
