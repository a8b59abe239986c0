"""The figure of a sky map."""

import os
from collections.abc import Sequence
from typing import Any

import healpy as hp
import numpy as np
from astropy.table import Table
from astropy.units import Quantity
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from skyodds.events.read import as_events
from skyodds.figures import map_marks as marks
from skyodds.figures.captions import corrected_results, method_title
from skyodds.figures.colour_scales import UNDEFINED_GREY, Limits
from skyodds.figures.layers import Layer, columns_of, highest_pixels, layer_of
from skyodds.figures.projection import AllSky, View, Zoom, frame_named
from skyodds.figures.style import plain_label
from skyodds.results.provenance import is_simulated
from skyodds.results.skymap import SkyMap
from skyodds.storage.sky_map import as_map
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike
from skyodds.targets.catalog import read_catalog
from skyodds.targets.known import known_sources
from skyodds.targets.positions import parse_targets
from skyodds.targets.types import Target

_INCHES = {AllSky: (7.4, 4.3), Zoom: (5.3, 4.7)}
_IMAGE_COLUMNS = {AllSky: 1400, Zoom: 800}
_BAR_SIZE: dict[type, dict[str, Any]] = {AllSky: {"fraction": 0.025, "shrink": 0.75}, Zoom: {"fraction": 0.046}}
_DEFAULT_WIDTH = 60.0
_DEFAULT_LEVELS = (0.5, 0.9)
_MOST_ROWS = 3


def plot_map(
    sky_map: SkyMap | PathLike,
    column: str | None = None,
    *,
    ax: Axes | None = None,
    frame: str = "equatorial",
    at: Any = None,
    width: float | Quantity | str | None = None,
    contours: bool | Sequence[float] = False,
    events: Any = False,
    sources: Any = "Cen A",
    limits: tuple[float, float] | None = None,
) -> Axes:
    """Draw one column of a map, over the whole sky or around a position, with east to the left.

    sky_map: a SkyMap, or the path of one.
    column: a column's name, or a method's for its score; by default the score of C, or else of the first method.
    ax: ordinary matplotlib axes; by default those of a new figure.
    frame: "equatorial", "galactic" or "supergalactic".
    at, width: zoom on a name, a position or "peak", and show `width` degrees from side to side (by default 60).
    contours: outline where the posterior puts the centre of a source. True means the levels (0.5, 0.9).
    events: True for the map's own events, or any event list.
    sources: names, positions or a catalogue's Table to mark; "all" for every known source; None for none.
    limits: the two ends of the colour scale, in the units of the colour bar.
    """
    sky_map = as_map(sky_map)
    layer = layer_of(sky_map, column)
    peak = sky_map.peak.get(layer.method or "")
    view, centre = _view(frame, at, width, peak)
    levels = _levels(contours)
    if levels and not has_posterior(sky_map, layer):
        raise InputError(
            f"{layer.column} has no posterior of the position to draw contours of. "
            "Methods A and C have one, and need a scan with --exposure."
        )
    limits = _checked_limits(limits)
    targets = list(dict.fromkeys(centre + _sources(sources)))
    dots = sky_map.events if events is True else None if events is False or events is None else as_events(events)
    ax = _ordinary_axes(ax, view)

    cell = _draw_image(ax, view, layer, limits)
    marks.draw_galactic_plane(ax, view)
    if dots is not None:
        partial = events is True and len(dots) < sky_map.totals.sum()
        marks.draw_events(ax, view, dots, f"The {len(dots):,} most energetic events" if partial else "Events")
    if levels:
        posterior = sky_map.table[columns_of(sky_map, str(layer.method))["posterior"]].data
        marks.draw_contours(ax, view, posterior, levels, _IMAGE_COLUMNS[type(view)])
    if peak is not None:
        marks.draw_peak(ax, view, peak)
    marks.draw_sources(ax, view, targets)
    marks.draw_axes(ax, view)
    _draw_legend(ax, view)
    _draw_titles(ax, sky_map, layer, cell)
    return ax


