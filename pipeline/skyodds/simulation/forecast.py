"""What `sensitivity` returns. Each curve is simulated when it is first asked for."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import Table, vstack

from skyodds.comparison.count_tables import MAX_COUNT
from skyodds.simulation.experiment import BAND, METHODS, Experiment, crossing
from skyodds.simulation.spectrum import tilted
from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError
from skyodds.support.summarised import Summarised
from skyodds.support.values import number_within, numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEAST_CONTAMINATION_WITH_EXCESS = 0.001  # at 0, a source on top of the background would be infinitely bright

_COLUMNS = ("ln_b_{}_low", "ln_b_{}", "ln_b_{}_high", "power_{}")
_LOW, _MEDIAN, _HIGH = range(3)
_INDEX_DIFFERENCES = (1e-6, 10.0)  # the range searched
_MOST_POINTS = 1000
_TITLES = {
    "threshold": ("E_min", ".6g"),
    "contamination": ("Contamination", ".0%"),
    "index_difference": ("Index difference", "+.3g"),
    "events": ("Events", ",.0f"),
}


def checked_target(target: float) -> float:
    if number_within(target, 0, np.finfo(float).max, "--target") <= 1:
        raise InputError(f"--target is {target}. Give the Bayes factor to reach, above 1: 100 counts as decisive.")
    return float(target)


class Sensitivity(Summarised):
    """The spread of ln B over simulated experiments, with one setting varied at a time.

    Each ``by_`` method returns a Table: the setting, then for method M the median ``ln_b_M``, the 68% band
    ``ln_b_M_low`` to ``ln_b_M_high``, and ``power_M``, the share of experiments that reach the target.
    """

    def __init__(self, experiment: Experiment, threshold: int | None, target: float) -> None:
        self._experiment, self._threshold, self._target = experiment, threshold, target
        self._points: dict[tuple[str, float], Floats] = {}
        self.seed = experiment.seed

    def by_threshold(self) -> Table:
        """ln B from each bin's lower edge."""
        spread = self._spread(self._experiment.ln_b())
        return self._table("log10e_min", self._experiment.edges[:-1], np.moveaxis(spread, -1, 0))

    def by_contamination(self, values: Any = None) -> Table:
        """ln B against the share of the region's events that are background."""
        default = np.arange(int(self._experiment.excess), 21) / 20
        return self._curve("contamination", default if values is None else values, self._least_contamination, 1)

    def by_index_difference(self, values: Any = None) -> Table:
        """ln B for a source whose spectrum is the background's with this added to every index."""
        if values is None:
            resolved = [abs(value) for pair in self.resolved_index_difference().values() for value in pair.values()]
            reach = max((value for value in resolved if value > 0), default=1.0)
            values = np.round(np.arange(-10, 11) * min(float(f"{reach / 6:.1g}"), 1), 12)
        return self._curve("index_difference", values, -_INDEX_DIFFERENCES[1], _INDEX_DIFFERENCES[1])

    def by_events(self, values: Any = None) -> Table:
        """ln B against the number of events over the whole sky."""
        if values is None:
            sizes = [self._experiment.n_events, *(needed["median"] for needed in self.events_needed().values())]
            steps = np.geomspace(max(np.nanmin(sizes) / 4, 1), min(np.nanmax(sizes) * 2, MAX_COUNT), 15)
            values = np.unique([round(float(f"{step:.2g}")) for step in steps])
        return self._curve("n_events", values, 1, MAX_COUNT)

    def events_needed(self, target: float | None = None) -> dict[str, dict[str, float]]:
        """The events with which 16% (``low``), half (``median``) and 84% (``high``) of experiments reach B = `target`.

        NaN where 1e12 events are too few.
        """
        goal = self._target if target is None else checked_target(target)
        return {
            method: {
                name: float(np.exp(self._crossing("n_events", np.exp, method, 0, np.log(MAX_COUNT), quantile, goal)))
                for name, quantile in (("low", _HIGH), ("median", _MEDIAN), ("high", _LOW))
            }
            for method in METHODS
        }

    def largest_contamination(self) -> dict[str, float]:
        """The contamination up to which the median reaches the target; NaN if even a pure source does not."""
        return {name: self._crossing("contamination", float, name, 1, self._least_contamination) for name in METHODS}

    def resolved_index_difference(self) -> dict[str, dict[str, float]]:
        """The ``harder`` and the ``softer`` difference from which the median reaches the target; NaN if none does."""
        weak, strong = np.log(_INDEX_DIFFERENCES)

        def resolved(method: str, sign: int) -> float:
            found = self._crossing("index_difference", lambda ln: sign * np.exp(ln), method, weak, strong)
            return 0.0 if found == weak else sign * float(np.exp(found))

        return {method: {"harder": resolved(method, -1), "softer": resolved(method, 1)} for method in METHODS}

    def to_table(self) -> Table:
        """The four curves in one table: ``varied`` names the setting, and ``value`` holds it."""
        curves = list(self._curves().values())
        for curve in curves:
            curve.add_column(curve.colnames[0], name="varied", index=0)
            curve.rename_column(curve.colnames[1], "value")
        table = vstack(curves)
        table.meta["comments"] = self._heading() + self._conclusions() + self._notes()
        return table

    def summary(self) -> dict[str, Any]:
        """What ``skyodds sensitivity --json`` prints."""
        experiment = self._experiment
        names = ("n_events", "contamination", "excess", "edges", "weight", "realisations", "seed")
        given = self._point("n_events", experiment.n_events)
        return {
            "simulated": True,
            "spectrum": str(experiment.source),
            "background": str(experiment.background),
            **{name: getattr(experiment, name) for name in names},
            "log10e_min": None if self._threshold is None else experiment.edges[self._threshold],
            "target": self._target,
            "ln_b": {
                method: dict(zip(("low", "median", "high", "power"), spread.tolist(), strict=True))
                for method, spread in zip(METHODS, given, strict=True)
            },
            "events_needed": self.events_needed(),
            "largest_contamination": self.largest_contamination(),
            "resolved_index_difference": self.resolved_index_difference(),
            **{
                f"by_{kind}": {name: curve[name].tolist() for name in curve.colnames}
                for kind, curve in self._curves().items()
            },
        }

    def plot(self, ax: "Axes | None" = None, *, kind: str = "contamination") -> "Axes":
        """Draw ln B against ``contamination``, ``threshold``, ``index_difference`` or ``events``."""
        from skyodds.figures.studies import plot_forecast

        if kind not in _TITLES:
            raise InputError(f"There is no plot of the kind {kind!r}. Choose one of {', '.join(_TITLES)}.")
        return plot_forecast(getattr(self, f"by_{kind}")(), self._target, ax)

    def _figure(self) -> "Figure":
        from skyodds.figures.studies import overview

        kinds = ["threshold", "contamination", "index_difference", "events"]
        return overview(self.plot, kinds, "Simulated experiments: median and 68% band")

    @property
    def _least_contamination(self) -> float:
        return LEAST_CONTAMINATION_WITH_EXCESS if self._experiment.excess else 0.0

    def _curves(self) -> dict[str, Table]:
        return {kind: getattr(self, f"by_{kind}")() for kind in _TITLES}

    def _spread(self, ln_b: Floats) -> Floats:
        """From [method, realisation, ...] to [method, column, ...]."""
        return np.stack([*np.quantile(ln_b, BAND, axis=1), np.mean(ln_b >= np.log(self._target), axis=1)], axis=1)

    def _point(self, setting: str, value: float) -> Floats:
        """[method, column] with one setting changed. Every point starts from the seed, whatever came before."""
        if (setting, value) not in self._points:
            change: dict[str, Any] = {setting: value}
            if setting == "index_difference":
                change = {"source": tilted(self._experiment.background, value)}
            ln_b = replace(self._experiment, **change).ln_b()
            chosen = ln_b.max(axis=-1) if self._threshold is None else ln_b[..., self._threshold]
            self._points[setting, value] = self._spread(chosen)
        return self._points[setting, value]

    def _crossing(
        self,
        setting: str,
        value_at: Callable[[float], float],
        method: str,
        weak: float,
        strong: float,
        quantile: int = _MEDIAN,
        target: float | None = None,
    ) -> float:
        cell, goal = (METHODS.index(method), quantile), np.log(target or self._target)
        return crossing(lambda place: self._point(setting, value_at(place))[cell] - goal, weak, strong)

    def _curve(self, setting: str, values: Any, low: float, high: float) -> Table:
        points = [number_within(value, low, high, setting) for value in numbers(values, setting, most=_MOST_POINTS)]
        return self._table(setting, np.array(points), np.array([self._point(setting, value) for value in points]))

    def _table(self, setting: str, values: Floats, spreads: Floats) -> Table:
        names = [column.format(method) for method in METHODS for column in _COLUMNS]
        columns = [values, *spreads.reshape(len(values), -1).T]
        return Table(columns, names=[setting, *names], meta={"simulated": True, "seed": self.seed})

    def _heading(self) -> list[str]:
        experiment = self._experiment
        region, complement = (counts.sum() for counts in experiment.expected())
        edges = experiment.edges
        return [
            f"Simulated: source spectrum {experiment.source} against background {experiment.background}, "
            f"in {len(edges) - 1} bins from log10(E/eV) = {edges[0]:.6g} to {edges[-1]:.6g}.",
            f"The region expects {region:,.1f} events, {experiment.contamination * 100:.3g}% of them background, and "
            f"its complement {complement:,.1f}.",
            "The source's events come on top of the background."
            if experiment.excess
            else "The source changes the region's spectrum, not its number of events; --excess adds its events on top.",
        ]

    def _tables(self) -> list[tuple[str, dict[str, list[str]]]]:
        tables = []
        for kind, curve in self._curves().items():
            title, style = _TITLES[kind]
            rows = curve[::2] if kind != "threshold" else curve
            columns = {title: [format(value, style) for value in rows.columns[0]]}
            for method in METHODS:
                low, median, high, power = (rows[column.format(method)] for column in _COLUMNS)
                columns[f"ln B ({method})"] = [f"{value:z.1f}" for value in median]
                columns[f"68% band ({method})"] = [f"{a:z.1f} to {b:z.1f}" for a, b in zip(low, high, strict=True)]
                columns[f"Reach B ({method})"] = [f"{value:.0%}" for value in power]
            tables.append((f"By {title if kind == 'threshold' else title.lower()}", columns))
        return tables

    def _conclusions(self) -> list[str]:
        lines = [f"To reach B = {self._target:g} in half of all experiments:"]
        largest, resolved = self.largest_contamination(), self.resolved_index_difference()
        given = f"with {self._experiment.n_events:,.0f} events"
        for method, needed in self.events_needed().items():
            low, median, high = (_rounded(events) for events in needed.values())
            differences = " or ".join(f"{value:+.2g}" for value in resolved[method].values() if not np.isnan(value))
            most = "none is low enough" if np.isnan(largest[method]) else f"up to {largest[method]:.1%}"
            lines += [
                f"  Method {method}: events needed: {median} (68% band: {low} to {high})",
                f"            contamination, {given}: {most}",
                f"            index difference, {given}: {differences or 'none is large enough'}",
            ]
        return lines

    def _notes(self) -> list[str]:
        edges, threshold = self._experiment.edges, self._threshold
        statistic = (
            "each one's largest over E_min" if threshold is None else f"taken from E_min = {edges[threshold]:.6g}"
        )
        return [
            f"Medians of {self._experiment.realisations:,} experiments (seed {self.seed}); ln B is {statistic}.",
            "This holds for one region that is chosen beforehand. A search of the sky needs more events.",
        ]


def _rounded(events: float) -> str:
    return f"over {MAX_COUNT:.0e}" if np.isnan(events) else f"{float(f'{events:.3g}'):,.0f}"
