"""The report's small charts, as SVG. A page holds dozens, which would take matplotlib many seconds."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from skyodds.figures.colour_scales import power_of_ten, tick_label
from skyodds.figures.energy_ticks import energy_ticks
from skyodds.figures.label_places import Box, Wanted, place_labels
from skyodds.figures.projection import Pair
from skyodds.figures.region_spectrum import Measured, RegionSpectrum, poisson_mean
from skyodds.report.chart_axes import BOTTOM, LEFT, RIGHT, TOP, Chart, round_ticks
from skyodds.report.markup import element, path_data
from skyodds.support.arrays import Floats, Ints
from skyodds.trials.tail import TailCurve

_HISTOGRAM_BINS = 30
_MOST_STEPS = 200


def spectrum_chart(edges: Floats, spectrum: RegionSpectrum, threshold: float, unit: str | None) -> Element:
    """The bins below `threshold` are shaded. Bins of unequal widths have their counts divided by them."""
    widths = np.diff(edges)
    is_even = np.allclose(widths, widths[0])
    inside = spectrum.inside.times(1 if is_even else 1 / widths)
    outside = spectrum.outside.value / (1 if is_even else widths)
    shown = np.concatenate([*inside, outside])
    shown = np.log10(shown[shown > 0])
    chart = Chart((edges[0], edges[-1]), (shown.min() - 0.2, shown.max() + 0.2), log=True)
    marks = [
        chart.bar("unused", edges[0], threshold, math.inf),
        chart.steps(edges, np.where(outside > 0, outside, np.nan)),
        chart.points(edges, inside),
    ]
    y_label = "Events in the bin" if is_even else "Events per decade of energy"
    if unit is None:
        return chart.svg("log₁₀(E / eV)", y_label, marks)
    return chart.svg(f"Energy ({unit})", y_label, marks, energy_ticks(edges[0], edges[-1], unit))


def null_chart(maxima: Floats, observed: float, score: str) -> Element:
    """An observed score far from all null skies gets an arrow at the edge, so that their histogram stays legible."""
    low = float(maxima.min())
    high = float(maxima.max())
    span = max(high - low, 1)
    counts, edges = np.histogram(maxima, _HISTOGRAM_BINS, (low, low + span))
    is_near = low - 2 * span <= observed <= high + 2 * span
    ends = [low, low + span, observed] if is_near else [low - span / 5, low + span * 1.3]
    chart = Chart((min(ends) - span / 20, max(ends) + span / 20), (0, counts.max() * 1.2))
    marks = [chart.bar("null", edges[i], edges[i + 1], count) for i, count in enumerate(counts) if count]
    return chart.svg(f"Largest {score} of a sky", "Null skies", [marks, chart.observed(observed)])


def tail_chart(curve: TailCurve, maxima: Floats, observed: float, score: str) -> Element:
    """The chance to reach a score: from weighted skies with its standard error, and from the plain `maxima`."""
    decades = curve.ln_p / math.log(10)
    upper = decades + np.log10(1 + curve.relative_error)
    lower = decades + np.log10(np.maximum(1 - curve.relative_error, 0.1))
    rising = np.sort(maxima[np.isfinite(maxima)])
    # How many plain skies are at least as high, at each step that is drawn.
    higher = np.unique(np.geomspace(1, max(len(rising), 1), _MOST_STEPS).round().astype(int))[: len(rising)][::-1]
    plain_scores = rising[len(rising) - higher]
    plain = np.log10(higher / max(len(maxima), 1))

    scores = np.concatenate([curve.score, plain_scores, [observed]])
    margin = max(np.ptp(scores), 1) / 20
    depth = min(lower.min(), plain.min(initial=-1.0))
    chart = Chart((scores.min() - margin, scores.max() + margin), (1.05 * depth, -0.15 * depth))
    outline = path_data(chart.x([*curve.score, *curve.score[::-1]]), chart.y([*upper, *lower[::-1]]))
    marks = [
        element("path.band", d=f"{outline}z"),
        element("path.tail", d=path_data(chart.x(curve.score), chart.y(decades))),
        element(
            "path.expected", d=path_data(chart.x(np.repeat(plain_scores, 2)[:-1]), chart.y(np.repeat(plain, 2)[1:]))
        ),
        chart.observed(observed),
    ]
    powers = {power: power_of_ten(int(power)) if power else "1" for power in round_ticks(1.05 * depth, 0, whole=True)}
    return chart.svg(f"Largest {score} of a sky", "Chance to reach it", marks, y_ticks=powers)


def position_chart(half_width: float, *, events: Pair, outlines: list[Pair], names: dict[str, Pair]) -> Element:
    """The sky around a source, in degrees to its west and north. The last of `outlines` is drawn solid."""
    aspect = (RIGHT - LEFT) / (BOTTOM - TOP)
    chart = Chart((-half_width, half_width), (-half_width / aspect, half_width / aspect))
    x, y = (part[np.abs(events[1]) < half_width / aspect] for part in events)
    dots = "".join(f"M{across:.1f} {down:.1f}h0" for across, down in zip(chart.x(x), chart.y(y), strict=True))
    marks = [element("path.events", d=dots)]
    for place, (x, y) in enumerate(outlines, 1):
        marks.append(element("path.contour" + ".inner" * (place < len(outlines)), d=path_data(chart.x(x), chart.y(y))))
    middle = float(chart.x(0)), float(chart.y(0))
    marks.append(element("path.contour", d=f"M{middle[0] - 3} {middle[1] - 3}l6 6m0 -6l-6 6"))
    rings = {
        name: (float(chart.x(x)), float(chart.y(y))) for name, (x, y) in names.items() if abs(y) < half_width / aspect
    }
    taken = [Box.around(*ring, 7, 7) for ring in (middle, *rings.values())]
    wanted = [Wanted(*ring, 7.5 * len(name), 13) for name, ring in rings.items()]
    places = place_labels(wanted, taken, Box(LEFT, TOP, RIGHT, BOTTOM))
    for (name, ring), found in zip(rings.items(), places, strict=True):
        marks.append(element("circle.known", cx=ring[0], cy=ring[1], r=3))
        if found is not None:
            marks.append(element("text.across", name, x=found.box.middle[0], y=found.box.middle[1] + 4))
    east = {tick: tick_label(-tick + 0.0) for tick in round_ticks(-half_width, half_width)}
    north = {tick: tick_label(tick) for tick in round_ticks(-half_width / aspect, half_width / aspect)}
    return chart.svg("Degrees to the east", "Degrees to the north", marks, x_ticks=east, y_ticks=north)


def declination_chart(edges: Floats, observed: Ints, expected: Floats) -> Element:
    counts = poisson_mean(observed)
    chart = Chart((edges[0], edges[-1]), (0, 1.08 * max(counts.high.max(), expected.max())))
    seen = Measured(*(np.where((expected > 0) | (observed > 0), part, np.nan) for part in counts))
    marks = [chart.steps(edges, expected), chart.points(edges, seen)]
    return chart.svg("Declination (degrees)", "Events in the strip", marks)
