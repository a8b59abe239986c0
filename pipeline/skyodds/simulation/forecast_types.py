"""The dictionaries of a forecast. An outer one has a key for each method."""

from typing import TypedDict

from skyodds.support.arrays import Floats

Curve = dict[str, list[float]]  # the columns of a table by name, the varied setting first


class Band(TypedDict):
    low: float
    median: float
    high: float


class BandWithPower(Band):
    power: float


class Resolved(TypedDict):
    harder: float
    softer: float


class ForecastSummary(TypedDict):
    simulated: bool
    spectrum: str
    background: str
    n_events: float
    contamination: float
    excess: bool
    edges: Floats
    energy_unit: str | None  # in which the user gave energies, and the text shows them
    weight: Floats
    realisations: int
    seed: int
    log10e_min: float | None
    target: float
    ln_b: dict[str, BandWithPower]
    events_needed: dict[str, Band]
    largest_contamination: dict[str, float]
    resolved_index_difference: dict[str, Resolved]
    by_threshold: Curve
    by_contamination: Curve
    by_index_difference: Curve
    by_events: Curve
