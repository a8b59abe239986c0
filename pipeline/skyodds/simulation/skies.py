"""Simulated skies: a diffuse flux, an optional dipole and sources, seen through an exposure."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from skyodds import __version__
from skyodds.binning import EnergyLike
from skyodds.events.types import SIMULATED_NOTE, Events, Origin
from skyodds.exposure.ground import GroundArray
from skyodds.exposure.interface import Exposure
from skyodds.exposure.load import ExposureLike, load_exposure
from skyodds.simulation.directions import draw_diffuse, draw_source, draw_zeniths, pattern_shares
from skyodds.simulation.spectrum import SpectrumLike, energy_range, load_spectrum, own_edges
from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError
from skyodds.support.seeds import seed_or_new
from skyodds.support.values import degrees_within, number_within, one_position, whole_within

MAX_EVENTS = 20_000_000  # about 5 GB
_DEFAULT_RANGE = (19.0, 20.4)  # every preset exposure is fully efficient here
_MIXTURE_BINS = 200  # steps in energy at which an exposure's shape is looked up


class Source:
    """A source in a simulated sky.

    `at` is a name such as ``"Cen A"``, ``"201.4,-43.0"``, a pair of ICRS degrees or a SkyCoord. `spread` is the
    Gaussian width along each axis, in degrees. Give either `share`, the expected fraction of all detected events, or
    `n_events`, an exact number. Without a `spectrum` the source has that of the rest of the sky.
    """

    def __init__(
        self,
        at: Any,
        *,
        spread: Any = 0.0,
        share: float | None = None,
        n_events: int | None = None,
        spectrum: SpectrumLike | None = None,
    ) -> None:
        if (share is None) == (n_events is None):
            raise InputError("A source needs a size. Give either its share of the events or its n_events.")
        self._target = one_position(at, "A source")
        self._spread = degrees_within(spread, 0, 90, "A source's spread")
        self._share = None if share is None else number_within(share, 0, 1, "A source's share of the events")
        self._n_events = None if n_events is None else whole_within(n_events, 0, MAX_EVENTS, "A source's size")
        self._spectrum = None if spectrum is None else load_spectrum(spectrum)

    def _settings(self) -> dict[str, Any]:
        size = {"n_events": self._n_events} if self._share is None else {"share": self._share}
        spectrum = {} if self._spectrum is None else {"spectrum": str(self._spectrum)}
        position = {"ra": float(self._target.ra), "dec": float(self._target.dec)}
        return {"name": self._target.name, **position, "spread": self._spread, **size, **spectrum}

    def __repr__(self) -> str:
        return f"Source({', '.join(f'{key}={value!r}' for key, value in self._settings().items())})"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SimulatedEvents(Events):
    """Events with the seed and the settings that make them again."""

    seed: int
    settings: dict[str, Any]

    def to_table(self) -> Table:
        """As for any Events, with the seed and the settings in its `meta`."""
        table = super().to_table()
        table.meta.update(seed=self.seed, creator=f"skyodds {__version__}", settings=deepcopy(self.settings))
        return table


def simulate(
    n_events: int,
    *,
    spectrum: SpectrumLike = "auger",
    exposure: ExposureLike = "uniform",
    exposure_frame: str | None = None,
    emin: EnergyLike | None = None,
    emax: EnergyLike | None = None,
    dipole: Sequence[Any] | None = None,
    sources: Source | Iterable[Source] = (),
    seed: int | None = None,
) -> SimulatedEvents:
    """Simulate `n_events` detected events, those of the `sources` included.

    Energies run from `emin` to `emax`: by default log10(E/eV) = 19.0 to 20.4, or the range of a spectrum given in
    bins. `dipole` is (amplitude, position) or (amplitude, ra, dec), and shapes the diffuse flux at every energy alike.
    A ground array also gives zenith angles. Without a `seed` one is drawn; the result's `seed` holds it.
    """
    n_events = whole_within(n_events, 1, MAX_EVENTS, "The number of events")
    diffuse, observatory, pole = load_spectrum(spectrum), _load(exposure, exposure_frame), _checked_dipole(dipole)
    default = _DEFAULT_RANGE if (edges := own_edges(diffuse)) is None else edges
    low, high = energy_range(default[0] if emin is None else emin, default[-1] if emax is None else emax)
    sources = list(sources) if isinstance(sources, Iterable) else [sources]
    if not all(isinstance(source, Source) for source in sources):
        raise InputError('A source is not a Source. Write it as Source("Cen A", spread=5, share=0.02).')
    seed = seed_or_new(seed)
    rng = np.random.default_rng(seed)

    sizes = _sizes(n_events, sources, rng)
    spectra = [diffuse, *(source._spectrum or diffuse for source in sources)]
    log10e = np.concatenate(
        [part.sample(size, emin=low, emax=high, rng=rng) for part, size in zip(spectra, sizes, strict=True)]
    )
    mixtures = np.split(_mixture(observatory, log10e, low, high), np.cumsum(sizes)[:-1])
    parts = [draw_diffuse(observatory, mixtures[0], pole, rng)]
    for source, mixture in zip(sources, mixtures[1:], strict=True):
        parts.append(draw_source(observatory, mixture, (source._target.ra, source._target.dec), source._spread, rng))
    order = rng.permutation(n_events)  # so that any slice of the list is a fair sample
    ra, dec, pattern = (np.concatenate(column)[order] for column in zip(*parts, strict=True))

    settings = {"spectrum": str(diffuse), "exposure": observatory.name, "log10e_min": low, "log10e_max": high}
    if observatory.frame:
        settings["exposure_frame"] = observatory.frame
    if pole:
        settings["dipole"] = dict(zip(("amplitude", "ra", "dec"), pole, strict=True))
    if sources:
        settings["sources"] = [
            source._settings() | {"n_events": size} for source, size in zip(sources, sizes[1:], strict=True)
        ]
    return SimulatedEvents(
        ra=ra,
        dec=dec,
        log10e=log10e[order],
        zenith=draw_zeniths(observatory, dec, pattern, rng) if isinstance(observatory, GroundArray) else None,
        origin=Origin(notes=(f"Seed {seed}: the {SIMULATED_NOTE}",)),
        seed=seed,
        settings=settings,
    )


def _load(exposure: ExposureLike, frame: str | None) -> Exposure:
    # A named exposure keeps its table for drawing between calls. A file may change, so it is read each time.
    if isinstance(exposure, str) and frame is None and not Path(exposure).exists():
        return _load_named(exposure)
    return load_exposure(exposure, frame=frame)


_load_named = lru_cache(maxsize=8)(load_exposure)


def _checked_dipole(dipole: Sequence[Any] | None) -> tuple[float, float, float] | None:
    if dipole is None:
        return None
    if not isinstance(dipole, tuple | list | np.ndarray) or len(dipole) not in (2, 3):
        raise InputError(f"Cannot read the dipole {dipole!r}. Give (amplitude, ra, dec) or (amplitude, position).")
    target = one_position(dipole[1] if len(dipole) == 2 else tuple(dipole[1:]), "The dipole")
    return number_within(dipole[0], 0, 1, "The dipole's amplitude"), float(target.ra), float(target.dec)


def _sizes(n_events: int, sources: list[Source], rng: np.random.Generator) -> list[int]:
    """The numbers of events of the diffuse flux and of each source."""
    exact = np.array([source._n_events or 0 for source in sources], int)
    expected = np.array([(source._share or 0) * n_events for source in sources], float)
    free = n_events - int(exact.sum())
    if expected.sum() > free + 1e-9 * n_events:
        raise InputError(
            f"The sources ask for {exact.sum() + expected.sum():,.10g} of the {n_events:,} events. "
            "The total includes the sources' events: raise it, or make the sources smaller."
        )
    drawn = rng.multinomial(free, np.append(expected / max(free, expected.sum(), 1), 0))
    return [int(drawn[-1]), *(exact + drawn[:-1]).tolist()]


def _mixture(exposure: Exposure, log10e: Floats, low: float, high: float) -> Floats:
    """[event, pattern]: each pattern's share at each event's energy."""
    edges = np.linspace(low, high, _MIXTURE_BINS + 1)
    step = np.clip(((log10e - low) / (high - low) * _MIXTURE_BINS).astype(int), 0, _MIXTURE_BINS - 1)
    return pattern_shares(exposure, edges)[step]
