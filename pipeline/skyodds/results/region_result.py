"""The result of testing chosen targets."""

import html
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from astropy.table import Table

from skyodds.bayes import posterior_probability, sum_from_each_bin
from skyodds.methods.counts_only import li_ma
from skyodds.methods.prior import Prior
from skyodds.methods.registry import METHODS
from skyodds.results.columns import PER_METHOD, column_name, score_column
from skyodds.results.provenance import is_simulated, summarise_run
from skyodds.results.region_text import describe_regions
from skyodds.sources.tophat_excess import fit_source
from skyodds.support.arrays import Floats, Ints
from skyodds.targets.types import Target
from skyodds.trials.p_values import Trials


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionResult:
    """What `scan_region` found. `edges`, `totals`, `thresholds`, `radii` and `provenance` are as in a SkyMap.

    n_in, weight: [target, radius, bin]: the counts inside, and the share of the exposure (NaN without one).
    mean_ln_b: ln of the mean Bayes factor over all targets, radii and thresholds, for the methods that have one.
    """

    methods: tuple[str, ...]
    edges: Floats
    totals: Ints
    thresholds: Floats
    radii: Floats
    n_in: Ints
    weight: Floats
    mean_ln_b: dict[str, float]
    provenance: dict[str, Any]
    _targets: list[Target]
    _best: Table
    _scores: dict[str, Floats]  # [target, radius, threshold]
    _prior: Prior
    _prior_odds: float
    _trials: Trials | None

    @property
    def ln_b(self) -> dict[str, Floats]:
        """[target, radius, threshold] for each Bayes-factor method. C scans no threshold, and fills the first alone."""
        return {method: scores for method, scores in self._scores.items() if METHODS[method].is_bayes_factor}

    @property
    def post_trial_p(self) -> dict[str, float]:
        """The chance that any target, radius and threshold scores as high on a null sky; empty without trials."""
        return {method: result["p"] for method, result in self._significance().items()}

    @property
    def table(self) -> Table:
        """One row a target, at its best radius and threshold, with the columns of a map."""
        names, ra, dec = zip(*((target.name, target.ra, target.dec) for target in self._targets), strict=True)
        table = Table({"NAME": names, "RA": ra, "DEC": dec}, units={"RA": "deg", "DEC": "deg"})
        # A map's PROB would be 1 for a lone target whatever its events, and be read as the chance of a source.
        shares = {column_name("posterior", method) for method in self.methods}
        table.add_columns([column for column in self._best.itercols() if column.name not in shares])
        if "C" in self.methods:
            for name in ("excess", "hardening"):
                values = [[fit[name]["median"], *fit[name]["68"]] if fit else [np.nan] * 3 for fit in self._fits]
                table.add_columns(np.transpose(values), names=[f"{name.upper()}{end}_C" for end in ("", "_LO", "_HI")])
            table["LNB_SHAPE_C"] = [fit["shape_ln_b"] if fit else np.nan for fit in self._fits]
        table.meta = {"creator": f"skyodds {self.provenance['version']}", "command": self.provenance["command"]}
        if is_simulated(self.provenance):
            table.meta["simulated"] = True
        return table

    def summary(self) -> dict[str, Any]:
        """What ``skyodds region --json`` prints. Results that a method lacks are None."""
        targets = range(len(self._targets))
        regions = [self._region(target, radius) for target in targets for radius in range(len(self.radii))]
        return self._overview() | {"regions": regions}

    @cached_property
    def _fits(self) -> list[dict[str, Any] | None]:
        """Method C's account of each target's source, at its best radius."""
        fits: list[dict[str, Any] | None] = [None] * len(self._targets)
        if "C" in self.methods:
            radii, used = (
                self._best[column_name("radius", "C")].data,
                slice(np.searchsorted(self.edges, self.thresholds[0]), None),
            )
            for target in np.flatnonzero(~np.isnan(radii)):
                best = target, np.searchsorted(self.radii, radii[target]), used
                counts = self.n_in[best], self.totals[used], self.weight[best]
                fits[target] = fit_source(*counts, self.edges[used], self._prior)
        return fits

    def _overview(self) -> dict[str, Any]:
        return {
            **summarise_run(self, self._significance()),
            "prior_odds": self._prior_odds,
            "targets": [
                vars(target) | {"best": {m: self._best_of(m, row) for m in self.methods}, "source": self._fits[row]}
                for row, target in enumerate(self._targets)
            ],
            "mean_ln_b": dict.fromkeys(self.methods) | self.mean_ln_b,
        }

    def _region(self, target: int, radius: int) -> dict[str, Any]:
        n_in, weight = self.n_in[target, radius], self.weight[target, radius]
        ln_b = {method: scores[target, radius] for method, scores in self.ln_b.items()}
        tried = np.isin(self.edges[:-1], self.thresholds)
        above = [sum_from_each_bin(counts)[tried] for counts in (n_in, weight * self.totals, self.totals)]
        region = vars(self._targets[target]) | {
            "radius": float(self.radii[radius]),
            "n_in": n_in.tolist(),
            "n_out": (self.totals - n_in).tolist(),
            "weight": weight.tolist(),
            "observed": above[0].tolist(),
            "expected": above[1].tolist(),
            "ln_b": {method: values.tolist() for method, values in ln_b.items()},
            "posterior": {m: posterior_probability(v, prior_odds=self._prior_odds).tolist() for m, v in ln_b.items()},
        }
        if "counts" in self.methods:
            region |= {"minus_ln_p": self._scores["counts"][target, radius].tolist(), "li_ma": li_ma(*above).tolist()}
        return region

    def _best_of(self, method: str, row: int) -> dict[str, Any] | None:
        score = float(self._best[score_column(method)][row])
        if np.isnan(score):
            return None
        best = {"ln_b": score} if METHODS[method].is_bayes_factor else {"ln_b": None, "minus_ln_p": score}
        columns = {name: column_name(name, method) for name in PER_METHOD if name != "posterior"}
        best |= {name: float(self._best[at][row]) for name, at in columns.items() if at in self._best.columns}
        return best | {"observed": int(self._best[columns["observed"]][row])}

    def _significance(self) -> dict[str, dict[str, Any]]:
        if self._trials is None:
            return {}
        peaks = {method: np.fmax.reduce(self._best[score_column(method)].data) for method in self.methods}
        return {m: self._trials.significance(m, peak) for m, peak in peaks.items() if not np.isnan(peak)}

    def __str__(self) -> str:
        return describe_regions(self._overview(), self._region(0, 0) if self.n_in.shape[:2] == (1, 1) else None)

    def __repr__(self) -> str:
        return f"<RegionResult: {len(self._targets):,} targets, methods {', '.join(self.methods)}>"

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(str(self))}</pre>'
