"""Events, targets and methods in; a RegionResult out."""

import os
from typing import Any

import numpy as np

from skyodds.bayes import posterior_probability
from skyodds.binning import BinsLike, EnergyLike
from skyodds.events.read import as_events
from skyodds.exposure.load import ExposureLike
from skyodds.methods.prior import Prior, as_prior
from skyodds.methods.registry import MethodsLike, choose_methods
from skyodds.regions.tophats import DEFAULT_RADIUS, RadiiLike, TophatList, parse_radii
from skyodds.results.provenance import describe_run, numbers_text
from skyodds.results.region_result import RegionResult
from skyodds.search.observed import spectra, survey, survey_table
from skyodds.search.sample import make_sample, optional_exposure
from skyodds.search.scoring import Search
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike
from skyodds.targets.catalog import read_catalog
from skyodds.targets.positions import parse_targets
from skyodds.trials.run import TrialPlan, run_trials

MAX_SIZE = 2e7  # targets x radii x bins: every one of them is kept


def scan_region(
    events: Any,
    at: Any = None,
    *,
    catalog: Any = None,
    exposure: ExposureLike | None = None,
    exposure_frame: str | None = None,
    method: MethodsLike = None,
    radius: RadiiLike = DEFAULT_RADIUS,
    bins: BinsLike = None,
    emin: EnergyLike | None = None,
    prior: Prior | str | None = None,
    prior_odds: float = 1.0,
    trials: int = 0,
    null: str = "redraw",
    seed: int | None = None,
    jobs: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> RegionResult:
    """Compare the spectrum in top-hats around chosen targets with the rest of the sky's.

    at: a known name, "RA,DEC", "l=309.5,b=19.4", a pair of degrees or a SkyCoord; or a list of them.
    catalog: a table of further targets, or its path.
    prior_odds: that a region differs, for the posterior probabilities.

    The other arguments are those of `scan_sky`. Results are corrected for all targets, radii and thresholds together.
    """
    if at is None and catalog is None:
        raise InputError('No target is given. Give --at "Cen A", --at RA,DEC or --catalog FILE.')
    named = [] if at is None else parse_targets(at)
    targets = named + ([] if catalog is None else read_catalog(catalog))
    radii, methods = parse_radii(radius), choose_methods(method, has_exposure=exposure is not None)
    prior, plan = as_prior(prior), TrialPlan(trials, null, seed, jobs, checkpoint, None, scheduler, progress)
    posterior_probability(0.0, prior_odds=prior_odds)  # refuses impossible odds before the work
    loaded = optional_exposure(exposure, exposure_frame)
    sample = make_sample(as_events(events), bins=bins, emin=emin, exposure=loaded)
    if len(targets) * len(radii) * len(sample.totals) > MAX_SIZE:
        raise InputError(
            f"{len(targets):,} targets x {len(radii)} radii x {len(sample.totals)} bins is over the limit of "
            f"{MAX_SIZE:.0e}. Use fewer of one of them, or `skyodds scan` for the whole sky."
        )
    regions = TophatList(np.array([t.ra for t in targets]), np.array([t.dec for t in targets]), radii)
    search = Search(sample, regions, methods, prior)

    surveys = survey(search, jobs=jobs, progress=progress, keep_every=True)
    record = run_trials(search, np.array([found.score for found in surveys.values()]), plan)
    n_in, weight = spectra(search, regions)
    where = [f"--at={target.name or f'{target.ra!r},{target.dec!r}'}" for target in named]
    if catalog is not None:
        where += ["--catalog", str(catalog) if isinstance(catalog, str | os.PathLike) else "TABLE"]
    where += ["--radius", numbers_text(radii), "--prior-odds", f"{prior_odds:.15g}"]
    return RegionResult(
        methods=tuple(methods),
        edges=sample.edges,
        totals=sample.totals,
        thresholds=sample.edges[sample.thresholds],
        radii=radii,
        n_in=n_in,
        weight=weight,
        mean_ln_b={name: found.mean_ln_b for name, found in surveys.items() if found.mean_ln_b is not None},
        provenance=describe_run("region", search, record, where),
        _targets=targets,
        _best=survey_table(surveys, record),
        _scores={name: found.every.transpose(2, 0, 1)[..., sample.thresholds] for name, found in surveys.items()},
        _prior=prior,
        _prior_odds=prior_odds,
        _trials=record,
    )
