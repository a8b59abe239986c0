"""The one error and the one warning that users meet."""

import warnings


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     skyodds.simulate(0)
    ... except skyodds.InputError as error:
    ...     print(error)
    The number of events is 0. Give a number from 1 to 20,000,000.
    """


class SkyoddsWarning(UserWarning):
    """The run goes on, but its result may not mean what the user thinks.

    Examples
    --------
    A pipeline that nobody watches can turn these warnings into errors:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=skyodds.SkyoddsWarning):
    ...     skyodds.simulate(10, spectrum=-2.7)
    Traceback (most recent call last):
    skyodds.support.errors.SkyoddsWarning: The spectrum -2.7 rises with energy, ...
    """


def warn(message: str) -> None:
    warnings.warn(message, SkyoddsWarning, stacklevel=3)
