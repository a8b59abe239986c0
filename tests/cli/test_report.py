from planted_maps import odd_map, stored
from skyodds import write_report


def test_a_stored_map_gives_the_same_page_as_the_one_in_memory(run, run_json, tmp_path):
    path, output = stored(odd_map("one bin"), tmp_path), tmp_path / "report.html"
    write_report(odd_map("one bin"), output)
    page = output.read_bytes()
    assert "--overwrite" in run("report", path, "-o", output, status=2).stderr
    assert run_json("report", path, "-o", output, "--overwrite") == {"output": str(output), "bytes": len(page)}
    assert output.read_bytes() == page


def test_bad_files_exit_2_and_write_nothing(run, tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("ra,dec,energy\n")
    assert "skyodds scan" in run("report", path, "-o", tmp_path / "report.html", status=2).stderr
    assert ".html" in run("report", path, "-o", tmp_path / "report.pdf", status=2).stderr
    assert list(tmp_path.iterdir()) == [path]
