import json
import shlex
from pathlib import Path
from unittest.mock import Mock

import pytest
from astropy.table import Table

from skyodds import read_map

EXAMPLE = Path(__file__).parents[2] / "data" / "simulated_auger_sky.ecsv"


def test_scan_json(run_json, tmp_path):
    found = run_json("scan", EXAMPLE, "--exposure", "auger", "--nside", 16, "--trials", 9, "-o", tmp_path / "map.fits")
    assert found["peak"].keys() == found["post_trial_p"].keys() == {"A", "B", "C"}
    for method, peak in found["peak"].items():
        assert peak["ln_b"] == read_map(tmp_path / "map.fits").ln_b[method][peak["pixel"]]
        assert (peak["ra"], peak["dec"], peak["radius"]) == (
            pytest.approx(201.4, abs=12),
            pytest.approx(-43, abs=8),
            15,
        )
        assert peak["log10e_min"] in found["thresholds"]
        assert found["post_trial_p"][method] == 0.1
    assert found["sky_ln_b"]["A"] > 10
    assert found["sky_ln_b"]["B"] is None
    assert found["warnings"] == []


@pytest.mark.parametrize(
    "options",
    [
        "--pixels --nside 2",
        "--nside 4 --exposure auger --radius 5:15:5 --bins 10,20,38,300EeV --emin 20EeV --prior 'flat=1 step=0' "
        "--trials 5 --null scramble --zenith-column zenith --method c,counts",
    ],
)
def test_the_recorded_command_repeats_the_run(run, tmp_path, options):
    run("scan", EXAMPLE, *shlex.split(options), "-o", tmp_path / "one.fits")
    one = read_map(tmp_path / "one.fits")
    run(*shlex.split(one.provenance["command"])[1:], "-o", tmp_path / "two.fits")
    assert read_map(tmp_path / "two.fits") == one


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("ra,energy\n1,50\n", "", ["events.csv", "--dec-column"]),
        ("ra,dec,energy\n1,95,50\n", "", ["events.csv", "95", "line 2"]),
        ("", "", ["events.csv", "empty"]),
        (None, "--radius 0", ["--radius", "above 0"]),
        (None, "--method A", ["needs an exposure", "--exposure"]),
        (None, "--method Z", ["A, B, C", "counts"]),
        (None, "--nside 48", ["power of two"]),
        (None, "--nside 65536", ["limit of 1024"]),
        (None, "--pixels --radius 5", ["Give one"]),
        (None, "--bins 15:16:0.1", ["No event", "--bins"]),
        (None, "--bins 19:20:0.1 --emin 19.75", ["not the lower edge"]),
        (None, "--trials -1", ["--trials"]),
        (None, "--trials 2.5", ["--trials", "whole number"]),
        (None, "--trials 5 --scheduler=", ["--scheduler is empty"]),
        (None, "--trials 5 --seed -1", ["--seed"]),
        (None, "--jobs 0", ["--jobs"]),
        (None, "--extend old.fits", ["--trials"]),
        (None, "--exposure-frame galactic", ["--exposure"]),
        (None, "--exposure augur", ["auger-vertical"]),
    ],
)
def test_bad_input_exits_2_and_leaves_the_earlier_output(run, tmp_path, content, options, words):
    (tmp_path / "events.csv").write_text("ra,dec,energy\n1,2,50\n30,-40,70\n" if content is None else content)
    (tmp_path / "map.fits").write_text("earlier")
    result = run(
        "scan", tmp_path / "events.csv", *options.split(), "-o", tmp_path / "map.fits", "--overwrite", status=2
    )
    assert [word for word in words if word not in result.stderr] == []
    assert (tmp_path / "map.fits").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("old.fits", "--overwrite"),
        ("no/map.fits", "no folder"),
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("loop", "back to itself"),
        ("map.png", "skyodds plot"),
        ("map.zip", ".fits.gz"),
    ],
)
def test_an_unusable_output_is_reported_before_the_events_are_read(run, tmp_path, output, cause):
    (tmp_path / "old.fits").touch()
    (tmp_path / "loop").symlink_to("loop")
    assert cause in run("scan", tmp_path / "missing.csv", "-o", f"{tmp_path}/{output}", status=2).stderr


