"""The Target type."""

import math
from dataclasses import dataclass

from skyodds.support.errors import InputError


@dataclass(frozen=True)
class Target:
    """A position in ICRS degrees, and its name ("" when it has none)."""

    name: str
    ra: float
    dec: float


def checked_angles(longitude: float, latitude: float, *, given: object) -> tuple[float, float]:
    """Degrees, with the longitude wrapped into [0, 360); an impossible position is an error that quotes `given`."""
    if not (math.fabs(longitude) <= 360 and math.fabs(latitude) <= 90):
        raise InputError(
            f"The position {given} is impossible. Give RA (or l) from -360 to 360 degrees, "
            "then Dec (or b) from -90 to 90."
        )
    return float(longitude) % 360 % 360, float(latitude)  # -1e-20 % 360 is 360
