"""Time `fit_source` beside a plain fit by numpy and scipy.optimize, after checking that both give the same TS.

`scripts/benchmark --only fit` runs it, and so does `python scripts/fit_benchmark.py`. Times are seconds of one core,
with compiled code already loaded. It takes the Auger 2022 list and the starburst galaxies from ../shared/data, and
simulated ones like them where those are absent.
"""

import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import click
import healpy as hp
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from peak_memory import peak_bytes
from skyodds import Events, SkyoddsWarning, Source, fit_source, read_events, simulate
from skyodds.exposure.load import load_exposure
from skyodds.search.inputs import gather
from skyodds.sources.smooth.jobs import NullFits
from skyodds.sources.smooth.thresholds import choose_thresholds
from skyodds.support.arrays import Floats
from skyodds.targets.catalog import read_weighted_catalog

Result = TypeVar("Result")
Catalog = dict[str, Floats]

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
EMIN = "38EeV"
SPREADS = 1.0, 45.0
STARTS = 1.5, 4.0, 12.0, 35.0  # spreads. A null sky has several maxima, and fewer starts miss the highest
N_SKIES = 100
SAME_TS = 0.05


class PlainFit:
    """The catalogue likelihood as one would write it. Its normalisation is summed on pixels once, and interpolated."""

    def __init__(self, catalog: Catalog, events: Events) -> None:
        self.sources = hp.ang2vec(catalog["ra"], catalog["dec"], lonlat=True)
        self.weights = catalog["flux"] / catalog["flux"].sum()
        exposure = load_exposure("auger")
        ra, dec = hp.pix2ang(128, np.arange(hp.nside2npix(128)), lonlat=True)
        seen = exposure.mixture(events, np.array([19.0, 21.0]))[0] @ exposure.densities(ra, dec)
        distances = hp.ang2vec(ra, dec, lonlat=True) @ self.sources.T - 1
        ln_spreads = np.linspace(*np.log(SPREADS), 40)
        means = [np.average(self.flux(distances, ln_spread), weights=seen) for ln_spread in ln_spreads]
        self.ln_mean = CubicSpline(ln_spreads, np.log(means))

    def flux(self, distances: Floats, ln_spread: float) -> Floats:
        kappa = 1 / (2 * (1 - np.cos(np.radians(np.exp(ln_spread)))))
        return np.exp(np.maximum(kappa * distances, -100)) @ self.weights * kappa / -np.expm1(-2 * kappa)

    def ts(self, vectors: Floats, starts: tuple[float, ...]) -> float:
        distances = vectors.T @ self.sources.T - 1

        def loss(values: Floats) -> float:
            share = values[0] / 100
            density = self.flux(distances, values[1]) / np.exp(self.ln_mean(values[1]))
            return -2 * np.log(1 - share + share * density).sum()

        bounds = [(0, 99), np.log(SPREADS)]
        return max(-minimize(loss, [start / 10, np.log(start)], bounds=bounds).fun for start in starts)


def timed(function: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def galaxies(count: int) -> Catalog:
    rng = np.random.default_rng(1)
    dec = np.degrees(np.arcsin(rng.uniform(-1, 1, count)))
    return {"ra": rng.uniform(0, 360, count), "dec": dec, "flux": 1 + rng.pareto(1.5, count)}


def starbursts() -> tuple[Events, Catalog, str]:
    if not DATA.is_dir():
        catalog = galaxies(44)
        source = Source((catalog["ra"][0], catalog["dec"][0]), spread=15, share=0.03)
        return simulate(2635, exposure="auger", emin="32EeV", sources=source, seed=1), catalog, "simulated"
    targets, weights = read_weighted_catalog(DATA / "Lunardini_SBG_catalog.dat", "flux")
    catalog = {"ra": np.array([t.ra for t in targets]), "dec": np.array([t.dec for t in targets]), "flux": weights}
    return read_events(DATA / "AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat"), catalog, "real"


def time_starbursts() -> None:
    events, catalog, kind = starbursts()
    options = {"catalog": catalog, "weight_column": "flux", "exposure": "auger", "emin": EMIN, "jobs": 1}
    fit_source(events, trials=1, **options)
    ours, result = timed(lambda: fit_source(events, **options))
    sky = result._analysis.sky
    setup, plain = timed(lambda: PlainFit(catalog, events))
    theirs, ts = timed(lambda: plain.ts(sky.vectors, STARTS))
    if abs(ts - result.best["ts"]) > SAME_TS:
        sys.exit(f"Our TS is {result.best['ts']:.3f}, and that of the plain fit {ts:.3f}.")
    click.echo(f"One fit of 44 sources to {len(sky):,} {kind} events, with intervals and limits: {ours:.2f} s")
    click.echo(f"The plain fit, for its maximum alone: {setup:.2f} s to normalise, and {theirs:.3f} s")

    job = NullFits(result._analysis.fitter, choose_thresholds(gather(events), EMIN), sky, "redraw")
    ours, batch = timed(lambda: job.run(1, 0, 10 * N_SKIES))
    ours /= 10 * N_SKIES
    click.echo(f"A null sky, drawn and fitted: {1000 * ours:.2f} ms")
    skies = [job.draw(1, index).vectors for index in range(N_SKIES)]
    for starts in (STARTS, STARTS[2:3]):
        theirs, scores = timed(lambda starts=starts: np.array([plain.ts(vectors, starts) for vectors in skies]))
        shortfall = batch.maxima[0, :N_SKIES] - scores
        if shortfall.min() < -SAME_TS:
            sys.exit(f"The plain fit finds a TS that is higher than ours by {-shortfall.min():.3f}.")
        click.echo(
            f"The plain fit, from {len(starts)} of the starts: {1000 * theirs / N_SKIES:.1f} ms, which is "
            f"{theirs / N_SKIES / ours:.1f} times ours; the same TS on {np.mean(shortfall < SAME_TS):.0%} of the skies"
        )


def large_catalog() -> tuple[float, float]:
    """Seconds, and the process's peak memory in GB."""
    warnings.simplefilter("ignore", SkyoddsWarning)
    options = {"weight_column": "flux", "exposure": "auger"}
    fit_source(simulate(100, exposure="auger", seed=1), catalog=galaxies(2000), **options)
    events = simulate(30_000, exposure="auger", seed=1)
    seconds, _ = timed(lambda: fit_source(events, catalog=galaxies(40_000), **options))
    return seconds, peak_bytes() / 1e9


def time_fits() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, memory = pool.submit(large_catalog).result()
    click.echo(f"One fit of 40,000 simulated galaxies to 30,000 events: {seconds:.1f} s and {memory:.2f} GB")
    time_starbursts()


if __name__ == "__main__":
    time_fits()
