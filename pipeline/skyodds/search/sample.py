"""The events that a search uses: binned, and checked against the exposure."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skyodds.binning import BinsLike, EnergyLike, bin_edges, bin_index, threshold_bin
from skyodds.events.bands import band_starts, zenith_bands
from skyodds.events.types import Events, Origin
from skyodds.exposure.checks import check_declinations, exposed
from skyodds.exposure.interface import Exposure
from skyodds.exposure.load import ExposureLike, load_exposure
from skyodds.regions.interface import Sky
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError, warn

# Events that a band would have had between a bin's edge and its own lowest event. Fewer than this is chance.
_TOLERATED_GAP = 3.0


@dataclass(frozen=True)
class LateBand:
    """A zenith band whose events begin at a higher energy than the others': it is complete from bin `complete_from`."""

    band: int
    log10e: float
    complete_from: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    sky: Sky
    log10e: Floats
    band: Ints  # each event's zenith band
    edges: Floats
    totals: Ints
    thresholds: range  # the bins whose lower edges are tried as E_min
    late_band: LateBand | None
    exposure: Exposure | None
    mixture: Floats  # [bin, pattern] of the exposure
    pattern: Ints | None  # each event's own pattern of the exposure, where the events tell it
    origin: Origin = field(default_factory=Origin)  # with what the binning and the exposure left out, and warned of
    exposure_check: dict[str, Any] | None = None


def optional_exposure(exposure: ExposureLike | None, frame: str | None) -> Exposure | None:
    if exposure is None and frame is not None:
        raise InputError("--exposure-frame is the frame of an exposure map. Give --exposure too, or leave it out.")
    return None if exposure is None else load_exposure(exposure, frame=frame)


def make_sample(events: Events, *, bins: BinsLike, emin: EnergyLike | None, exposure: Exposure | None) -> Sample:
    edges = bin_edges(bins, events.log10e)
    first = 0 if emin is None else threshold_bin(emin, edges)
    bin_of = bin_index(events.log10e, edges).astype(np.int16)
    in_bins = bin_of >= 0
    if not np.any(bin_of >= first):
        spread = f"span {events.log10e.min():.2f} to {events.log10e.max():.2f}" if len(events) else "are none"
        raise InputError(
            f"No event lies from {edges[first]:g} to {edges[-1]:g} in log10(E/eV); the energies {spread}. "
            "Change --bins or --emin, or check the energy unit with `skyodds inspect`."
        )
    used = in_bins if exposure is None else in_bins & exposed(exposure, events, edges)
    left_out = {"outside the energy bins": ~in_bins, "where the exposure is zero": in_bins & ~used}
    dropped = {reason: int(which.sum()) for reason, which in left_out.items() if which.any()}

    concerns, check, mixture, pattern = [], None, np.empty((len(edges) - 1, 0)), None
    if exposure is not None:
        seen = events if np.array_equal(used, in_bins) else events[used | ~in_bins]
        mixture, pattern = exposure.mixture(seen, edges), exposure.patterns_of(events)
        # Bins below the one threshold enter no result, so nothing about them deserves a warning.
        check = check_declinations(exposure, seen, edges[first:])
        concerns = exposure.concerns(seen, edges[first:]) + ([check.warning] if check.warning else [])
        if seen is not events:
            concerns.append(
                f"{len(events) - len(seen):,} events lie where exposure {exposure.name} is zero, and are left out."
            )
    for concern in concerns:
        warn(concern)

    band = zenith_bands(events)
    keep = slice(None) if used.all() else used  # no copies of a large list
    origin = events.origin
    return Sample(
        sky=Sky(events.ra[keep], events.dec[keep], bin_of[keep]),
        log10e=events.log10e[keep],
        band=band[keep],
        edges=edges,
        totals=np.bincount(bin_of[keep], minlength=len(edges) - 1),
        thresholds=range(first, len(edges) - 1 if emin is None else first + 1),
        late_band=_late_band(events.log10e, band, edges),
        exposure=exposure,
        mixture=mixture,
        pattern=None if pattern is None else pattern[keep].astype(np.int8),
        origin=replace(origin, n_dropped=origin.n_dropped | dropped, warnings=(*origin.warnings, *concerns)),
        exposure_check=None if check is None else vars(check),
    )


def _late_band(log10e: Floats, band_of: Ints, edges: Floats) -> LateBand | None:
    starts = band_starts(log10e, band_of)
    band, start = int(starts.argmax()), float(starts.max())
    if start <= edges[0]:
        return None
    others = np.sort(log10e[band_of != band])
    below_start = int(np.searchsorted(others, start))
    band_per_other = np.count_nonzero(band_of == band) / max(len(others) - below_start, 1)
    missing = (below_start - np.searchsorted(others, edges[:-1])) * band_per_other
    incomplete = np.count_nonzero(missing > _TOLERATED_GAP)
    return LateBand(band, start, int(incomplete)) if incomplete else None
