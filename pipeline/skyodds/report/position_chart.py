"""The report's chart of the sky around a fitted source."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from skyodds.figures.colour_scales import tick_label
from skyodds.figures.label_places import Box, Wanted, place_labels
from skyodds.figures.projection import Pair
from skyodds.report.chart_axes import BOTTOM, LEFT, RIGHT, TOP, Chart, round_ticks
from skyodds.report.markup import element, path_data

ASPECT = (RIGHT - LEFT) / (BOTTOM - TOP)

_LETTER = (7.5, 13)  # its width and height
_RING = 7


def position_chart(half_width: float, *, events: Pair, inner: Pair, outer: Pair, names: dict[str, Pair]) -> Element:
    """Positions are degrees to the west and north of the source. `inner` and `outer` are its contours."""
    half_height = half_width / ASPECT
    chart = Chart((-half_width, half_width), (-half_height, half_height))

    def on_page(place: Pair) -> Pair:
        return chart.x(place[0]), chart.y(place[1])

    x = (LEFT + RIGHT) / 2
    y = (TOP + BOTTOM) / 2
    dots = "".join(f"M{across:.1f} {down:.1f}h0" for across, down in zip(*on_page(events), strict=True))
    marks = [
        element("path.events", d=dots),
        element("path.contour.inner", d=path_data(*on_page(inner))),
        element("path.contour", d=path_data(*on_page(outer))),
        element("path.contour", d=f"M{x - 3} {y - 3}l6 6m0 -6l-6 6"),
    ]
    width, height = (np.nanmax(part, initial=-np.inf) - np.nanmin(part, initial=np.inf) for part in on_page(outer))
    marks += _named({name: on_page(place) for name, place in names.items()}, Box.around(x, y, width, height))
    east = {tick: tick_label(0 - tick) for tick in round_ticks(-half_width, half_width)}
    north = {tick: tick_label(tick) for tick in round_ticks(-half_height, half_height)}
    return chart.svg("Degrees to the east", "Degrees to the north", marks, x_ticks=east, y_ticks=north)


def _named(places: dict[str, Pair], contours: Box) -> Iterator[Element]:
    wanted = [Wanted(float(x), float(y), _LETTER[0] * len(name), _LETTER[1]) for name, (x, y) in places.items()]
    taken = [contours, *(Box.around(label.x, label.y, _RING, _RING) for label in wanted)]
    found = place_labels(wanted, taken, Box(LEFT, TOP, RIGHT, BOTTOM))
    for name, label, place in zip(places, wanted, found, strict=True):
        if place is not None:
            x, y = place.box.nearest_to(label.x, label.y)
            yield element("path.leader", d=path_data([label.x, x], [label.y, y]))
            yield element("text.across", name, x=place.box.middle[0], y=place.box.middle[1] + 4)
        yield element("circle.known", cx=label.x, cy=label.y, r=3)
