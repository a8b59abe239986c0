"""Events, regions and methods in; a SkyMap out."""

from typing import Any

import numpy as np

from skyodds.binning import BinsLike, EnergyLike
from skyodds.events.read import as_events
from skyodds.events.types import Events
from skyodds.exposure.load import ExposureLike
from skyodds.methods.prior import Prior, as_prior
from skyodds.methods.registry import MethodsLike, choose_methods
from skyodds.regions.pixels import Pixels, check_nside
from skyodds.regions.tophats import DEFAULT_RADIUS, RadiiLike, TophatGrid, parse_radii
from skyodds.results.hot_spots import hot_spot_table
from skyodds.results.provenance import describe_run, numbers_text
from skyodds.results.skymap import SkyMap
from skyodds.search.observed import survey, survey_table
from skyodds.search.sample import Sample, make_sample, optional_exposure
from skyodds.search.scoring import Search
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike
from skyodds.trials.run import TrialPlan, run_trials

_STORED_EVENTS = 20_000


def scan_sky(
    events: Any,
    *,
    exposure: ExposureLike | None = None,
    exposure_frame: str | None = None,
    method: MethodsLike = None,
    nside: int = 64,
    radius: RadiiLike | None = None,
    pixels: bool = False,
    bins: BinsLike = None,
    emin: EnergyLike | None = None,
    prior: Prior | str | None = None,
    trials: int = 0,
    null: str = "redraw",
    seed: int | None = None,
    jobs: int | None = None,
    checkpoint: PathLike | None = None,
    extend: PathLike | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> SkyMap:
    """Compare the spectrum around every centre of a HEALPix grid with the rest of the sky's.

    events: Events, an astropy Table, or one or more paths.
    exposure: "auger", "auger-vertical", "auger-inclined", "ta", "uniform", "lat=39.3,zmax=55" or a HEALPix map.
    exposure_frame: "equatorial" or "galactic", for a map that does not say.
    method: of "A", "B", "C" and "counts"; by default B, with A and C when there is an exposure.
    nside: the grid of centres, or of pixels.
    radius: degrees or angles, one or many, or "1:30:1"; by default 15.
    pixels: the regions are the pixels themselves.
    bins: edges in log10(E/eV) or as energies; by default 0.1 wide over all events.
    emin: one threshold (a bin's edge), in place of the scan over all.
    prior: method C's.
    trials, seed: the number of null skies, and their seed, which by default is drawn and recorded.
    null: "redraw" directions from the exposure, or "scramble" right ascensions. Method B permutes energies.
    jobs: threads; by default one a core. Results do not depend on it.
    checkpoint: a file that keeps the trials as they run, and from which they resume.
    extend: a stored map or checkpoint of the same search, whose trials are the first of these.
    scheduler: a Dask scheduler's address, or a client, that runs the trials.
    progress: show progress on stderr.
    """
    if pixels and radius is not None:
        raise InputError("--pixels and --radius are two kinds of region. Give one of them.")
    nside, radii = (
        check_nside(nside),
        np.empty(0) if pixels else parse_radii(DEFAULT_RADIUS if radius is None else radius),
    )
    methods, prior = choose_methods(method, has_exposure=exposure is not None), as_prior(prior)
    plan = TrialPlan(trials, null, seed, jobs, checkpoint, extend, scheduler, progress)
    loaded, events = optional_exposure(exposure, exposure_frame), as_events(events)
    sample = make_sample(events, bins=bins, emin=emin, exposure=loaded)
    search = Search(sample, Pixels(nside, loaded) if pixels else TophatGrid(nside, radii), methods, prior)

    surveys = survey(search, jobs=jobs, progress=progress)
    record = run_trials(search, np.array([found.score for found in surveys.values()]), plan)
    table = survey_table(surveys, record)
    where = ["--nside", str(nside), *(["--pixels"] if pixels else ["--radius", numbers_text(radii)])]
    return SkyMap(
        methods=tuple(methods),
        table=table,
        hot_spots=hot_spot_table(search, table),
        edges=sample.edges,
        totals=sample.totals,
        thresholds=sample.edges[sample.thresholds],
        radii=radii,
        sky_ln_b={name: found.mean_ln_b for name, found in surveys.items() if found.mean_ln_b is not None},
        events=_most_energetic(sample),
        provenance=describe_run("scan", search, record, where),
        _trials=record,
    )


def _most_energetic(sample: Sample) -> Events:
    count = min(len(sample.log10e), _STORED_EVENTS)
    kept = np.sort(np.argpartition(sample.log10e, -count)[-count:])
    return Events(ra=sample.sky.ra[kept], dec=sample.sky.dec[kept], log10e=sample.log10e[kept])
