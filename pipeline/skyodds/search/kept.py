"""Work that is the same on every null sky is kept, as far as memory allows."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import numpy as np

Value = TypeVar("Value")

_MOST_BYTES = 2**29


class Kept:
    """Keeps arrays, and tuples of them, until it is full. The rest is made anew at each use."""

    def __init__(self) -> None:
        self._values: dict[Hashable, object] = {}
        self._bytes = 0

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if key in self._values:
            return cast(Value, self._values[key])
        value = make()
        size = _bytes_in(value)
        if self._bytes + size <= _MOST_BYTES:
            self._values[key] = value
            self._bytes += size
        return value


def _bytes_in(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_bytes_in, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0
