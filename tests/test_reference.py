"""The reference pages say all that the program has, their links lead somewhere, and their examples run."""

import json
import re
import runpy
from pathlib import Path
from urllib.parse import unquote

import healpy as hp
import matplotlib.pyplot as plt
import numpy as np
import pytest
import yaml
from astropy.io import fits

import skyodds
from skyodds.cli import main
from skyodds.methods.registry import METHODS

ROOT = Path(__file__).parents[1]
COMMANDS = main.list_commands(None)
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
STRUCTURAL = re.compile(r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|EXTNAME|TFIELDS|T(TYPE|FORM|UNIT)\d+")


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def sections(text):
    """The prose under each heading, by the heading's anchor."""
    _, *parts = re.split(r"^#+ (.*)\n", FENCED.sub("", text), flags=re.M)
    anchors = [re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-") for heading in parts[::2]]
    return dict(zip(anchors, parts[1::2], strict=True))


def quoted(text):
    """The words that stand between backticks."""
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", FENCED.sub("", text)))))


def said_of(command):
    """The words of a command's section, and of the shared sections that it links to."""
    parts = sections(page("commands.md"))
    shared = set(re.findall(r"\]\(#([\w-]+)\)", parts[command])) - set(COMMANDS)
    return quoted("".join(parts[name] for name in (command, *shared)))


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reference")


@pytest.fixture(scope="module")
def printed(folder, run_json):
    """The JSON of each command that needs no download, from runs that leave every kind of column and keyword."""
    events, exposure, sky_map = folder / "events.ecsv", folder / "exposure.fits", folder / "map.fits"
    hp.write_map(exposure, np.ones(48), coord="C", dtype=float)
    search = [events, "--exposure", exposure, "--method", ",".join(METHODS), "--emin", 19.1, "--trials", 3]
    search += ["--tail", 3, "--total-exposure", 100, "--fit-dipole"]
    runs = {
        "simulate": ["-n", 200, "--source", "Cen A", 5, 30, 2, "--seed", 1, "-o", events],
        "inspect": [events],
        "scan": [*search, "--nside", 2, "--checkpoint", folder / "checkpoint.fits", "-o", sky_map],
        "region": [*search, "--at", "Cen A", "--radius", 40, "-o", folder / "targets.fits"],
        "fit": [events, "--exposure", "uniform", "--at", "Cen A", "--total-exposure", 100, "--trials", 3],
        "compare": [events, ROOT / "data" / "simulated_auger_sky.ecsv"],
        "plot": [sky_map, "--method", "A", "--dpi", 30, "-o", folder / "map.png"],
        "report": [sky_map, "-o", folder / "report.html"],
        "export": [sky_map, "-o", folder / "prob.fits"],
        "sensitivity": ["--spectrum", 2, "-n", 1000, "--weight", 0.1, "--realisations", 100, "--seed", 1],
    }
    return {command: run_json(command, *arguments) for command, arguments in runs.items()}


@pytest.mark.parametrize("path", sorted((ROOT / "docs").glob("*.md")), ids=lambda path: path.name)
def test_the_generated_tables_are_up_to_date(path):
    regenerated = runpy.run_path(ROOT / "scripts" / "make-reference")["regenerated"]
    assert regenerated(path.read_text("utf-8")) == path.read_text("utf-8"), "Run scripts/make-reference."


def test_every_option_and_public_name_is_listed():
    flags = {flag for command in COMMANDS for option in main.get_command(None, command).params for flag in option.opts}
    assert {flag for flag in flags if flag[0] == "-"} - quoted(page("commands.md")) == set()
    assert set(skyodds.__all__) - quoted(page("python.md")) == set()


@pytest.mark.parametrize("command", [command for command in COMMANDS if command != "fetch"])
def test_every_json_key(printed, command):
    topics = {"inspect": "inputs.md", "fit": "sources.md", "compare": "studies.md"}
    said = quoted(page(topics[command])) if command in topics else said_of(command)
    shared = said_of("search-keys") if command == "fit" else set()
    assert set(printed[command]) - said - shared == set()
    if command in ("scan", "region", "fit"):  # whose inner keys are on the pages of their topics
        manual = set().union(*(quoted(path.read_text("utf-8")) for path in (ROOT / "docs").glob("*.md")))
        assert keys_in(printed[command]) - set(METHODS) - manual == set()


def test_the_python_examples_run_and_their_results_have_no_other_attributes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = {}
    for language, code in FENCED.findall(page("python.md")):
        if language == "python":
            exec(code, made)
    plt.close("all")
    said = quoted(sections(page("python.md"))["results"])
    for name in ("events", "sky_map", "result", "fit", "comparison", "forecast", "broken"):
        assert public(made[name]) - said == set(), name


@pytest.mark.parametrize("file", ["map.fits", "checkpoint.fits", "targets.fits"])
def test_every_hdu_column_and_keyword(printed, folder, file):
    said, names = quoted(page("fits-format.md")), set()
    with fits.open(folder / file) as hdus:
        for hdu in hdus:
            names |= {hdu.name, *hdu.header, *(hdu.columns.names if hdu.data is not None else ())} - {""}
    of_a_method = rf"_({'|'.join(METHODS).upper()})$"
    general = {
        re.sub(r"\d+$", "n", re.sub(r"^(POSTP|TAIL[PE]).*", r"\1m", re.sub(of_a_method, "_M", name)))
        for name in names - said
        if not STRUCTURAL.fullmatch(name)
    }
    assert general - said == set()


def test_the_format_version_and_the_record_of_the_run(printed, folder):
    assert f"`SKYOFMT`, is {fits.getval(folder / 'map.fits', 'SKYOFMT')}." in page("fits-format.md")
    stored = json.loads(fits.getdata(folder / "map.fits", "PROVENANCE")["JSON"][0])
    keys = {*stored, *stored["provenance"], *stored["provenance"]["options"]}
    assert keys - quoted(sections(page("fits-format.md"))["provenance"]) == set()


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda path: path.name
)
def test_links_and_images(path):
    prose = re.sub(r"`[^`]*`", "", FENCED.sub("", path.read_text("utf-8")))
    broken = []
    for link in re.findall(r'(?:\]\(|\b(?:src|href)="|^\[[^\]^]+\]: +)([^\s)"]+)', prose, re.M):
        if re.match(r"[a-z]+:", link):
            continue
        name, _, anchor = unquote(link).partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in sections(target.read_text("utf-8"))
        ):
            broken.append(link)
    assert broken == []


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == skyodds.__version__
