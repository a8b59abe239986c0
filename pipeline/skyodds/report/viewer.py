"""The report's map: what is drawn over it, and the data from which report.js paints it and reads it out."""

import base64
import io
import json
import zlib
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.image import imsave

from skyodds.figures.colour_scales import UNDEFINED_GREY, Scale
from skyodds.figures.graticule import all_sky_graticule
from skyodds.figures.layers import columns_of, highest_pixels, layer_of
from skyodds.figures.projection import FRAMES, AllSky, circle, galactic_plane
from skyodds.methods.registry import leading_method
from skyodds.report.markup import element, path_data, table
from skyodds.report.readouts import Reading, readings, written
from skyodds.results.skymap import SkyMap
from skyodds.results.types import Peak
from skyodds.support.arrays import Floats, Ints
from skyodds.targets.known import known_sources

MOST_NSIDE = 64  # keeps the page small enough to mail
_SHADES = 256
_STILL_COLUMNS = 640
_MARGIN = 20  # degrees of the projection, for the latitudes' labels


def viewer(sky_map: SkyMap) -> Element:
    """Without scripts, as in a mail program's preview, it shows the leading method's score as a still image."""
    nside, first = min(sky_map.nside, MOST_NSIDE), leading_method(sky_map.methods)
    methods, arrays, bars = [], [], []
    for method in sky_map.methods:
        names, writers = columns_of(sky_map, method), readings(sky_map, method)
        pixels = highest_pixels(sky_map.table[names["score"]].data, nside)
        layers = []
        for quantity in (quantity for quantity in writers if quantity in names):
            layer = layer_of(sky_map, names[quantity])
            scale, shown = layer.scale(), layer.values[pixels]
            values = layer.score[pixels] if quantity == "score" else shown
            entries, codes = _dictionary(values, _shades(shown, scale), writers[quantity])
            palette = scale.colours(np.linspace(0, 1, _SHADES), bytes=True)[:, :3].tolist()
            labels = {"quantity": quantity, "column": layer.column, "label": layer.label}
            layers.append(labels | {"rows": list(writers[quantity]), "palette": palette} | entries)
            arrays.append(codes)
            is_first = (method, quantity) == (first, "score")
            bars.append(_colour_bar(scale, layer.label, data_column=layer.column, hidden=not is_first))
            if is_first:
                still = _still_image(shown, scale, nside)
        methods.append({"name": method, "layers": layers, "peak": _position(sky_map.peak.get(method))})
    frames = {
        name: {"rotation": frame.rotation.tolist(), "middle": frame.middle, "symbols": frame.symbols}
        for name, frame in FRAMES.items()
    }
    description = {"nside": nside, "isCoarse": nside < sky_map.nside, "methods": methods, "frames": frames}
    every = [readings(sky_map, method) for method in sky_map.methods]
    description["rows"] = list(dict.fromkeys(row for one in every for rows in one.values() for row in rows))
    description["grey"] = [round(255 * part) for part in to_rgb(UNDEFINED_GREY)]
    width = AllSky.half_width / (AllSky.half_width + _MARGIN / 2)
    return element(
        "div",
        _controls(sky_map, first),
        element(
            "div.stage",
            element("div.sky", still, element("canvas", hidden=True), _overlay(sky_map, first), **_SKY),
            style=f"--sky-width: {width:.2%}",
        ),
        bars,
        element("div.readout", element("p", id="position"), table([], [], id="values"), hidden=True),
        id="viewer",
        data_description=_packed(json.dumps(description).encode()),
        # Byte by byte, as most of the high bytes are zeros.
        data_codes=_packed(np.array(arrays, "<u2").view(np.uint8).reshape(-1, 2).T.tobytes()),
    )


_SKY: dict[str, Any] = {"tabindex": 0, "role": "application", "aria_label": "Sky map. Arrow keys move the pointer."}


def _position(peak: Peak | None) -> list[float] | None:
    return None if peak is None else [peak["ra"], peak["dec"]]


def _shades(values: Floats, scale: Scale) -> Ints:
    """Places in the palette; -1 is undefined."""
    low, high = scale.limits
    places = np.asarray(scale.norm(np.clip(np.nan_to_num(values, nan=low), low, high)))
    return np.where(np.isnan(values), -1, np.clip(places * _SHADES, 0, _SHADES - 1)).astype(int)


