"""The figure of one region: its spectrum, and where the score comes from."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from astropy.units import Quantity
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from skyodds.bayes import bin_terms_a, bin_terms_b, ln_bayes_b
from skyodds.figures.captions import corrected_results, method_name, score_name
from skyodds.figures.region_spectrum import Measured, RegionSpectrum, region_spectrum
from skyodds.figures.style import AXIS_LABELS, plain_label
from skyodds.methods.registry import METHODS, leading_method
from skyodds.regions.tophats import parse_radii
from skyodds.results.provenance import is_simulated
from skyodds.results.region_result import RegionResult
from skyodds.support.arrays import Bools, Floats
from skyodds.support.errors import InputError
from skyodds.targets.positions import parse_targets

_PANELS = ("spectrum", "ratio", "shares", "threshold", "radius")
_SAME_PLACE = 1e-3  # degrees
_LONGEST_NAME = 40


def plot_region(
    result: RegionResult,
    *,
    target: Any = None,
    radius: float | Quantity | str | None = None,
    axes: Sequence[Axes] | np.ndarray | None = None,
) -> np.ndarray:
    """Draw one region, and return five axes: spectrum, ratio, each bin's share, ln B by E_min, and ln B by radius.

    target: a name, a position or a row of `result.table`; by default the highest by method C, or else by the first.
    radius: one of `result.radii`; by default that target's best.
    axes: five matplotlib axes to draw on, in that order; by default those of a new figure, which gets a title.
    """
    if not isinstance(result, RegionResult):
        raise InputError(f"A {type(result).__name__} is no region's result. Give what scan_region returns.")
    method = leading_method(result.methods)
    best = np.nan_to_num(np.fmax.reduce(result._scores[method], axis=2), nan=-np.inf)  # [target, radius]
    size = None if radius is None else _radius_index(result, radius)
    ranking = best.max(axis=1) if size is None else best[:, size]
    row = int(ranking.argmax()) if target is None else _target_index(result, target)
    size = int(best[row].argmax()) if size is None else size
    panels = _new_panels(_title(result, row, size, method)) if axes is None else _given_panels(axes)

    spectrum = region_spectrum(result.n_in[row, size], result.totals, result.weight[row, size])
    _draw_spectrum(panels[0], result.edges, spectrum)
    if _b_leaves_a_band_out(result, row, size).any():
        panels[0].set_title(
            "All events, with a zenith band that begins at a higher energy", fontsize="small", loc="left"
        )
    _draw_ratio(panels[1], result.edges, spectrum.ratio)
    _draw_shares(panels[2], result, row, size)
    _draw_thresholds(panels[3], result, row, size)
    _draw_radii(panels[4], result, row, size)
    for ax in panels[:3]:
        ax.set(xlabel=AXIS_LABELS["log10e"], xlim=result.edges[[0, -1]])
    for ax in panels:
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    if axes is None:
        for ax in panels[:2]:
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
    return panels


def _target_index(result: RegionResult, target: Any) -> int:
    targets = result._targets
    if isinstance(target, Integral):
        if not -len(targets) <= int(target) < len(targets):
            raise InputError(f"The result has no row {target}. Give a row from 0 to {len(targets) - 1}, or a name.")
        return int(target) % len(targets)
    names = [one.name.casefold() for one in targets]
    if isinstance(target, str) and target and target.casefold() in names:
        return names.index(target.casefold())
    try:
        (wanted,) = parse_targets(target)
        apart = [abs((one.ra - wanted.ra + 180) % 360 - 180) + abs(one.dec - wanted.dec) for one in targets]
    except ValueError:
        apart = [np.inf]
    if min(apart) > _SAME_PLACE:
        some = ", ".join(one.name or f"({one.ra:g}, {one.dec:g})" for one in targets[:8])
        raise InputError(f"The result has no target {target!r}. Give a row's number, or a target such as {some}.")
    return int(np.argmin(apart))


def _radius_index(result: RegionResult, radius: Any) -> int:
    wanted = parse_radii(radius)
    if len(wanted) != 1 or np.abs(result.radii - wanted[0]).min() > _SAME_PLACE:
        tried = ", ".join(f"{value:g}" for value in result.radii)
        raise InputError(f"The radius {radius} was not tried. Choose one of {tried} degrees.")
    return int(np.abs(result.radii - wanted[0]).argmin())


def _new_panels(title: str) -> np.ndarray:
    from matplotlib import pyplot as plt  # so that a notebook shows the figure

    figure = plt.figure(figsize=(10, 7), layout="constrained")
    figure.suptitle(title, fontsize="medium")
    halves = figure.add_gridspec(1, 2, width_ratios=(1.15, 1))
    columns = halves[0].subgridspec(3, 1, height_ratios=(2, 1, 1.2)), halves[1].subgridspec(2, 1)
    return np.concatenate([column.subplots(squeeze=False).ravel() for column in columns])


def _given_panels(axes: Any) -> np.ndarray:
    panels = np.array(axes, object).ravel()
    if len(panels) != len(_PANELS) or not all(isinstance(ax, Axes) for ax in panels):
        raise InputError(f"plot_region draws {len(_PANELS)} panels. Give axes for {', '.join(_PANELS)}, in that order.")
    return panels


def _title(result: RegionResult, row: int, size: int, method: str) -> str:
    target, count = result._targets[row], len(result._targets)
    name = target.name if len(target.name) <= _LONGEST_NAME else f"{target.name[:_LONGEST_NAME]}…"
    place = f"RA {target.ra:.2f}°, Dec {target.dec:+.2f}°".replace("-", "−")
    first = f"{result.radii[size]:g}° around " + (f"{plain_label(name)} ({place})" if name else place)
    first += f", one of {count:,} targets" if count > 1 else ""
    first += ". Simulated events" if is_simulated(result.provenance) else ""
    parts = corrected_results("mean", result.mean_ln_b.get(method), result._significance().get(method))
    corrected = f" Corrected, for the whole run ({method_name(method)}): {', '.join(parts)}." if parts else ""
    return f"{first}\nThe panels are not corrected for the search.{corrected}"


def _draw_spectrum(ax: Axes, edges: Floats, spectrum: RegionSpectrum) -> None:
    outside = spectrum.outside
    ax.set_yscale("log")
    _draw_points(ax, edges, spectrum.inside, label="Region (68% Poisson intervals)")
    if not np.isnan(outside.value).all():
        low, high = (np.repeat(end, 2) for end in outside[1:])
        ax.fill_between(np.repeat(edges, 2)[1:-1], low, high, color="0.85", lw=0, zorder=0)
        label = f"Rest of the sky, {spectrum.scaling}"
        ax.stairs(np.where(outside.value > 0, outside.value, np.nan), edges, baseline=None, color="0.45", label=label)
    shown = np.concatenate([*spectrum.inside, outside.value, outside.high])
    shown = shown[shown > 0]
    ax.set(ylabel="Events in the bin", ylim=(shown.min() / 2, shown.max() * (shown.max() / shown.min()) ** 0.25 * 2))
    ax.legend(frameon=False, fontsize="small", loc="upper right")


def _draw_ratio(ax: Axes, edges: Floats, ratio: Measured) -> None:
    ax.set(yscale="log", ylabel="Region / rest")
    ax.axhline(1, color="0.45", lw=1)
    _draw_points(ax, edges, ratio)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, 0.45), max(high, 2.2))
    if high / low < 100:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    if np.isnan(ratio.value).all():
        _explain(ax, "Undefined: one side has no events or no exposure.")


def _draw_points(ax: Axes, edges: Floats, measured: Measured, label: str | None = None) -> None:
    """A value of 0 or infinity has no place on a logarithmic axis, so a triangle marks its interval's other end."""
    middles, (value, low, high) = (edges[1:] + edges[:-1]) / 2, measured
    shown = (value > 0) & np.isfinite(value)
    errors = value[shown] - low[shown], high[shown] - value[shown]
    ax.errorbar(middles[shown], value[shown], errors, fmt="o", ms=4, lw=1, color="black", label=label)
    for limited, end, marker in ((value == 0, high, "v"), (np.isinf(value), low, "^")):
        ax.plot(middles[limited], end[limited], marker, ms=5, color="black", mfc="white")


