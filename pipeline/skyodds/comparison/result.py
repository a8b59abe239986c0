"""What `compare` returns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import Table

from skyodds.bayes import bin_terms_a, bin_terms_b, posterior_probability, sum_from_each_bin
from skyodds.comparison.energy_shift import EnergyShift
from skyodds.comparison.sides import Sample
from skyodds.comparison.statistics import ChiSquare, chi_square, ln_b_by_threshold, peak_of
from skyodds.support.arrays import Floats, Ints
from skyodds.support.summarised import Summarised
from skyodds.support.text_columns import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_AS_THEY_ARE = (
    "edges",
    "n_one",
    "n_two",
    "weight",
    "thresholds",
    "ln_b",
    "posterior",
    "posterior_same",
    "contributions",
    "peak",
)


class Comparison(Summarised):
    """Two spectra compared. The dictionaries have a key for each method, and NaN stands for undefined.

    Attributes
    ----------
    edges, n_one, n_two, weight
        The bins in log10(E/eV) (None for counts without bins), the counts, and spectrum one's share of the exposure.
    thresholds
        The values of E_min that were tried (for counts without bins, the bins' indices).
    ln_b, posterior, posterior_same, chi2
        At each threshold: ln B, the probabilities that the spectra differ and that they do not, and the chi-square's
        ``statistic``, ``dof``, ``p`` and ``sparse``.
    contributions
        Each bin's part of ln B at the lowest threshold.
    peak
        The largest ``ln_b``, and as ``log10e_min`` the one of the `thresholds` that gives it.
    energy_shift
        If asked for: the ``shifts``, their ``thresholds``, ``ln_b`` [shift, threshold], and the ``weakest`` evidence.
    """

    def __init__(
        self,
        samples: Sequence[Sample],
        counts: Sequence[Ints],
        edges: Floats | None,
        weight: Floats | None,
        methods: Sequence[str],
        threshold: int | None,
        prior_odds: float,
        energy_shift: EnergyShift | None,
        cautions: Sequence[str],
    ) -> None:
        self.edges, (self.n_one, self.n_two), self.weight = edges, counts, weight
        self.energy_shift = energy_shift
        self._prior_odds, self._cautions = prior_odds, list(cautions)
        self._inputs = [_input(*side) for side in zip(samples, counts, strict=True)]
        self._edges = np.arange(len(self.n_one) + 1.0) if edges is None else edges
        self._chosen = slice(0, None) if threshold is None else slice(threshold, threshold + 1)
        self.thresholds = self._edges[:-1][self._chosen]
        self.ln_b = {name: ln_b_by_threshold(name, self.n_one, self.n_two, weight)[self._chosen] for name in methods}
        self.posterior, self.posterior_same = (
            {name: posterior_probability(ln_b, prior_odds=prior_odds, same=same) for name, ln_b in self.ln_b.items()}
            for same in (False, True)
        )
        self.contributions = {name: self._contributions(name) for name in methods}
        self.peak = {name: peak_of(ln_b, self.thresholds) for name, ln_b in self.ln_b.items()}
        self.chi2 = ChiSquare._make(column[self._chosen] for column in chi_square(self.n_one, self.n_two))

    def _contributions(self, method: str) -> Floats:
        used = slice(self._chosen.start, None)
        a, b, terms = self.n_one[used], self.n_two[used], np.full(len(self.n_one), np.nan)
        if method == "A" and self.weight is not None:
            terms[used] = bin_terms_a(a, b, self.weight[used])
        elif a.any() and b.any():
            terms[used] = bin_terms_b(a, b)
        return terms

    def to_table(self) -> Table:
        """A row for each bin: its counts and contributions, then the results with its lower edge as E_min."""
        columns: dict[str, Any] = {"bin": np.arange(len(self.n_one))}
        if self.edges is not None:
            columns = {"log10e_min": self.edges[:-1], "log10e_max": self.edges[1:]}
        columns |= {"n_one": self.n_one, "n_two": self.n_two} | ({} if self.weight is None else {"weight": self.weight})
        columns |= {f"contribution_{name}": terms for name, terms in self.contributions.items()}
        by_threshold: dict[str, Any] = {
            f"{quantity}_{name}": values
            for quantity in ("ln_b", "posterior", "posterior_same")
            for name, values in getattr(self, quantity).items()
        }
        by_threshold |= {f"chi2_{key}": values for key, values in self.chi2._asdict().items()}
        for name, values in by_threshold.items():
            columns[name] = np.full(len(self.n_one), np.nan)
            columns[name][self._chosen] = values
        meta = {"one": self._inputs[0]["name"], "two": self._inputs[1]["name"], "prior_odds": self._prior_odds}
        return Table(columns, meta=meta | {"comments": self._conclusions() + self._notes()})

    def summary(self) -> dict[str, Any]:
        """What ``skyodds compare --json`` prints."""
        return {name: getattr(self, name) for name in _AS_THEY_ARE} | {
            "prior_odds": self._prior_odds,
            "chi2": self.chi2._asdict(),
            "energy_shift": None if self.energy_shift is None else dict(vars(self.energy_shift)),
            "cautions": self._cautions,
            "one": self._inputs[0],
            "two": self._inputs[1],
        }

    def plot(self, ax: "Axes | None" = None, *, kind: str = "threshold") -> "Axes":
        """Draw ln B by ``threshold``, the ``counts``, each bin's ``contributions``, or the ``energy_shift``."""
        from skyodds.figures.studies import plot_comparison

        return plot_comparison(self, ax, kind)

    def _figure(self) -> "Figure":
        from skyodds.figures.studies import overview

        return overview(
            self.plot, ["counts", "contributions", "threshold", *["energy_shift"] * bool(self.energy_shift)]
        )

    def _heading(self) -> list[str]:
        return [
            f"{side}: {given['name']}, {given['n_events']:,} events in the bins"
            + "".join(f"; {count:,} left out ({reason})" for reason, count in given["n_dropped"].items())
            for side, given in zip(("One", "Two"), self._inputs, strict=True)
        ]

    def _tables(self) -> list[tuple[str, dict[str, list[str]]]]:
        def listed(values: Any, style: str) -> list[str]:
            return [number(value, style) for value in values]

        label = "Bin" if self.edges is None else "log10(E/eV)"
        spans = [f"{low:.6g} to {high:.6g}" for low, high in zip(self._edges[:-1], self._edges[1:], strict=True)]
        bins = {label: listed(self._edges[:-1], "g") if self.edges is None else spans}
        bins |= {"One": listed(self.n_one, ","), "Two": listed(self.n_two, ",")}
        if self.weight is not None:
            bins["Weight"] = listed(self.weight, ".4g")
        bins |= {f"Part of ln B ({name})": listed(terms, "z.2f") for name, terms in self.contributions.items()}
        above = {"From bin" if self.edges is None else "E_min": listed(self.thresholds, ".6g")}
        for side, counts in (("One", self.n_one), ("Two", self.n_two)):
            above[side] = listed(sum_from_each_bin(counts)[self._chosen], ",")
        for name, ln_b in self.ln_b.items():
            above[f"ln B ({name})"] = listed(ln_b, "z.2f")
            above[f"P(same) ({name})"] = listed(self.posterior_same[name], ".3g")
        above |= {"chi2": listed(self.chi2.statistic, ".1f"), "dof": listed(self.chi2.dof, "d")}
        marks = np.where(self.chi2.sparse, "*", " ")
        above["p "] = [p + mark for p, mark in zip(listed(self.chi2.p, ".2g"), marks, strict=True)]
        sparse = "; * too sparse for the p-value" if self.chi2.sparse.any() else ""
        return [("In each bin", bins), (f"From each threshold up (prior odds {self._prior_odds:g}{sparse})", above)]

    def _conclusions(self) -> list[str]:
        lines = []
        for name, ln_b in self.ln_b.items():
            line = f"Method {name}: ln B = {_at(ln_b[0], self.thresholds[0])}"
            if len(self.thresholds) > 1:
                line += f"; the largest is {_at(*self.peak[name].values())}"
            lines.append(f"{line}.")
        if len(self.thresholds) > 1:
            lines.append(
                "ln B > 0 favours two spectra. The largest overstates it: its threshold is chosen by the data."
            )
        if shift := self.energy_shift:
            lines.append(
                f"With the energies of Two shifted by {shift.shifts[0]:+.1%} to {shift.shifts[-1]:+.1%}, and E_min "
                f"{'=' if len(shift.thresholds) == 1 else 'from'} {shift.thresholds[0]:.6g}, the weakest evidence is:"
            )
            for name, weakest in shift.weakest.items():
                could_fall = weakest["ln_b"] > 0 and weakest["shift"] in (shift.shifts[0], shift.shifts[-1])
                at_end = ", the end of the range" if could_fall else ""
                evidence = _at(weakest["ln_b"], weakest["log10e_min"])
                lines.append(f"  Method {name}: ln B = {evidence}, at a shift of {weakest['shift']:+.1%}{at_end}.")
        # These were warnings too. They change what the numbers mean, so they stay with them.
        return lines + [f"Caution: {caution}" for caution in self._cautions]

    def _notes(self) -> list[str]:
        return [f"Note: {note}" for note in dict.fromkeys(note for given in self._inputs for note in given["notes"])]


def _at(ln_b: float, threshold: float) -> str:
    return "undefined" if np.isnan(ln_b) else f"{ln_b:z.2f} from {threshold:.6g}"


def _input(sample: Sample, counts: Ints) -> dict[str, Any]:
    outside = sample.n_events - int(counts.sum())
    return {
        "name": sample.name,
        "kind": "counts" if sample.log10e is None else "events",
        "n_events": int(counts.sum()),
        "n_dropped": sample.origin.n_dropped | ({"outside the bins": outside} if outside else {}),
        "notes": list(sample.origin.notes),
    }
