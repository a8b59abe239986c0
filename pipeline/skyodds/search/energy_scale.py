"""An observatory's energy scale: E becomes F x 10 EeV x (E / 10 EeV)^G."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError

EnergyScaleLike = str | float | tuple[float, float]

_PIVOT = 19.0  # log10 of 10 EeV


class EnergyScale(NamedTuple):
    factor: float = 1.0
    power: float = 1.0

    def to_common(self, log10e: Floats) -> Floats:
        """From the observatory's own energies to those of the search."""
        if self == EnergyScale():
            return log10e
        return _PIVOT + math.log10(self.factor) + self.power * (log10e - _PIVOT)

    def to_own(self, log10e: Floats) -> Floats:
        if self == EnergyScale():
            return log10e
        return _PIVOT + (log10e - _PIVOT - math.log10(self.factor)) / self.power

    def __str__(self) -> str:
        """The text that ``--energy-scale`` takes."""
        return f"{self.factor:.15g}" if self.power == 1 else f"{self.factor:.15g},{self.power:.15g}"


def parse_energy_scale(given: EnergyScaleLike | Sequence[float] | None) -> EnergyScale:
    if given is None:
        return EnergyScale()
    cure = "Give a factor F, as 1.07 for 7% more, or F,G for F x 10 EeV x (E / 10 EeV)^G."
    try:
        numbers = np.array(given.split(",") if isinstance(given, str) else given, float).ravel().tolist()
        scale = EnergyScale(*numbers)
    except (TypeError, ValueError):
        raise InputError(f"Cannot read --energy-scale {given!r}. {cure}") from None
    # Scales differ by tens of percent. 7 or 0.07 is a percentage or a difference, given in place of the factor.
    if not (0.25 <= scale.factor <= 4 and 0.5 <= scale.power <= 2):
        raise InputError(f"--energy-scale {given} is out of range: F is from 0.25 to 4, and G from 0.5 to 2. {cure}")
    return scale
