"""The one position of a simulated source, dipole or region."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from skyodds.support.errors import InputError
from skyodds.targets.positions import parse_targets
from skyodds.targets.types import Target

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord

PositionLike: TypeAlias = "str | Sequence[float] | Target | SkyCoord"


def one_position(at: PositionLike, what: str) -> Target:
    targets = parse_targets(at)
    if len(targets) != 1:
        raise InputError(f"{what} has one position, and {len(targets)} were given. Give a name or RA,DEC.")
    return targets[0]
