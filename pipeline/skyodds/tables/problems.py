"""Gathering all that is wrong with an input, so that one run reports it."""

from collections.abc import Iterator
from contextlib import contextmanager

from skyodds.support.errors import InputError


class Problems:
    """InputErrors that are put off until every independent part of a reading has been tried."""

    def __init__(self) -> None:
        self._errors: list[InputError] = []

    def __bool__(self) -> bool:
        return bool(self._errors)

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """An InputError ends this block alone."""
        try:
            yield
        except InputError as error:
            self._errors.append(error)

    def raise_any(self) -> None:
        """Raise one InputError, with a line for each different problem."""
        if self._errors:
            lines = dict.fromkeys(line for error in self._errors for line in str(error).split("\n"))
            raise InputError("\n".join(lines)) from self._errors[0]
