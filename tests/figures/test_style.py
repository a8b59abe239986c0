import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

from skyodds import InputError
from skyodds.figures.style import check_figure_output, plain_label, save_figure


def titled(title):
    figure = Figure(figsize=(1, 1))
    figure.suptitle(title)
    return figure


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_suffix_chooses_the_format_and_the_bytes_repeat(tmp_path, name, start):
    save_figure(titled("x"), tmp_path / name)
    first = (tmp_path / name).read_bytes()
    save_figure(titled("x"), tmp_path / name, overwrite=True)
    assert first.startswith(start)
    assert (tmp_path / name).read_bytes() == first


def test_an_earlier_figure_survives_a_refusal_and_a_failure(tmp_path):
    path = tmp_path / "a.png"
    path.write_text("earlier")
    with pytest.raises(InputError, match="--overwrite"):
        save_figure(titled("x"), path)
    with pytest.raises(ValueError, match="nonsense"):
        save_figure(titled(r"$\nonsense$"), path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_an_unknown_suffix_is_refused_early(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.pdf or \.svg"):
        check_figure_output(tmp_path / "a.jpg", overwrite=False)


def test_a_label_is_never_mathematics(tmp_path):
    with rc_context({"svg.fonttype": "none"}):
        save_figure(titled(plain_label("$\\nonsense$\x1b")), tmp_path / "a.svg")
    assert r">$\nonsense$\x1b<" in (tmp_path / "a.svg").read_text()
