"""What a figure draws over a map: the grid, the Galactic plane, events, sources, contours and the peak."""

import math
from collections.abc import Sequence
from typing import Any

import healpy as hp
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Ellipse
from matplotlib.patheffects import withStroke

from skyodds.events.types import Events
from skyodds.figures.graticule import all_sky_graticule, zoom_graticule
from skyodds.figures.layers import credible_region
from skyodds.figures.projection import AllSky, View, circle, galactic_plane
from skyodds.figures.style import plain_label
from skyodds.support.arrays import Floats
from skyodds.targets.types import Target

_HALO = [withStroke(linewidth=2, foreground="white", alpha=0.85)]
_CONTOUR_COLOUR = "#0050c8"
_NAME_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
_MOST_NAMES = 30


def rim(ax: Axes, view: AllSky) -> Ellipse:
    size = 2 * view.half_width, 2 * view.half_height
    return Ellipse((0, 0), *size, transform=ax.transData, fill=False, color="black", lw=0.9, clip_on=False)


def draw_axes(ax: Axes, view: View) -> None:
    grid = all_sky_graticule(view) if isinstance(view, AllSky) else zoom_graticule(view)
    lines = [np.column_stack(line) for line in grid.lines]
    ax.add_collection(LineCollection(lines, colors="0.25", linewidths=0.4, alpha=0.4), autolim=False)
    if isinstance(view, AllSky):
        ax.add_patch(rim(ax, view))
        ax.set(xticks=[], yticks=[], frame_on=False)
        for x, y, text in grid.longitudes:
            _write(ax, text, x, y, (0, -2), ha="center", va="top", path_effects=_HALO)
        for x, y, text in grid.latitudes:
            side = int(np.sign(y))
            _write(ax, text, x, y, (-3, side), ha="right", va=("center", "bottom", "top")[side])
        ax.yaxis.labelpad = 20
    else:
        ax.set_xticks([label.x for label in grid.longitudes], [label.text for label in grid.longitudes])
        ax.set_yticks([label.y for label in grid.latitudes], [label.text for label in grid.latitudes])
        ax.tick_params(labelsize="small")
    ax.grid(False)
    ax.set(xlabel=view.frame.axis_names[0], ylabel=view.frame.axis_names[1], aspect="equal")
    ax.set(xlim=(-view.half_width, view.half_width), ylim=(-view.half_height, view.half_height))

    def position(x: float, y: float) -> str:
        (lon, lat), (lon_name, lat_name) = view.unproject(x, y), view.frame.symbols
        return "" if np.isnan(lon) else f"{lon_name} {lon:.2f}°, {lat_name} {lat:+.2f}°"

    ax.format_coord = position  # type: ignore[method-assign]


def draw_galactic_plane(ax: Axes, view: View) -> None:
    x, y = view.trace(*galactic_plane())
    ax.plot(x, y, color="0.2", lw=0.8, ls=(0, (6, 3)), label="Galactic plane" if view.holds(x, y).any() else None)


def draw_events(ax: Axes, view: View, events: Events, label: str) -> None:
    x, y = view.place(events.ra, events.dec)
    shown = view.holds(x, y)
    size = float(np.clip(60 / math.sqrt(shown.sum() + 1), 1.0, 3.0))
    style: dict[str, Any] = {"ms": size, "color": "black", "mec": "white", "mew": 0.25 if size > 2 else 0}
    ax.plot(x[shown], y[shown], "o", alpha=0.75, label=label, rasterized=len(x) > 5000, gid="events", **style)


def draw_sources(ax: Axes, view: View, sources: Sequence[Target]) -> None:
    x, y = view.place([source.ra for source in sources], [source.dec for source in sources])
    shown = np.flatnonzero(view.holds(x, y)).tolist()
    ax.plot(x[shown], y[shown], "*", ms=8, mfc="white", mec="black", mew=0.6, zorder=5, gid="sources")
    for i in shown if len(shown) <= _MOST_NAMES else ():
        # A name goes to the side that is free of a neighbour, and of the map's edge.
        near = (np.abs(y - y[i]) < view.half_height / 12) & (x > x[i]) & (x - x[i] < view.half_width / 4)
        side = -1 if near.any() or x[i] > 0.7 * view.half_width else 1
        rise = -1 if y[i] > 0.85 * view.half_height else 1
        align = {"ha": "left" if side > 0 else "right", "va": "bottom" if rise > 0 else "top"}
        _write(ax, plain_label(sources[i].name), x[i], y[i], (7 * side, 3 * rise), bbox=_NAME_BOX, zorder=6, **align)


def draw_peak(ax: Axes, view: View, peak: dict[str, Any]) -> None:
    x, y = view.place([peak["ra"]], [peak["dec"]])
    is_pixel = math.isnan(peak["radius"])
    if not is_pixel:
        edge = view.trace(*circle(peak["ra"], peak["dec"], peak["radius"]))
        ax.plot(*edge, color="black", lw=0.7, path_effects=_HALO, gid="region")
    if view.holds(x, y).any():
        label = "Peak" if is_pixel else f"Peak and its {peak['radius']:g}° region"
        # A ring leaves the one pixel in sight.
        style: dict[str, Any] = {"marker": "o", "mfc": "none"} if is_pixel else {"marker": "+", "path_effects": _HALO}
        ax.plot(x, y, ls="none", ms=8, mew=1, color="black", zorder=7, label=label, gid="peak", **style)


def draw_contours(ax: Axes, view: View, posterior: Floats, levels: Sequence[float], columns: int) -> None:
    pixels = view.pixels(hp.npix2nside(len(posterior)), columns)
    for place, level in enumerate(sorted(levels, reverse=True)):
        inside = np.ma.masked_where(pixels < 0, credible_region(posterior, level)[pixels].astype(float))
        dashes = ("solid", "dashed", "dotted")[place % 3]
        if inside.min() < inside.max():
            style = {"colors": "white", "linewidths": 1.8}, {"colors": _CONTOUR_COLOUR, "linestyles": dashes}
            for stroke in style:
                ax.contour(*view.grid(columns), inside, [0.5], **({"linewidths": 1, "zorder": 3} | stroke))
        ax.plot([], [], color=_CONTOUR_COLOUR, lw=1, ls=dashes, label=f"{100 * level:.4g}% credible")


def _write(ax: Axes, text: str, x: float, y: float, offset: tuple[float, float], **style: Any) -> None:
    ax.annotate(text, (x, y), offset, textcoords="offset points", fontsize="small", annotation_clip=False, **style)
