"""What the figures of comparisons and of forecasts share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skyodds.support.number_text import exp_text

_DECISIVE = 100


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """Three panels in a row, or four in a square."""
    rows, columns = (2, 2) if count == 4 else (1, 3)
    figure = Figure(figsize=(4.8 * columns, 3.7 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def given_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot as plt  # so that a notebook shows the figure

    return plt.subplots(layout="constrained")[1]


def mark_target(ax: Axes, target: float = _DECISIVE) -> None:
    """Lines at ln B = 0 and at the Bayes factor `target`."""
    label = f"$B$ = {exp_text(np.log(target), 4).replace(',', '')}"
    ax.axhline(0, color="0.8", lw=0.8, zorder=0)
    ax.axhline(np.log(target), color="0.3", lw=0.8, ls="--", zorder=0, label=label)
