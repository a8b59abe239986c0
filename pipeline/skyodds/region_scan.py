"""Events, targets and methods in; a RegionResult out."""

import os

import numpy as np

from skyodds.bayes import posterior_probability
from skyodds.binning import BinsLike, EnergyLike, numbers_text
from skyodds.methods.prior import Prior, as_prior
from skyodds.methods.registry import MethodsLike, choose_methods
from skyodds.regions.tophats import DEFAULT_RADIUS, RadiiLike, TophatList, parse_radii
from skyodds.results.columns import findings_table
from skyodds.results.provenance import describe_run
from skyodds.results.region_result import RegionResult
from skyodds.search.inputs import EnergyScalesLike, EventsLike, ExposuresLike, FramesLike, TotalExposuresLike, gather
from skyodds.search.observed import spectra, survey
from skyodds.search.sample import Sample, make_sample
from skyodds.search.scoring import Search
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike
from skyodds.targets.catalog import read_catalog
from skyodds.targets.positions import parse_targets
from skyodds.trials.plan import TrialPlan
from skyodds.trials.resuming import stored_methods
from skyodds.trials.run import calibrate
from skyodds.trials.workers import SchedulerLike

MAX_SIZE = 2e7  # targets x radii x bins x observatories: every one of them is kept


def scan_region(
    events: EventsLike,
    at: object = None,
    *,
    catalog: object = None,
    exposure: ExposuresLike = None,
    exposure_frame: FramesLike = None,
    method: MethodsLike = None,
    radius: RadiiLike = DEFAULT_RADIUS,
    bins: BinsLike = None,
    emin: EnergyLike | None = None,
    prior: Prior | str | None = None,
    prior_odds: float = 1.0,
    trials: float = 0,
    null: str = "redraw",
    seed: int | None = None,
    jobs: int | None = None,
    checkpoint: PathLike | None = None,
    scheduler: "SchedulerLike | None" = None,
    progress: bool = False,
    separate: bool = False,
    energy_scale: EnergyScalesLike = None,
    total_exposure: TotalExposuresLike = None,
    open_top: bool = False,
    tail: float = 0,
) -> RegionResult:
    """Compare the spectrum in chosen regions with the rest of the sky's.

    Parameters
    ----------
    events : Events, table, path, or a list of them
        The event lists.
    at : str, pair of degrees, SkyCoord, or a list of them, optional
        The centres of top-hats: a known name, ``"RA,DEC"``, ``"l=309.5,b=19.4"`` or ``"sgl=159.8,sgb=-5.2"``.
    catalog : table or path, optional
        Further centres.
    prior_odds : float
        That a region differs, for the posterior probabilities.
    exposure, exposure_frame, method, radius, bins, emin, prior, separate, energy_scale, total_exposure, open_top
        What is searched, as in `scan_sky`.
    trials, tail, null, seed, jobs, checkpoint, scheduler, progress
        How it is calibrated, as in `scan_sky`.

    Returns
    -------
    RegionResult
        Its verdict is corrected for all regions, radii and thresholds together.

    Examples
    --------
    >>> source = skyodds.Source("Cen A", spread=5, n_events=60, spectrum=2.0)
    >>> events = skyodds.simulate(2000, exposure="auger", sources=source, seed=1)
    >>> result = skyodds.scan_region(events, "Cen A", exposure="auger", radius="5:15:5", trials=99, seed=1)
    >>> result.post_trial_p["C"]
    0.01
    """
    if at is None and catalog is None:
        raise InputError('No target is given. Give --at "Cen A", --at RA,DEC or --catalog FILE.')
    named = [] if at is None else parse_targets(at)
    targets = named + ([] if catalog is None else read_catalog(catalog))
    radii = parse_radii(radius)
    prior = as_prior(prior)
    plan = TrialPlan(trials, null, seed, jobs, checkpoint, None, scheduler, progress, tail)  # type: ignore[arg-type]
    methods = choose_methods(method, has_exposure=exposure is not None, continued=stored_methods(plan))
    posterior_probability(0.0, prior_odds=prior_odds)  # refuses impossible odds before the work
    datasets = gather(
        events,
        exposure=exposure,
        exposure_frame=exposure_frame,
        separate=separate,
        energy_scale=energy_scale,
        total_exposure=total_exposure,
    )
    sample = make_sample(datasets, bins=bins, emin=emin, open_top=open_top)
    _check_size(len(targets), len(radii), sample)
    regions = TophatList(np.array([t.ra for t in targets]), np.array([t.dec for t in targets]), radii)
    search = Search(sample, regions, methods, prior)

    found = survey(search, jobs=jobs, progress=progress, keep_every=True)
    skies = calibrate(search, found.scores, plan)

    by_observatory = spectra(search, regions)
    n_in, weight = by_observatory.together(search.setting.totals)
    where = [f"--at={target.name or f'{target.ra!r},{target.dec!r}'}" for target in named]
    if catalog is not None:
        where += ["--catalog", str(catalog) if isinstance(catalog, str | os.PathLike) else "TABLE"]
    where += ["--radius", numbers_text(radii), "--prior-odds", f"{prior_odds:.15g}"]
    tried = slice(sample.thresholds.start, sample.thresholds.stop)
    return RegionResult(
        methods=tuple(methods),
        edges=sample.edges,
        totals=sample.totals,
        thresholds=sample.edges[tried],
        radii=radii,
        n_in=n_in,
        weight=weight,
        mean_ln_b=found.mean_ln_b,
        provenance=describe_run("region", search, skies, where),
        _targets=targets,
        _sample=sample,
        _regions=regions,
        _spectra=by_observatory,
        _method_objects={method.name: method for method in search.methods},
        _best=findings_table(found.by_method, skies.trials),
        _best_radius={name: own.radius_index for name, own in found.by_method.items()},
        _scores={name: own.every.transpose(2, 0, 1)[..., tried] for name, own in found.by_method.items()},
        _prior_odds=prior_odds,
        _progress=progress,
        _trials=skies.trials,
        _tail=skies.tail,
    )


def _check_size(n_targets: int, n_radii: int, sample: Sample) -> None:
    n_bins = len(sample.totals) * len(sample.observatories)
    if n_targets * n_radii * n_bins > MAX_SIZE:
        raise InputError(
            f"{n_targets:,} targets x {n_radii} radii x {n_bins} bins is over the limit of {MAX_SIZE:.0e}. "
            "Use fewer of one of them, or `skyodds scan` for the whole sky."
        )
