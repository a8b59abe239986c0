"""What all figures share: the methods' colours, the axes' labels, and saving. No display is needed."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from skyodds.support.errors import InputError
from skyodds.support.files import PathLike, atomic_output, check_output

# From Okabe and Ito's palette, which stays distinct for colour-blind readers.
METHOD_COLOURS = {"A": "#0072B2", "B": "#D55E00", "C": "#009E73", "counts": "#CC79A7"}

AXIS_LABELS = {
    "log10e": r"$\log_{10}(E\,/\,\mathrm{eV})$",
    "log10e_min": r"$\log_{10}(E_\mathrm{min}\,/\,\mathrm{eV})$",
    "contamination": "Background among the region's events",
    "index_difference": r"Index difference $\Delta\gamma$",
    "n_events": "Events over the whole sky",
}

# Without a date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def check_figure_output(path: PathLike, *, overwrite: bool) -> None:
    """Raise now if `save_figure` could not write `path` later."""
    if Path(path).suffix.lower() not in _METADATA:
        raise InputError(f"Cannot tell the format of the figure {path}. End its name in .png, .pdf or .svg.")
    check_output(path, overwrite=overwrite)


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool = False, dpi: float = 150) -> None:
    """Write PNG, PDF or SVG, as the suffix says."""
    check_figure_output(path, overwrite=overwrite)
    suffix = Path(path).suffix.lower()
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    style = mpl.rc_context({"svg.hashsalt": "skyodds", "pdf.fonttype": 42})
    with atomic_output(path, overwrite=overwrite) as scratch, style:
        figure.savefig(scratch, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])


def plain_label(text: str) -> str:
    """Users' text as a label that matplotlib draws as it stands, never as mathematics."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text).replace("$", r"\$")