def _dictionary(values: Floats, shades: Ints, writers: dict[str, Reading]) -> tuple[dict[str, list], Ints]:
    """The distinct texts of a column with their shades, and each pixel's number among them, which fits two bytes."""
    distinct, first, place = np.unique(values, return_index=True, return_inverse=True)
    texts = zip(*([written(write, value) for value in distinct.tolist()] for write in writers.values()), strict=True)
    entries: dict[tuple[tuple[str, ...], int], int] = {}
    codes = [entries.setdefault(entry, len(entries)) for entry in zip(texts, shades[first].tolist(), strict=True)]
    return {"texts": [text for text, _ in entries], "shades": [shade for _, shade in entries]}, np.array(codes)[place]


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def _still_image(values: Floats, scale: Scale, nside: int) -> Element:
    shades = _shades(values, scale)[AllSky(FRAMES["equatorial"]).pixels(nside, _STILL_COLUMNS)]
    colours, stream = scale.colours.with_extremes(bad=UNDEFINED_GREY), io.BytesIO()
    imsave(stream, colours(np.ma.masked_less(shades, 0), bytes=True), origin="lower")
    return element("img", src=f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}", alt="")


def _colour_bar(scale: Scale, label: str, **attributes: Any) -> Element:
    stops = ",".join(to_hex(colour) for colour in scale.colours(np.linspace(0, 1, 65)))
    ticks = (
        element("span", text, style=f"left: {float(scale.norm(tick)):.2%}")
        for tick, text in zip(scale.ticks, scale.tick_labels, strict=True)
    )
    ramp = element("div.ramp", ticks, style=f"background: linear-gradient(to right,{stops})")
    return element("div.bar", ramp, element("p", label), **attributes)


def _controls(sky_map: SkyMap, first: str) -> Element:
    choices = {
        "method": [element("option", m, value=m, selected=m == first) for m in sky_map.methods],
        "quantity": [],
        "frame": [element("option", name.capitalize(), value=name) for name in FRAMES],
    }
    menus = (
        element("label", name.capitalize(), element("select", options, id=name, autocomplete="off"))
        for name, options in choices.items()
    )
    return element("div.controls", menus, hidden=True)


def _overlay(sky_map: SkyMap, first: str) -> Element:
    """A group for each frame, in which each method has its own hot spots. SVG's y runs downwards."""
    groups = []
    for name, frame in FRAMES.items():
        view = AllSky(frame)
        grid, sources = all_sky_graticule(view), known_sources()
        places = zip(sources, *view.place([one.ra for one in sources], [one.dec for one in sources]), strict=True)
        groups.append(
            element(
                "g",
                element("path.grid", d="".join(path_data(x, -y) for x, y in grid.lines)),
                _line("plane", view, *galactic_plane(361)),
                (element("text.longitude", text, x=x, y=-y, dy="1.1em") for x, y, text in grid.longitudes),
                (
                    element("text.latitude", text, x=x - 2, y=-y, dy=f"{0.35 - 0.6 * np.sign(y):g}em")
                    for x, y, text in grid.latitudes
                ),
                (_source(source.name, x, -y) for source, x, y in places),
                (_spots(sky_map, method, view, hidden=method != first) for method in sky_map.methods),
                data_frame=name,
                hidden=name != "equatorial",
            )
        )
    half_width, half_height = AllSky.half_width, AllSky.half_height
    return element(
        "svg",
        groups,
        element("ellipse.rim", rx=half_width, ry=half_height),
        element("circle", id="pointer", r=3.5, hidden=True),
        viewBox=f"{-half_width:.4f} {-half_height:.4f} {2 * half_width:.4f} {2 * half_height:.4f}",
    )


def _line(kind: str, view: AllSky, ra: Floats, dec: Floats) -> Element:
    x, y = view.trace(ra, dec)
    return element(f"path.{kind}", d=path_data(x, -y))


def _source(name: str, x: float, y: float) -> Element:
    side = -1 if x > 0.6 * AllSky.half_width else 1
    label = element("text", name, x=x + 4 * side, y=y, dy="0.35em", text_anchor="start" if side > 0 else "end")
    return element("g.source" if name == "Cen A" else "g.source.minor", element("circle", cx=x, cy=y, r=1), label)


def _spots(sky_map: SkyMap, method: str, view: AllSky, *, hidden: bool) -> Element:
    marks = []
    for spot in sky_map.hot_spots[sky_map.hot_spots["METHOD"] == method]:
        x, y = map(float, view.place(spot["RA"], spot["DEC"]))
        marks.append(element("path.cross", d=f"M{x - 1.5:.2f} {-y:.2f}h3m-1.5 -1.5v3"))
        marks.append(element("text.rank", str(spot["RANK"]), x=x - 2.5, y=-y, dy="1em"))
        if spot["RANK"] == 1 and not np.isnan(spot["RADIUS"]):
            marks.append(_line("region", view, *circle(spot["RA"], spot["DEC"], spot["RADIUS"], 121)))
    return element("g", marks, data_method=method, hidden=hidden)
