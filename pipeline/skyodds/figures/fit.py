"""A fit in three panels: the sky, the radial profile and the likelihood. Several thresholds add a fourth."""

from pathlib import PurePath

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from skyodds.events.types import says_simulated
from skyodds.figures.fit_sky import MODEL_COLOUR, draw_fitted_sky
from skyodds.figures.style import AXIS_LABELS, explain, legend_above, wrapped_label
from skyodds.results.fit_result import FitResult
from skyodds.results.fit_text import headline, threshold_text
from skyodds.results.fit_types import FitSummary
from skyodds.sources.smooth.analysis import Analysis
from skyodds.sources.smooth.diagnostics import brightest_sources, likelihood_grid, radial_profile, shown_parameters
from skyodds.support.intervals import ONE_SIGMA, poisson_interval

_PANEL_INCHES = 4.8
_SPREADS_SHOWN = 4  # the radial profile reaches this many
_DEPTH_SHOWN = 12  # in TS, below the best
_N_RINGS = 14
_LEVELS = {0.68: "solid", 0.95: "dashed"}


def plot_fit(result: FitResult) -> NDArray[np.object_]:
    """Draw the events with the fitted source, their radial profile against the model, and the likelihood.

    Parameters
    ----------
    result : FitResult
        From `fit_source`. With several thresholds, a fourth panel shows TS against them.

    Returns
    -------
    array of matplotlib.axes.Axes
        The panels. ``axes[0].figure.savefig(path)`` writes them.

    Examples
    --------
    >>> source = skyodds.Source("Cen A", spread=5, n_events=60)
    >>> events = skyodds.simulate(1000, exposure="auger", sources=source, seed=1)
    >>> len(skyodds.plot_fit(skyodds.fit_source(events, "Cen A", exposure="auger", hardening=0)))
    3
    """
    summary = result.summary()
    analysis = result._analysis
    is_scanned = len(summary["by_threshold"]["ts"]) > 1
    rows, columns = (2, 2) if is_scanned else (1, 3)
    figure = Figure(figsize=(_PANEL_INCHES * columns + 0.8, _PANEL_INCHES * rows + 0.4), layout="constrained")
    axes = figure.subplots(rows, columns, width_ratios=[1.35] + [1] * (columns - 1)).ravel()
    reach = _reach(analysis)
    draw_fitted_sky(axes[0], analysis, reach)
    _draw_profile(axes[1], analysis, reach)
    _draw_likelihood(axes[2], analysis)
    if is_scanned:
        _draw_thresholds(axes[3], summary)
    figure.suptitle(
        wrapped_label([headline(summary), _events_text(summary)], figure.get_figwidth(), "medium"), size="medium"
    )
    return axes


def _events_text(summary: FitSummary) -> str:
    best = summary["best"]
    exposures = " + ".join(PurePath(own["exposure"] or "").name for own in summary["observatories"])
    events = "simulated events" if says_simulated(summary["notes"]) else "events"
    threshold = threshold_text(best["log10e_min"], summary["energy_unit"])
    return f"TS = {best['ts']:.1f} for the {events} from {threshold}; exposure {exposures}."


def _reach(analysis: Analysis) -> float:
    """The degrees around a source that are shown."""
    spread = shown_parameters(analysis).spread[0]
    error = analysis.estimate.error_radius["90"] or 0
    is_vague = not analysis.estimate.is_described and analysis.fitter.model.spread.is_free
    return float(min(max(_SPREADS_SHOWN * spread, 2 * error, 30 * is_vague), 85))


