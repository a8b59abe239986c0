"""The dictionaries of a comparison's result."""

from typing import Literal, TypedDict

from skyodds.support.arrays import Bools, Floats, Ints


class Largest(TypedDict):
    ln_b: float
    log10e_min: float


class Weakest(Largest):
    shift: float


class SideSummary(TypedDict):
    name: str
    kind: Literal["counts", "events"]
    n_events: int
    n_dropped: dict[str, int]
    notes: list[str]


class ChiSquareSummary(TypedDict):
    statistic: Floats
    dof: Ints
    p: Floats
    sparse: Bools


class ShiftSummary(TypedDict):
    shifts: Floats
    thresholds: Floats
    ln_b: dict[str, Floats]
    weakest: dict[str, Weakest]


class ComparisonSummary(TypedDict):
    edges: Floats | None
    energy_unit: str | None  # in which the user gave energies, and the text shows them
    n_one: Ints
    n_two: Ints
    weight: Floats | None
    thresholds: Floats
    ln_b: dict[str, Floats]
    posterior: dict[str, Floats]
    posterior_same: dict[str, Floats]
    contributions: dict[str, Floats]
    peak: dict[str, Largest]
    prior_odds: float
    chi2: ChiSquareSummary
    energy_shift: ShiftSummary | None
    n_shared: int
    cautions: list[str]
    one: SideSummary
    two: SideSummary
