"""Seeds. None is hidden: where the user gives none, one is drawn, and the result records it."""

import secrets
from numbers import Integral

from skyodds.support.errors import InputError

_MAX_SEED = 2**63 - 1  # what a FITS header holds


def seed_or_new(seed: int | None) -> int:
    if seed is None:
        return secrets.randbits(48)  # exact in JSON, and no two of a million runs are likely to share one
    if not isinstance(seed, Integral) or not 0 <= seed <= _MAX_SEED:
        raise InputError(f"--seed is {seed}. Give a whole number from 0 to 2^63 - 1.")
    return int(seed)
