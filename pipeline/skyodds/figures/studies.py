"""Figures of comparisons and forecasts."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from skyodds.comparison.energy_shift import EnergyShift
from skyodds.figures.style import AXIS_LABELS, METHOD_COLOURS, plain_label
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError

_DECISIVE = 100
_LONGEST_NAME = 36


class Comparison(Protocol):
    """What the figures need of the result of `compare`."""

    edges: Floats | None
    n_one: Ints
    n_two: Ints
    thresholds: Floats
    ln_b: dict[str, Floats]
    contributions: dict[str, Floats]
    energy_shift: EnergyShift | None

    def summary(self) -> dict[str, Any]: ...


def overview(plot: Callable[..., Axes], kinds: list[str], title: str = "") -> Figure:
    """Three or four `kinds` of a result's `plot`, in one figure."""
    rows, columns = (2, 2) if len(kinds) == 4 else (1, 3)
    figure = Figure(figsize=(4.8 * columns, 3.7 * rows), layout="constrained")
    for ax, kind in zip(figure.subplots(rows, columns, squeeze=False).flat, kinds, strict=True):
        plot(ax, kind=kind)
    if title:
        figure.suptitle(title)
    return figure


def plot_comparison(result: Comparison, ax: Axes | None, kind: str) -> Axes:
    drawings = {"threshold": _by_threshold, "counts": _counts, "contributions": _contributions}
    if result.energy_shift:
        drawings["energy_shift"] = _by_shift
    if kind not in drawings:
        raise InputError(f"This comparison has no plot of the kind {kind!r}. Choose one of {', '.join(drawings)}.")
    ax = _axes(ax)
    drawings[kind](result, ax)
    if result.edges is None:
        ax.set_xlabel("Lowest bin used" if kind == "threshold" else "Bin")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_forecast(curve: Table, target: float, ax: Axes | None) -> Axes:
    """Both methods of one of a forecast's tables."""
    ax = _axes(ax)
    for method in "AB":
        draw_band(ax, curve, f"ln_b_{method}", color=METHOD_COLOURS[method], label=f"Method {method}")
    mark_target(ax, target)
    ax.legend(frameon=False, fontsize="small")
    return ax


def draw_band(ax: Axes, curve: Table, column: str, *, color: str, label: str) -> None:
    """`column` against the table's first, in the band from ``column_low`` to ``column_high``."""
    setting = curve.colnames[0]
    ax.fill_between(curve[setting], curve[f"{column}_low"], curve[f"{column}_high"], color=color, alpha=0.2, lw=0)
    ax.plot(curve[setting], curve[column], color=color, label=label)
    ax.set(xlabel=AXIS_LABELS[setting], ylabel=r"$\ln B$")
    if setting == "contamination":
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    elif setting == "n_events":
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))


def mark_target(ax: Axes, target: float = _DECISIVE) -> None:
    ax.axhline(0, color="0.8", lw=0.8, zorder=0)
    ax.axhline(np.log(target), color="0.3", lw=0.8, ls="--", zorder=0, label=f"$B$ = {target:g}")


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot as plt  # so that a notebook shows the figure

    return plt.subplots(layout="constrained")[1]


def _centres_and_widths(result: Comparison) -> tuple[Any, Any]:
    edges = np.arange(len(result.n_one) + 1) - 0.5 if result.edges is None else result.edges
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def _counts(result: Comparison, ax: Axes) -> None:
    centres, widths = _centres_and_widths(result)
    inputs = result.summary()
    for side, marker, color in (("one", "o", "0.1"), ("two", "s", "0.6")):
        counts, name = inputs[f"n_{side}"], inputs[side]["name"]
        name = name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}"
        label = plain_label(f"{side.title()}: {name}".removesuffix(f": spectrum {side}"))
        ax.errorbar(centres, counts, xerr=widths / 2, fmt=marker, ms=4, color=color, label=label, clip_on=False)
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)  # keeps the empty bins in sight
    ax.set(
        xlabel=AXIS_LABELS["log10e"],
        ylabel="Events in the bin",
        ylim=(0, 3 * max(result.n_one.max(), result.n_two.max())),
    )


def _contributions(result: Comparison, ax: Axes) -> None:
    centres, widths = _centres_and_widths(result)
    count = len(result.contributions)
    for place, (method, terms) in enumerate(result.contributions.items()):
        width = 0.8 * widths / count
        ax.bar(centres + (place - (count - 1) / 2) * width, terms, width, **_style(method))
    ax.axhline(0, color="0.3", lw=0.8)
    ax.set(xlabel=AXIS_LABELS["log10e"], ylabel=r"The bin's part of $\ln B$")


def _by_threshold(result: Comparison, ax: Axes) -> None:
    for method, ln_b in result.ln_b.items():
        ax.plot(result.thresholds, ln_b, "o-", ms=4, **_style(method))
    mark_target(ax)
    ax.set(xlabel=AXIS_LABELS["log10e_min"], ylabel=r"$\ln B$ (two spectra against one)")


def _by_shift(result: Comparison, ax: Axes) -> None:
    assert result.energy_shift is not None
    for method, ln_b in result.energy_shift.ln_b.items():
        weakest = result.energy_shift.weakest[method]
        ax.plot(result.energy_shift.shifts, np.fmax.reduce(ln_b, axis=1), **_style(method))
        ax.plot(weakest["shift"], weakest["ln_b"], "o", color=METHOD_COLOURS[method])
    mark_target(ax)
    if ax.get_ylim()[1] > 100:  # method A soars away from the right shift, and would flatten the minimum
        ax.set_yscale("symlog", linthresh=10)
        ax.set_ylim(bottom=ax.dataLim.ymin - 2)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    largest = r"Largest $\ln B$ over $E_\mathrm{min}$" if len(result.energy_shift.thresholds) > 1 else r"$\ln B$"
    ax.set(xlabel="Shift of the energies of Two (dots: weakest evidence)", ylabel=largest)


def _style(method: str) -> dict[str, Any]:
    return {"color": METHOD_COLOURS[method], "label": f"Method {method}"}
