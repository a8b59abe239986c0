"""The one position of a simulated source, dipole or region."""

from skyodds.support.errors import InputError
from skyodds.targets.positions import PositionLike, parse_targets
from skyodds.targets.types import Target


def one_position(at: PositionLike, what: str) -> Target:
    targets = parse_targets(at)
    if len(targets) != 1:
        raise InputError(f"{what} has one position, and {len(targets)} were given. Give a name or RA,DEC.")
    return targets[0]
