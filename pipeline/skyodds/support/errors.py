"""The one error and the one warning that users meet."""

import warnings


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the cure."""


class SkyoddsWarning(UserWarning):
    """The run goes on, but its result may not mean what the user thinks."""


def warn(message: str) -> None:
    warnings.warn(message, SkyoddsWarning, stacklevel=3)
