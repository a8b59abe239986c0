"""The colour scale that suits each kind of column. None of them holds the grey of the unobserved sky."""

import math
from collections.abc import Callable
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Colormap, FuncNorm, LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError

UNDEFINED_GREY = "#b4b4b4"

Limits = tuple[float, float]

_COOL = ("#86b1d8", "#f2f7fb")
_WARM = ("#fffbe6", "#fed976", "#fd9a44", "#ee3d25", "#a50026")
_COOL_SHARE = 0.25  # of the bar, so that what speaks against a source stays in the background
_LINEAR_UP_TO = 5.0  # beyond it the scale turns logarithmic, so that one strong source does not hide a second
_LEAST_SPAN = 3.0  # so that a quiet sky looks quiet
_POSTERIOR_DECADES = 6
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Scale(NamedTuple):
    norm: Normalize
    colours: Colormap
    ticks: list[float]

    @property
    def limits(self) -> Limits:
        assert self.norm.vmin is not None and self.norm.vmax is not None
        return self.norm.vmin, self.norm.vmax

    @property
    def tick_labels(self) -> list[str]:
        return [tick_label(tick) for tick in self.ticks]


ScaleMaker = Callable[[Floats, Limits | None], Scale]  # from the defined values, and the user's limits


def evidence_scale(values: Floats, limits: Limits | None) -> Scale:
    """Pale blue below zero, and yellow to dark red above."""
    low, high = limits or (math.floor(values.min(initial=-_LEAST_SPAN)), math.ceil(values.max(initial=_LEAST_SPAN)))
    if high <= 0:
        return linear_scale(values, limits)
    share = _COOL_SHARE if low < 0 else 0
    squeeze = share / (1 - share) * _stretch(high) / _stretch(-low) if share else 1
    norm = FuncNorm(
        (
            lambda value: _stretch(value) * np.where(np.asarray(value) < 0, squeeze, 1),
            lambda place: _LINEAR_UP_TO * np.sinh(place / np.where(np.asarray(place) < 0, squeeze, 1)),
        ),
        low,
        high,
    )
    stops = list(zip(np.linspace(share, 1, len(_WARM)), _WARM, strict=True))
    stops = list(zip((0, share), _COOL, strict=True)) + stops if share else stops
    round_numbers = [first * 10.0**power for power in range(8) for first in (1, 2, 5)]
    wanted = [0, *(range(1, 7) if high <= 6 else round_numbers[::3] + round_numbers), high]
    wanted += [low, *(-number for number in round_numbers[::3] + round_numbers)]
    return Scale(norm, LinearSegmentedColormap.from_list("evidence", stops), _spaced(wanted, norm, low, high))


def surprise_scale(values: Floats, limits: Limits | None) -> Scale:
    """For -log10 p, which is never negative."""
    return evidence_scale(values, limits or (0, math.ceil(values.max(initial=_LEAST_SPAN))))


def p_value_scale(values: Floats, limits: Limits | None) -> Scale:
    """Small values are dark."""
    return _log_scale(limits or (values.min(initial=1e-2), 1), _WARM[::-1])


def posterior_scale(values: Floats, limits: Limits | None) -> Scale:
    top = values.max(initial=0) or 1
    return _log_scale(limits or (top / 10**_POSTERIOR_DECADES, top), _WARM)


def linear_scale(values: Floats, limits: Limits | None) -> Scale:
    low, high = limits or ((values.min(), values.max()) if len(values) else (0, 1))
    ticks = np.round(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high), 10) if low < high else [low]
    low, high = (low, high) if low < high else (low - 1, high + 1)
    return Scale(Normalize(low, high), mpl.colormaps["viridis"], [float(t) for t in ticks if low <= t <= high])


def _log_scale(limits: Limits, colours: tuple[str, ...]) -> Scale:
    low, high = limits
    if low <= 0:
        raise InputError(f"This column's scale is logarithmic, and cannot begin at {low:g}. Give positive limits.")
    norm, powers = LogNorm(low, high), range(math.ceil(math.log10(high)), math.floor(math.log10(low)) - 1, -1)
    ticks = _spaced([10.0**power for power in powers], norm, low, high)
    return Scale(norm, LinearSegmentedColormap.from_list("warm", colours), ticks if len(ticks) > 1 else [low, high])


def tick_label(tick: float) -> str:
    if not (0 < tick < 1e-3 or tick >= 1e5):
        return f"{tick:g}".replace("-", "−")
    first, power = f"{tick:.2e}".split("e")
    return f"{float(first):g}×".removeprefix("1×") + "10" + str(int(power)).translate(_SUPERSCRIPTS)


def _stretch(value: Floats | float) -> Floats:
    return np.arcsinh(np.asarray(value) / _LINEAR_UP_TO)


def _spaced(wanted: list[float], norm: Normalize, low: float, high: float) -> list[float]:
    """The ticks that have room for their labels, the first wanted first."""
    places: dict[float, float] = {}
    for tick in wanted:
        if low <= tick <= high and all(abs(norm(tick) - place) > 0.085 for place in places.values()):
            places[float(tick)] = float(norm(tick))
    return sorted(places)
