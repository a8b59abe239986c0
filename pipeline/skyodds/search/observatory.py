"""One observatory's part of a search: its events, binned and checked against its own exposure."""

from dataclasses import dataclass, field, replace

import numpy as np

from skyodds.binning import EDGE_TOLERANCE, Binning, bin_index, energy_text
from skyodds.events.bands import band_starts, zenith_bands
from skyodds.events.types import Events, Origin
from skyodds.exposure.checks import DeclinationCheck, check_declinations, exposed
from skyodds.exposure.interface import Exposure
from skyodds.regions.interface import Sky
from skyodds.search.energy_scale import EnergyScale
from skyodds.support.arrays import Floats, Ints
from skyodds.support.errors import InputError, warn

BAND_NAMES = ("vertical", "inclined")
# Events that a band would have had between a bin's edge and its own lowest event. Fewer than this is chance.
_TOLERATED_GAP = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """What the user gave for one observatory."""

    events: Events
    exposure: Exposure | None = None
    name: str = ""  # in messages; empty for a search's only observatory
    energy_scale: EnergyScale = field(default_factory=EnergyScale)
    total_exposure: float | None = None  # km² sr yr


@dataclass(frozen=True, eq=False, kw_only=True)
class Observatory:
    """The events that are used. Energies are on the search's common scale."""

    name: str
    sky: Sky
    log10e: Floats
    band_totals: Ints  # [zenith band, bin]
    band_starts: Floats  # [zenith band]: where one begins later than the other; otherwise -inf
    complete_from: Ints  # [zenith band]: the first bin that it fills; 0 unless it begins late
    exposure: Exposure | None
    mixture: Floats  # [bin, pattern] of the exposure
    pattern: Ints | None  # each event's own pattern of the exposure, where the events tell it
    energy_scale: EnergyScale
    total_exposure: float | None
    origin: Origin  # with what the binning and the exposure left out, and warned of
    exposure_check: DeclinationCheck | None

    @property
    def totals(self) -> Ints:
        """[bin]."""
        return self.band_totals.sum(axis=0)


def make_observatory(dataset: Dataset, binning: Binning) -> Observatory:
    events = dataset.events
    exposure = dataset.exposure
    # An exposure's efficiency and a cube's planes refer to the observatory's own energies, so the edges move to those.
    edges = dataset.energy_scale.to_own(binning.edges)
    first = binning.thresholds.start
    bin_of = bin_index(events.log10e, edges).astype(np.int16)
    in_bins = bin_of >= 0
    if not np.any(bin_of >= first):
        raise _no_events(dataset, binning)
    used = in_bins if exposure is None else in_bins & exposed(exposure, events, edges)
    left_out = {"outside the energy bins": ~in_bins, "where the exposure is zero": in_bins & ~used}
    dropped = {reason: int(which.sum()) for reason, which in left_out.items() if which.any()}

    concerns = _above_the_bins(int(np.count_nonzero(events.log10e >= edges[-1] - EDGE_TOLERANCE)), binning)
    check = None
    mixture = np.empty((len(edges) - 1, 0))
    pattern = None
    if exposure is not None:
        seen = events if np.array_equal(used, in_bins) else events[used | ~in_bins]
        mixture = exposure.mixture(seen, edges)
        pattern = exposure.patterns_of(events)
        # Bins below the one threshold enter no result, so nothing about them deserves a warning.
        check = check_declinations(exposure, seen, edges[first:])
        concerns += exposure.concerns(seen, edges[first:]) + ([check.warning] if check.warning else [])
        if seen is not events:
            concerns.append(
                f"{len(events) - len(seen):,} events lie where exposure {exposure.name} is zero, and are left out."
            )
    if dataset.name:
        concerns = [f"Observatory {dataset.name}: {concern}" for concern in concerns]
    for concern in concerns:
        warn(concern)

    band = zenith_bands(events)
    starts, complete_from = _late_band(events.log10e, band, edges)
    keep = slice(None) if used.all() else used  # no copies of a large list
    sky = Sky(events.ra, events.dec, bin_of, band).select(keep)
    n_bins = len(edges) - 1
    cells = np.bincount(sky.band * np.int16(n_bins) + sky.bin, minlength=len(BAND_NAMES) * n_bins)
    origin = events.origin
    return Observatory(
        name=dataset.name,
        sky=sky,
        log10e=dataset.energy_scale.to_common(events.log10e[keep]),
        band_totals=cells.reshape(len(BAND_NAMES), n_bins),
        band_starts=dataset.energy_scale.to_common(starts),
        complete_from=complete_from,
        exposure=exposure,
        mixture=mixture,
        pattern=None if pattern is None else pattern[keep].astype(np.int8),
        energy_scale=dataset.energy_scale,
        total_exposure=dataset.total_exposure,
        origin=replace(origin, n_dropped=origin.n_dropped | dropped, warnings=(*origin.warnings, *concerns)),
        exposure_check=check,
    )


def _no_events(dataset: Dataset, binning: Binning) -> InputError:
    log10e = dataset.energy_scale.to_common(dataset.events.log10e)
    spread = f"span {log10e.min():.2f} to {log10e.max():.2f}" if len(log10e) else "are none"
    whose = f" of observatory {dataset.name}" if dataset.name else ""
    return InputError(
        f"No event{whose} lies from {binning.edges[binning.thresholds.start]:g} to {binning.edges[-1]:g} in "
        f"log10(E/eV); the energies {spread}. Change --bins or --emin, or check the energy unit with `skyodds inspect`."
    )


def _above_the_bins(count: int, binning: Binning) -> list[str]:
    """Low events are left out on purpose. The highest ones are the most telling, and are seldom meant to go."""
    if count == 0:
        return []
    events = "highest event lies" if count == 1 else f"{count:,} highest events lie"
    return [
        f"The {events} above the last bin edge, {energy_text(binning.edges[-1], binning.unit)}, and "
        f"{'is' if count == 1 else 'are'} left out. Add --open-top for one more bin that takes all above it."
    ]


def _late_band(log10e: Floats, band_of: Ints, edges: Floats) -> tuple[Floats, Ints]:
    """`band_starts` and `complete_from`."""
    starts = np.full(len(BAND_NAMES), -np.inf)
    complete_from = np.zeros(len(BAND_NAMES), np.int64)
    found = band_starts(log10e, band_of)
    band = int(found.argmax())
    if found[band] > edges[0]:
        others = np.sort(log10e[band_of != band])
        below_start = int(np.searchsorted(others, found[band]))
        band_per_other = np.count_nonzero(band_of == band) / max(len(others) - below_start, 1)
        missing = (below_start - np.searchsorted(others, edges[:-1])) * band_per_other
        starts[band] = found[band]
        complete_from[band] = np.count_nonzero(missing > _TOLERATED_GAP)
    return starts, complete_from
