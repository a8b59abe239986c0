"""Editors and type checkers see the public names, and each has a docstring whose example runs."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skyodds

PIPELINE = Path(skyodds.__file__).parents[1]


def test_the_imports_for_editors_are_the_lazy_ones():
    tree = ast.parse(Path(skyodds.__file__).read_text("utf-8"))
    (guarded,) = (node for node in tree.body if isinstance(node, ast.If))
    seen = {alias.asname: node.module.removeprefix("skyodds.") for node in guarded.body for alias in node.names}
    assert seen == skyodds._HOMES


def test_mypy_knows_the_public_names_and_no_others(tmp_path):
    api = pytest.importorskip("mypy.api")
    lines = ["import skyodds", *(f"skyodds.{name}" for name in skyodds.__all__)]
    lines += ["skyodds.scan_sky({'ra': [1.0]})", "skyodds.scan_sky(['a.csv', skyodds.simulate(9)])"]
    wrong = ["scan_skyy([])", "scan_sky([], nsides=4)", "scan_sky([]).peak['C']['raa']", "scan_sky(3.5)"]
    lines += [f"skyodds.{call}" for call in wrong]
    (tmp_path / "program.py").write_text("\n".join(lines))
    # The scientific stack's own types would take a minute to read, and are not in question.
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {PIPELINE}\nno_site_packages = True\nfollow_imports = silent"
    )
    report = api.run(
        ["--config-file", str(tmp_path / "mypy.ini"), "--cache-dir", str(tmp_path), str(tmp_path / "program.py")]
    )[0]
    assert re.findall(r"program.py:(\d+): error", report) == [str(len(lines) - back) for back in (3, 2, 1, 0)], report


def test_importing_loads_no_scientific_stack():
    program = "import sys, skyodds; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


@pytest.mark.filterwarnings("ignore::skyodds.SkyoddsWarning")
@pytest.mark.parametrize("name", skyodds.__all__)
def test_the_docstring(name, tmp_path, monkeypatch):
    thing = getattr(skyodds, name)
    text = inspect.getdoc(thing)
    sections = dict(re.findall(r"^(\w+)\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.M | re.S))
    if inspect.isfunction(thing):
        assert "Returns" in sections
        named = {
            word
            for line in re.findall(r"^\*?\w[^:\n]*", sections["Parameters"], re.M)
            for word in re.findall(r"\w+", line)
        }
        assert named == set(inspect.signature(thing).parameters)
    elif not issubclass(thing, Exception):
        assert {"Parameters", "Attributes"} & sections.keys()

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(sections["Examples"], {"skyodds": skyodds}, name, None, 0)
    report = []
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    plt.close("all")
    assert tried and not failed, "".join(report)
