"""A map's values as text, the same under the pointer and in the tables."""

import math
from collections.abc import Callable

from skyodds.figures.captions import decades_name, score_name
from skyodds.methods.registry import METHODS
from skyodds.results.skymap import SkyMap

Reading = Callable[[float], str]

_NEGLIGIBLE_POSTERIOR = 1e-9


def readings(sky_map: SkyMap, method: str) -> dict[str, dict[str, Reading]]:
    """For each quantity, the labels under which it is shown, and what writes a value for each."""
    least_p = 1 / ((sky_map.provenance["options"]["trials"] or 0) + 1)
    decades = decades_name(method)

    def p_value(p: float) -> str:
        return f"≤{p:.2g}" if p <= least_p else f"{p:.3g}"

    writers: dict[str, dict[str, Reading]] = {
        "score": {score_name(method): "{:.2f}".format, decades: lambda score: f"{score / math.log(10):.2f}"},
        "radius": {"Radius": "{:g}°".format},
        "log10e_min": {"Threshold": "{:.6g}".format},
        "observed": {"Events": "{:,.0f}".format},
        "expected": {"Expected": lambda count: f"{count:,.1f}" if count >= 1 else f"{count:.2g}"},
        **{name: {column.stem: "{:.3g}".format} for name, column in METHODS[method].extra_columns.items()},
        "posterior": {
            "Posterior": lambda p: f"{p:.2g}" if p >= _NEGLIGIBLE_POSTERIOR else f"<{_NEGLIGIBLE_POSTERIOR:g}"
        },
        "local_p": {"Local p": p_value},
        "post_trial_p": {"Post-trial p": p_value},
    }
    if not len(sky_map.radii):
        del writers["radius"]
    return writers


def written(reading: Reading, value: float) -> str:
    return "–" if math.isnan(value) else reading(value).replace("-", "−")