def _b_leaves_a_band_out(result: RegionResult, row: int, size: int) -> Bools:
    """True at the thresholds where method B's score does not follow from `n_in`, which counts all events."""
    if "B" not in result.methods:
        return np.zeros(len(result.thresholds), bool)
    n_in, stored = result.n_in[row, size], result.ln_b["B"][row, size]
    from_all = ln_bayes_b(n_in, result.totals - n_in, by_threshold=True)[np.isin(result.edges[:-1], result.thresholds)]
    return np.abs(from_all - stored) > 1e-7 + 1e-13 * result.totals.sum()


def _draw_shares(ax: Axes, result: RegionResult, row: int, size: int) -> None:
    """The terms from each method's best threshold upwards, which add up to its ln B there."""
    n_in, weight = result.n_in[row, size], result.weight[row, size]
    middles, widths = (result.edges[1:] + result.edges[:-1]) / 2, np.diff(result.edges)
    methods, remarks = [method for method in "AB" if method in result.methods], []
    for place, method in enumerate(methods):
        every = scores = result.ln_b[method][row, size]
        if method == "B":
            scores = np.where(_b_leaves_a_band_out(result, row, size), np.nan, every)
        if np.isnan(scores).all():
            reason = "is undefined" if np.isnan(every).all() else "leaves a zenith band out, so it is not split"
            remarks.append(f"Method {method} {reason}.")
            continue
        threshold = result.thresholds[np.nanargmax(scores)]
        used = result.edges[:-1] >= threshold
        a, b = n_in[used], (result.totals - n_in)[used]
        terms = bin_terms_a(a, b, weight[used]) if method == "A" else bin_terms_b(a, b)
        label = f"{method} from {threshold:.6g}: sum {np.nanmax(scores):.1f}"
        label += " (its best with all events)" if np.nanmax(scores) < np.nanmax(every) else ""
        width = 0.8 * widths[used] / len(methods)
        offset = (place - (len(methods) - 1) / 2) * width
        ax.bar(middles[used] + offset, terms, width, color=METHODS[method].colour, label=label)
    ax.axhline(0, color="0.45", lw=1)
    ax.set_ylabel("The bin's share of ln B")
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.03 * (high - low), high + (0.5 if remarks else 0.25) * (high - low))  # room for the legend
    if len(remarks) < len(methods):
        style: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "ncols": 2, "loc": "upper center"}
        ax.legend(frameon=False, title=" ".join(remarks) or None, **style)
    else:
        _explain(ax, "\n".join(remarks) or "Only methods A and B split among the bins.")


