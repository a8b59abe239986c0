"""A search's results on the observed sky, centre by centre."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from astropy.table import Table

from skyodds.bayes import sum_from_each_bin
from skyodds.binning import MAX_BINS
from skyodds.methods.fast.tally import Scores
from skyodds.regions.interface import Block, Regions
from skyodds.regions.packing import Packing, Words, count_in, field_of
from skyodds.results.columns import PER_METHOD, column_name, score_column
from skyodds.search.scoring import Search
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import kernel, thread_count
from skyodds.support.progress import track
from skyodds.trials.p_values import Trials


@dataclass(frozen=True, eq=False)
class Survey:
    """One method's best score at each centre, and what gave it. All is NaN at a centre with no defined score."""

    score: Floats
    radius: Floats  # degrees
    log10e_min: Floats
    observed: Floats  # at and above that threshold
    expected: Floats
    extra: dict[str, Floats]
    every: Floats  # [radius, bin, centre], if asked for
    mean_ln_b: float | None  # ln of the mean Bayes factor over all defined regions, for a method that has one
    posterior: Floats | None  # each centre's share of that mean


def survey(search: Search, *, jobs: int | None, progress: bool, keep_every: bool = False) -> dict[str, Survey]:
    sample, regions, methods = search.sample, search.regions, search.methods
    shape = (len(regions.radii), len(sample.totals)) if keep_every else (0, 0)
    scores = [Scores.blank(regions.n_centres, choice=True, mass=m.has_sky_mean, every=shape) for m in methods]
    counts_at_best = np.empty((len(methods), 2, regions.n_centres))
    counts = search.counts(sample.sky, sample.band)

    def score_block(block: Block) -> int:
        span, counts_of, weights = slice(block.start, block.stop), counts(block), search.weights(block)
        for method, whole, at_best in zip(methods, scores, counts_at_best, strict=True):
            part = Scores(*(np.ascontiguousarray(array[..., span]) for array in whole))
            method.score(block, counts_of, method.prepare(block, weights), part)
            whole.every[..., span] = part.every
            at_best[:, span] = _count_choices(
                counts_of(None), block.tiles, search.packing, sample.totals, part.choice, *weights
            )
        return block.stop - block.start

    pool = ThreadPoolExecutor(thread_count(jobs))
    try:
        with track("Scanning", regions.n_centres, show=progress) as advance:
            for size in pool.map(score_block, regions.blocks):
                advance(size)
    finally:
        pool.shutdown(cancel_futures=True)

    results = {}
    for method, found, (observed, expected) in zip(methods, scores, counts_at_best, strict=True):
        radius, threshold = np.divmod(found.choice.astype(int), MAX_BINS)
        columns = [found.best, regions.reported_radii[radius], sample.edges[threshold], observed, expected]
        score, radius, log10e_min, observed, expected = np.where(found.best > -np.inf, columns, np.nan)
        extra = method.extra_columns(observed, expected, sum_from_each_bin(sample.totals)[threshold])
        mean_ln_b, posterior = _mean_and_posterior(found)
        results[method.name] = Survey(
            score, radius, log10e_min, observed, expected, extra, found.every, mean_ln_b, posterior
        )
    return results


def survey_table(surveys: dict[str, Survey], trials: Trials | None) -> Table:
    """One row a centre: every method's score first, then each method's other columns."""
    columns = {score_column(method): found.score for method, found in surveys.items()}
    units = {}
    for method, found in surveys.items():
        values = vars(found) | found.extra
        if trials is not None:
            values["local_p"] = trials.local_p(method, found.score)
            values["post_trial_p"] = trials.post_trial_p(method, found.score)
        for name, quantity in PER_METHOD.items():
            if values.get(name) is not None:
                columns[column_name(name, method)], units[column_name(name, method)] = values[name], quantity.unit
    return Table(columns, units=units, copy=False)


def spectra(search: Search, regions: Regions) -> tuple[Ints, Floats]:
    """Counts and weights, [centre, radius, bin], of a few regions. Weights are NaN without an exposure."""
    count = regions.counter(search.sample.sky, search.packing)
    counts, weights = [], []
    for block in regions.blocks:
        counts.append(search.packing.unpack(count(block)).transpose(1, 0, 2))
        values, group = search.weights(block, regions)
        shared = values.shape[2] < block.stop - block.start
        weights.append(np.repeat(values[group].T, np.diff(block.tiles) if shared else 1, axis=0))
    return np.concatenate(counts), np.concatenate(weights)


def _mean_and_posterior(scores: Scores) -> tuple[float | None, Floats | None]:
    if not scores.n_defined.any():
        return None, None
    peak = scores.best.max()
    mass = scores.mass * np.exp(scores.best - peak)
    return float(peak + np.log(mass.sum() / scores.n_defined.sum())), mass / mass.sum()


@kernel
def _count_choices(
    words: Words, tiles: Ints, packing: Packing, totals: Ints, choice: Floats, weights: Floats, group: Ints
) -> Floats:
    """[observed or expected, centre] above each centre's chosen threshold, within its chosen radius.

    With no exposure, the region's share of all events stands in for its weight.
    """
    result, n_events = np.zeros((2, words.shape[2])), totals.sum()
    for tile in range(len(tiles) - 1):
        for centre in range(tiles[tile], tiles[tile + 1]):
            radius, threshold = divmod(int(choice[centre]), MAX_BINS)
            place = tile if weights.shape[2] < words.shape[2] else centre
            inside = observed = above = expected = 0.0
            for i in range(len(totals)):
                count = np.int64(count_in(words[packing.word[i], radius, centre], field_of(packing, i)))
                inside += count
                if i >= threshold:
                    observed += count
                    above += totals[i]
                    expected += totals[i] * weights[group[i], radius, place]
            result[0, centre] = observed
            result[1, centre] = above * inside / n_events if np.isnan(expected) else expected
    return result