@pytest.mark.parametrize("name", ["events.ecsv", "~/events.ecsv", "link"])
@pytest.mark.parametrize("command", ["scan", "region --at 1,2", "compare events2.ecsv"])
def test_an_input_is_never_overwritten(run, tmp_path, monkeypatch, command, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    output = tmp_path / "events.ecsv"
    output.write_bytes(EXAMPLE.read_bytes())
    (tmp_path / "link").symlink_to(output)
    assert "is an input" in run(*command.split(), name, "-o", output, "--overwrite", status=2).stderr
    assert output.read_bytes() == EXAMPLE.read_bytes()


def test_two_outputs_need_two_names(run, tmp_path):
    options = ["--trials", 5, "-o", tmp_path / "map.fits", "--checkpoint", tmp_path / "map.fits"]
    assert "another output" in run("scan", EXAMPLE, *options, status=2).stderr


def test_trials_as_a_power_of_ten(run_json):
    assert run_json("scan", EXAMPLE, "--nside", 1, "--trials", "1e1")["significance"]["B"]["n"] == 10


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2)])
def test_any_command_stops_without_a_traceback(run, monkeypatch, error, status):
    monkeypatch.setattr("skyodds.events.inspection.inspect_events", Mock(side_effect=error))
    assert ("Out of memory" in run("inspect", EXAMPLE, status=status).stderr) == (error is MemoryError)


def test_the_recorded_command_repeats_a_region(run_json, tmp_path):
    (tmp_path / "my list.csv").write_text("name,ra,dec\nfoo,10,-20\n")
    targets = ["--at", "l=309.5,b=19.4", "--at=-10,-20", "--at", "cena", "--catalog", tmp_path / "my list.csv"]
    one = run_json("region", EXAMPLE, *targets, "--bins", "10,38,300EeV", "--prior-odds", 0.1, "--trials", 3)
    assert run_json(*shlex.split(one["command"])[1:]) == one


def test_warnings_stay_out_of_the_json(run):
    result = run("scan", EXAMPLE, "--exposure", "uniform", "--nside", 2, "--json")
    assert "declinations disagree" in result.stderr
    assert "declinations disagree" in json.loads(result.stdout)["warnings"][0]


def test_region_json(run_json):
    found = run_json("region", EXAMPLE, "--at", "Cen A", "--at", "10,85", "--radius", "5,10", "--exposure", "auger")
    assert [(region["name"], region["radius"]) for region in found["regions"]] == [
        ("Cen A", 5),
        ("Cen A", 10),
        ("", 5),
        ("", 10),
    ]
    seen, unseen = found["regions"][1], found["regions"][3]
    assert [a + b for a, b in zip(seen["n_in"], seen["n_out"], strict=True)] == found["totals"]
    assert len(seen["weight"]) == len(seen["ln_b"]["A"]) == len(found["thresholds"])
    assert seen["ln_b"]["A"][0] > 10
    assert {value for values in unseen["ln_b"].values() for value in values} == {None}


@pytest.mark.parametrize("suffix", ["csv", "ecsv", "fits"])
def test_a_catalogue_gives_a_table_whose_names_stay_text(run, tmp_path, suffix):
    (tmp_path / "list.csv").write_text("name,ra,dec\n=1+1,201.4,-43\n<b>[red]x,10,85\n")
    options = ["--catalog", tmp_path / "list.csv", "--exposure", "auger", "--trials", 9]
    result = run("region", EXAMPLE, *options, "-o", tmp_path / f"out.{suffix}")
    table = Table.read(tmp_path / f"out.{suffix}", **({"comment": "#"} if suffix == "csv" else {}))
    assert table["NAME"].tolist() == ["'=1+1" if suffix == "csv" else "=1+1", "<b>[red]x"]
    assert table["PPOST_C"][0] == 0.1
    assert "<b>[red]x" in result.stdout


def test_a_misspelt_name_gets_suggestions(run):
    assert "Cen A" in run("region", EXAMPLE, "--at", "Centarus A", status=2).stderr