def _draw_thresholds(ax: Axes, result: RegionResult, row: int, size: int) -> None:
    for method in result.methods:
        label = {"label": "Method C (scans no threshold)"} if method == "C" and len(result.thresholds) > 1 else {}
        ax.plot(result.thresholds, result._scores[method][row, size], **_style(method) | label)
    if (partial := _b_leaves_a_band_out(result, row, size)).any():
        style = _style("B") | {"ls": "none", "mfc": "white", "label": "Method B without one zenith band"}
        ax.plot(result.thresholds[partial], result.ln_b["B"][row, size, partial], **style)
    _finish_scores(ax, result, AXIS_LABELS["log10e_min"], f"At {result.radii[size]:g}°")


def _draw_radii(ax: Axes, result: RegionResult, row: int, size: int) -> None:
    for method in result.methods:
        ax.plot(result.radii, np.fmax.reduce(result._scores[method][row], axis=1), **_style(method))
    ax.axvline(result.radii[size], color="0.45", lw=0.8, ls=":", zorder=0)
    heading = "At each radius's best threshold" if len(result.thresholds) > 1 else f"From {result.thresholds[0]:.6g}"
    _finish_scores(ax, result, "Radius (degrees)", heading)


def _style(method: str) -> dict[str, Any]:
    if METHODS[method].is_bayes_factor:
        return {"color": METHODS[method].colour, "marker": "o", "ms": 4, "label": method_name(method)}
    return {
        "color": METHODS[method].colour,
        "marker": "s",
        "ms": 3,
        "ls": "--",
        "label": f"{method_name(method)}: −ln p",
    }


def _finish_scores(ax: Axes, result: RegionResult, xlabel: str, heading: str) -> None:
    ax.axhline(0, color="0.8", lw=0.8, zorder=0)
    ax.set(xlabel=xlabel, ylabel=", or ".join(dict.fromkeys(map(score_name, result.methods))))
    ax.set_title(heading, fontsize="small", loc="left")
    ax.legend(frameon=False, fontsize="small")


def _explain(ax: Axes, text: str) -> None:
    box = {"facecolor": "white", "linewidth": 0}
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", fontsize="small", color="0.3", bbox=box)