def map_figure(sky_map: SkyMap, columns: Sequence[str], *, contours: Any = False, **options: Any) -> Figure:
    """A panel for each column. Contours go on the panels that have a posterior, and are an error if none has."""
    kind = AllSky if options.get("at") is None else Zoom
    few, many = -(-len(columns) // _MOST_ROWS), min(len(columns), _MOST_ROWS)
    few, many = (2, 2) if len(columns) == 4 else (few, many)
    rows, across = (many, few) if kind is AllSky else (few, many)
    figure = Figure(figsize=(_INCHES[kind][0] * across, _INCHES[kind][1] * rows), layout="constrained")
    able = [has_posterior(sky_map, layer_of(sky_map, column)) for column in columns]
    grid = figure.add_gridspec(rows, across)
    for place, column in enumerate(columns):
        wanted = contours if able[place] or not any(able) else False
        plot_map(sky_map, column, ax=figure.add_subplot(grid[place]), contours=wanted, **options)
    return figure


def has_posterior(sky_map: SkyMap, layer: Layer) -> bool:
    return layer.method is not None and "posterior" in columns_of(sky_map, layer.method)


def _view(frame: str, at: Any, width: Any, peak: dict[str, Any] | None) -> tuple[View, list[Target]]:
    """The view, and the source in its middle if that has a name."""
    if at is None:
        if width is not None:
            raise InputError('--width is the size of a zoomed map. Give its middle too, as --at "Cen A" or --at peak.')
        return AllSky(frame_named(frame)), []
    if isinstance(at, str) and at.strip().lower() == "peak":
        if peak is None:
            raise InputError("This column has no peak to zoom on. Give --at a name or a position.")
        at = (peak["ra"], peak["dec"])
    middle, *others = parse_targets(at)
    if others:
        raise InputError(f"A zoomed map has one middle, but {len(others) + 1} positions are given. Give one.")
    try:
        degrees = float(Quantity(_DEFAULT_WIDTH if width is None else width, "deg").value)
    except (TypeError, ValueError):
        degrees = np.nan
    if not 0.1 <= degrees <= 180:
        raise InputError(
            f"--width {width} is impossible. Give 0.1 to 180 degrees; without --at the whole sky is shown."
        )
    return Zoom(frame_named(frame), middle.ra, middle.dec, degrees), [middle] if middle.name else []


def _numbers(given: Any) -> list[float]:
    """One NaN, which no check accepts, for what holds no numbers."""
    try:
        return np.array(given.split(",") if isinstance(given, str) else given, float).ravel().tolist()
    except (TypeError, ValueError):
        return [np.nan]


def _levels(contours: Any) -> list[float]:
    if contours is None or isinstance(contours, bool):
        return list(_DEFAULT_LEVELS) if contours else []
    levels = _numbers(contours)
    if not all(0 < level < 1 for level in levels):
        raise InputError(f"The credible levels {contours} are impossible. Give values between 0 and 1, as 0.5,0.9.")
    return levels


def _checked_limits(limits: Any) -> Limits | None:
    if limits is None:
        return None
    ends = _numbers(limits)
    if len(ends) != 2 or not -1e15 < ends[0] < ends[1] < 1e15:
        raise InputError(f"The colour limits {limits} are impossible. Give a lower and a higher number, as -2,5.")
    return ends[0], ends[1]


def _sources(sources: Any) -> list[Target]:
    if sources is None or sources is False:
        return []
    if sources is True or (isinstance(sources, str) and sources.lower() == "all"):
        return known_sources()
    if isinstance(sources, Table | os.PathLike):
        return read_catalog(sources)
    if isinstance(sources, list) and all(isinstance(one, str | os.PathLike | Target) for one in sources):
        return [target for one in sources for target in _sources(one)]
    return parse_targets(sources)


def _ordinary_axes(ax: Axes | None, view: View) -> Axes:
    if ax is None:
        from matplotlib import pyplot as plt  # so that a notebook shows the figure

        return plt.subplots(figsize=_INCHES[type(view)], layout="constrained")[1]
    if getattr(ax, "name", None) != "rectilinear":
        raise InputError("plot_map projects the sky itself. Give one ordinary Axes, made without `projection`.")
    return ax


def _draw_image(ax: Axes, view: View, layer: Layer, limits: Limits | None) -> float | None:
    """Returns the size in degrees of the cells that stand in for pixels too small to see, if any do."""
    columns, stored = _IMAGE_COLUMNS[type(view)], hp.npix2nside(len(layer.values))
    nside = stored
    while np.degrees(hp.nside2resol(nside)) < 3 * view.half_width / columns:
        nside //= 2
    pixels = view.pixels(nside, columns)
    values = layer.values[highest_pixels(layer.score, nside)][pixels]
    scale = layer.scale(limits)
    low, high = scale.limits
    outside = bool(np.any(layer.values < low)), bool(np.any(layer.values > high))
    image = ax.imshow(
        np.clip(values, low, high),  # a logarithmic scale would take a posterior of 0 for undefined
        cmap=scale.colours.with_extremes(bad=UNDEFINED_GREY),
        norm=scale.norm,
        extent=(-view.half_width, view.half_width, -view.half_height, view.half_height),
        origin="lower",
        interpolation="nearest",
        gid="undefined" if np.isnan(values[pixels >= 0]).any() else None,
    )
    if isinstance(view, AllSky):
        image.set_clip_path(marks.rim(ax, view))
    extend = ("neither", "min", "max", "both")[outside[0] + 2 * outside[1]]
    bar = ax.figure.colorbar(image, ax=ax, pad=0.03, extend=extend, **_BAR_SIZE[type(view)])
    bar.set_ticks(scale.ticks, labels=scale.tick_labels, fontsize="small")
    bar.minorticks_off()
    bar.set_label(plain_label(layer.label).replace("₁₀", "$_{10}$"), fontsize="small")
    return None if nside == stored else float(np.degrees(hp.nside2resol(nside)))


def _draw_legend(ax: Axes, view: View) -> None:
    handles = ax.get_legend_handles_labels()[0]
    if ax.images[-1].get_gid() == "undefined":
        handles.append(Patch(color=UNDEFINED_GREY, label="Unobserved or undefined"))
    is_all_sky = isinstance(view, AllSky)
    below_label = ScaledTranslation(0, -(16 if is_all_sky else 31) / 72, ax.figure.dpi_scale_trans)
    if handles:
        ax.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + below_label,
            ncols=(5 if len(handles) == 5 else 4) if is_all_sky else 3,
            frameon=False,
            fontsize="x-small",
            columnspacing=1.2,
        )


def _draw_titles(ax: Axes, sky_map: SkyMap, layer: Layer, cell: float | None) -> None:
    method, summary = layer.method, sky_map.summary()
    remarks = ["Simulated events"] if is_simulated(sky_map.provenance) else []
    if method is not None:
        remarks.append(_standing(summary, method))
    if cell is not None:
        remarks.append(f"Highest pixel of each {cell:.2g}° cell")
    lines = [". ".join(remarks)] if len("".join(remarks)) < 70 else [". ".join(remarks[:-1]), remarks[-1]]
    ax.set_title(method_title(method) if method else "", fontsize="medium", pad=9 + 10 * len(lines))
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "center", "va": "bottom"}
    ax.annotate("\n".join(lines), (0.5, 1), (0, 5), fontsize="small", color="0.25", **place)


def _standing(summary: dict[str, Any], method: str) -> str:
    if summary["peak"][method] is None:
        return "Undefined everywhere"
    text = ", ".join(corrected_results("sky-wide", summary["sky_ln_b"][method], summary["significance"][method]))
    return text[:1].upper() + text[1:] or "No null skies, so the peak's significance is unknown"