def _draw_profile(ax: Axes, analysis: Analysis, reach: float) -> None:
    profile = radial_profile(analysis, reach, _N_RINGS)
    n_sources = brightest_sources(analysis).shape[1]
    origin = "the source" if n_sources == 1 else "the nearest marked source"
    ax.set(xlabel=f"Angle from {origin} (deg)", ylabel="Events per square degree", xlim=(0, reach))
    if not profile.null.any():
        explain(ax, "No exposure here")
        return
    areas = np.where(profile.areas > 0, profile.areas, np.nan)
    low, high = poisson_interval(profile.observed, ONE_SIGMA)
    errors = np.array([profile.observed - low, high - profile.observed]) / areas
    middles = (profile.edges[1:] + profile.edges[:-1]) / 2
    ax.errorbar(
        middles, profile.observed / areas, errors, fmt="o", ms=3.5, lw=1, color="black", label="Events, with 68% errors"
    )
    ax.stairs(profile.fitted / areas, profile.edges, baseline=None, color=MODEL_COLOUR, lw=1.6, label="Best fit")
    ax.stairs(profile.null / areas, profile.edges, baseline=None, color="0.45", lw=1.2, ls="--", label="No source")
    ax.set_ylim(bottom=0)
    legend_above(ax)


def _draw_likelihood(ax: Axes, analysis: Analysis) -> None:
    model = analysis.fitter.model
    best = analysis.estimate.best
    ax.set_xlabel("Share of the events (%)")
    if not (analysis.estimate.is_observed or analysis.estimate.is_described):
        explain(ax, "Outside the field of view")
        return
    grid = likelihood_grid(analysis)
    share = 100 * grid.share
    # With very many events the grid is taken in cells, and its own top is the fair comparison.
    fall = max(grid.ts.max(), 0) - grid.ts
    if model.spread.is_free:
        for level, dashes in _LEVELS.items():
            depth = -2 * np.log(1 - level)
            ax.contourf(share, grid.spread, fall, [-1, depth], colors=MODEL_COLOUR, alpha=0.15)
            ax.contour(share, grid.spread, fall, [depth], colors=MODEL_COLOUR, linestyles=dashes, linewidths=1.3)
            ax.plot(
                [], [], color=MODEL_COLOUR, ls=dashes, lw=1.3, label=f"{level:.0%}: TS within {depth:.1f} of the best"
            )
        spreads = grid.spread[fall < _DEPTH_SHOWN]
        ax.set(ylabel="Spread (deg)", yscale="log" if np.ptp(np.log10(spreads)) > 0.7 else "linear")
        ax.set_ylim(spreads.min(), 1.001 * spreads.max())
        if ax.get_yscale() == "log":
            ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
            ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        ax.plot(share[0], grid.ts[0], color=MODEL_COLOUR, lw=1.6, label=f"For a spread of {model.spread.low:g} deg")
        ax.set(ylabel="TS", ylim=(grid.ts.max() - _DEPTH_SHOWN, grid.ts.max() + 1))
    limit = analysis.estimate.upper_limit["share"]
    if limit is not None and not analysis.estimate.is_described:
        ax.axvline(100 * limit, color="0.3", ls=":", lw=1.3, label="Upper limit at 90%")
    if best["ts"] > 0:
        height = best["spread"] if model.spread.is_free else best["ts"]
        ax.plot([100 * best["share"]], np.array([height]), "+", ms=10, color="black", clip_on=False, label="Best fit")
    near = share[fall < _DEPTH_SHOWN]
    ax.set_xlim(
        near.min(),
        max(near.max(), 110 * (limit or 0) * (not analysis.estimate.is_described), 1.001 * near.min() + 1e-9),
    )
    if model.reach or model.hardening.is_free or model.blur.is_free:
        ax.set_xlabel("Share of the events (%), with the rest at their best")
    legend_above(ax)


def _draw_thresholds(ax: Axes, summary: FitSummary) -> None:
    unit = summary["energy_unit"]
    columns = summary["by_threshold"]
    thresholds = np.array(columns["log10e_min"])
    if unit is not None:
        thresholds = u.eV.to(unit, 10**thresholds)
    best = int(np.argmax(columns["ts"]))
    ax.plot(thresholds, columns["ts"], ".-", color=MODEL_COLOUR, lw=1.2, label="Highest TS at each threshold")
    ax.plot(thresholds[best], columns["ts"][best], "o", ms=9, mfc="none", color="black", label="The other panels")
    ax.set(xlabel=AXIS_LABELS["log10e_min"] if unit is None else rf"$E_\mathrm{{min}}$ ({unit})", ylabel="TS")
    ax.set_ylim(bottom=0)
    legend_above(ax)
