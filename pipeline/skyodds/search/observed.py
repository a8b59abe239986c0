"""A search's results on the observed sky, centre by centre."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skyodds.bayes import sum_from_each_bin
from skyodds.binning import MAX_BINS
from skyodds.methods.fast.plain import weights_by_centre
from skyodds.methods.fast.tally import Scores
from skyodds.regions.interface import Block, Regions
from skyodds.regions.packing import Packing, Words, count_in, field_of
from skyodds.search.scoring import Search
from skyodds.support.arrays import Floats, Ints
from skyodds.support.compiled import kernel, thread_count
from skyodds.support.progress import track


@dataclass(frozen=True, eq=False)
class Findings:
    """One method's best score at each centre, and what gave it. All is NaN at a centre with no defined score."""

    score: Floats
    radius: Floats  # degrees
    radius_index: Ints  # 0 where the score is undefined
    log10e_min: Floats
    observed: Floats  # at and above that threshold
    expected: Floats
    extra: dict[str, Floats]
    every: Floats  # [radius, bin, centre], if asked for
    mean_ln_b: float | None  # ln of the mean Bayes factor over all defined regions, for a method that has one
    posterior: Floats | None  # each centre's share of that mean


class Survey(NamedTuple):
    by_method: dict[str, Findings]
    # [centre], within the first radius and from the lowest threshold on, whatever the methods chose
    observed: Floats
    expected: Floats

    @property
    def scores(self) -> Floats:
        """[method, centre]: the best scores, NaN where undefined."""
        return np.array([found.score for found in self.by_method.values()])

    @property
    def mean_ln_b(self) -> dict[str, float]:
        return {name: found.mean_ln_b for name, found in self.by_method.items() if found.mean_ln_b is not None}


class Spectra(NamedTuple):
    """[centre, radius, observatory, bin]. Weights are NaN without an exposure."""

    inside: Ints
    weights: Floats

    def together(self, totals: Ints) -> tuple[Ints, Floats]:
        """[centre, radius, bin]: the counts of all observatories, and the share of their `totals` that is expected."""
        if len(totals) == 1:
            return self.inside[:, :, 0], self.weights[:, :, 0]
        events = np.where(totals.any(axis=0), totals, totals.sum(axis=1, keepdims=True))  # an empty bin takes the mean
        return self.inside.sum(axis=2), np.einsum("crob,ob->crb", self.weights, events / events.sum(axis=0))


def survey(search: Search, *, jobs: int | None, progress: bool, keep_every: bool = False) -> Survey:
    sample, regions, methods = search.sample, search.regions, search.methods
    shape = (len(regions.radii), len(sample.totals)) if keep_every else (0, 0)
    scores = [Scores.blank(regions.n_centres, choice=True, mass=m.has_sky_mean, every=shape) for m in methods]
    counts_at_best = np.zeros((len(methods) + 1, 2, regions.n_centres))
    counts = search.counts(sample.skies)

    def score_block(block: Block) -> int:
        span = slice(block.start, block.stop)
        words_of = counts(block)
        weights = [search.weights(block, observatory) for observatory in range(len(search.packings))]
        choices = []
        for method, whole in zip(methods, scores, strict=True):
            scorer = search.scorers[method]
            part = Scores(*(np.ascontiguousarray(array[..., span]) for array in whole))
            scorer.score(block, words_of, scorer.prepare(block, weights) if method.needs_exposure else (), part)
            whole.every[..., span] = part.every
            choices.append(part.choice)
        choices.append(np.full(block.stop - block.start, float(sample.thresholds.start)))
        for choice, at_best in zip(choices, counts_at_best, strict=True):
            for observatory, (packing, totals) in enumerate(zip(search.packings, search.setting.totals, strict=True)):
                words = words_of(observatory, None)
                at_best[:, span] += _count_choices(words, block.tiles, packing, totals, choice, *weights[observatory])
        return block.stop - block.start

    pool = ThreadPoolExecutor(thread_count(jobs))
    try:
        with track("Scanning", regions.n_centres, show=progress) as advance:
            for size in pool.map(score_block, regions.blocks):
                advance(size)
    finally:
        pool.shutdown(cancel_futures=True)

    results = {}
    for method, found, (observed, expected) in zip(methods, scores, counts_at_best[:-1], strict=True):
        radius_index, threshold = np.divmod(found.choice.astype(int), MAX_BINS)
        columns = [found.best, regions.reported_radii[radius_index], sample.edges[threshold], observed, expected]
        score, radius, log10e_min, observed, expected = np.where(found.best > -np.inf, columns, np.nan)
        extra = method.extras(observed, expected, sum_from_each_bin(sample.totals)[threshold])
        mean_ln_b, posterior = _mean_and_posterior(found)
        results[method.name] = Findings(
            score, radius, radius_index, log10e_min, observed, expected, extra, found.every, mean_ln_b, posterior
        )
    return Survey(results, *counts_at_best[-1])


def spectra(search: Search, regions: Regions) -> Spectra:
    """The counts and weights of a few regions, which need not be the search's own."""
    counts = search.counts(search.sample.skies, regions)
    shape = (regions.n_centres, len(regions.radii), *search.setting.totals.shape)
    found = Spectra(np.empty(shape, np.int64), np.empty(shape))
    for block in regions.blocks:
        words_of = counts(block)
        for observatory, packing in enumerate(search.packings):
            place = np.s_[block.start : block.stop, :, observatory]
            found.inside[place] = packing.unpack(words_of(observatory, None)).transpose(1, 0, 2)
            found.weights[place] = weights_by_centre(block, search.weights(block, observatory, regions))
    return found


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
