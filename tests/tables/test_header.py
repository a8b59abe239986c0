"""A header is told by its words, never by their number."""

import numpy as np
import pytest

from skyodds.support.errors import InputError
from skyodds.tables.read import read_table

ROWS = [["45.5", "310.25", "-40.5", "12"], ["60", "120", "-10", "33.5"], ["80", "31", "20", "51"]]
HEADERS = [
    "E",
    "energy",
    "lgE counts",
    "energy zenith",
    "energy ra dec",
    "id energy xmax",
    "E/EeV RA Dec theta",
    "lgEmin lgEmax counts exposure",
]
TITLES = [
    "Highest energy showers",
    "Our binned energy spectrum",
    "High energy events",
    "high energy events",
    "Observed event energies",
    "Energy bin counts",
    "Event energies",
    "Auger energy counts",
    "AUGER ENERGY LIST",
    "Measured Energy Estimates",
    "energy spectrum",
    "Reconstructed shower energy",
    "Highest E events",
    "Source catalogue RA Dec",
    "Simulated RA Dec energy",
    "Energy and direction",
    "RA, Dec and energy",
    "Highest energy showers, Auger, final",
    "Spectrum",
    "Vertical events, energy cut applied",
    "Note: energy unchanged",
    "Zenith angle distribution",
    "Ultra-high energy cosmic rays",
]
SUBJECTS = [
    "the energy",
    "our RA",
    "each zenith angle",
    "these counts",
    "all Dec values",
    "this exposure",
    "most events",
]
VERBS = ["follows", "is near", "was measured with", "has", "differs from", "may exceed"]
ENDS = ["", ".", ", 2020", " (see below)", ": 3 of 4", "; thanks", " [1]"]


def prose(rng):
    """A title, or the first words of a sentence."""
    if rng.random() < 0.3:
        return rng.choice(TITLES)
    words = f"{rng.choice(SUBJECTS)} {rng.choice(VERBS)} {rng.choice(SUBJECTS)}".split()[: rng.integers(1, 10)]
    text = " ".join(words) + rng.choice(ENDS)
    return text.capitalize() if rng.random() < 0.5 else text


def comments(rng):
    mark = rng.choice(["# ", "#", "% ", "// ", "## "])
    return "".join(f"{mark}{prose(rng)}\n" for _ in range(rng.choice([1, 1, 2, 5, 30])))


def body(width, delimiter):
    return "".join(delimiter.join(row[:width]) + "\n" for row in ROWS)


@pytest.fixture
def content_of(tmp_path):
    def read(text):
        (tmp_path / "list").write_text(text)
        table = read_table(tmp_path / "list")
        return [(one.name, one.stated_units, one.log, table.numbers(one).tolist()) for one in table.columns]

    return read


@pytest.mark.parametrize("seed", range(4))
def test_prose_above_a_valid_file_never_changes_it(content_of, seed):
    rng = np.random.default_rng(seed)
    for _ in range(100):
        names = rng.choice(HEADERS).split()
        delimiter = rng.choice([" ", "  ", ",", "\t", ";"])
        file = rng.choice(["", "# "]) + delimiter.join(names) + "\n" + body(len(names), delimiter)
        above = comments(rng)
        assert [column[0] for column in content_of(file)] == names
        assert content_of(above + file) == content_of(file), above + file


@pytest.mark.parametrize("seed", range(4))
def test_a_file_without_a_header_never_gains_one(content_of, seed):
    rng = np.random.default_rng(seed)
    for _ in range(100):
        file = body(rng.integers(1, 5), rng.choice([" ", ",", "\t"]))
        above = comments(rng)
        assert content_of(above + file) == content_of(file), above + file


@pytest.mark.parametrize("mark", ["# ", ""])
@pytest.mark.parametrize("title", TITLES)
def test_a_title_with_a_word_for_each_cell_is_no_header(content_of, title, mark):
    width = min(len(title.split()), 4)
    assert [column[0] for column in content_of(f"{mark}{title}\n{body(width, ' ')}")] == [""] * width


def test_comments_of_any_length(content_of):
    file = "energy,ra,dec\n" + body(3, ",")
    assert content_of("% 1 remark about the energy\n" * 25_000 + file) == content_of(file)


@pytest.mark.parametrize(
    "above",
    ["# RA, Dec, energy\n", "# 1. Read about the energy scale\n# 2. Cite us\n# 3. Report RA errors\n"],
)
def test_a_file_s_own_header_outweighs_its_comments(content_of, above):
    assert [column[0] for column in content_of(f"{above}id,E,x\n{body(3, ',')}")] == ["id", "E", "x"]


def test_keywords_above_a_commented_header_do_not_replace_it(content_of):
    assert content_of(f"# ra dec whatever\n# lgE counts exposure\n{body(3, ' ')}")[0][0] == "lgE"


def test_numbered_remarks_are_no_names(content_of):
    assert content_of(f"# 1. Read about the energy scale\n# 2. Cite us\n{body(2, ' ')}")[0][0] == ""


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("# The columns are as follows: lgE foo counts", ["lgE", "foo", "counts"]),
        ("# columns are lgE foo counts", ["lgE", "foo", "counts"]),
        ("# lgE Auger TA", ["lgE", "Auger", "TA"]),
        ("# emin emax count", ["emin", "emax", "count"]),
        ("energy foo bar", ["energy", "foo", "bar"]),
        ("# E_rec Anzahl Zeit_s", ["E_rec", "Anzahl", "Zeit_s"]),
        ("# RA Dec whatever", ["RA", "Dec", "whatever"]),
        ("RA DEC (B-V)", ["RA", "DEC", "(B-V)"]),
        ("Energy of the shower  Number of events  Remark", ["Energy of the shower", "Number of events", "Remark"]),
    ],
)
def test_headers_with_unusual_words(content_of, header, names):
    assert [column[0] for column in content_of(f"{header}\n{body(3, ' ')}")] == names


def test_a_user_may_confirm_a_line_that_looks_like_a_title(tmp_path):
    (tmp_path / "list").write_text(f"# Foo energy bar\n{body(3, ' ')}")
    table = read_table(tmp_path / "list")
    assert "line 1 reads as a title" in table.describe_columns()
    assert table.numbers(table.choose("energy", "")).tolist() == [310.25, 120, 31]
    with pytest.raises(InputError, match="no column 'ra'"):
        table.choose("ra", "")


@pytest.mark.parametrize(("header", "first"), [("ra dec E", ""), ("id ra dec", None)])
def test_row_numbers_without_a_name(content_of, header, first):
    rows = "".join(f"{number} {' '.join(row[:3])}\n" for number, row in enumerate(ROWS))
    names = [column[0] for column in content_of(f"{header}\n{rows}")]
    assert names == ([""] * 4 if first is None else [first, *header.split()])
