"""Lists of numbers as users type them: ``15``, ``5,10,20`` or ``1:30:1``."""

import math

import numpy as np

from skyodds.support.arrays import Floats
from skyodds.support.errors import InputError


def parse_numbers(text: str, *, option: str, most: int) -> Floats:
    """A number, a comma-separated list, or START:STOP:STEP with both ends included; `most` values at the most."""
    is_range = ":" in text
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(":" if is_range else ",")]
    except ValueError:
        numbers = []
    if not numbers or not all(map(math.isfinite, numbers)) or (is_range and len(numbers) != 3):
        raise InputError(f"Cannot read {option} {text!r}. Give a number, a list A,B,C or a range START:STOP:STEP.")
    if not is_range:
        check_count(len(numbers), option=option, most=most)
        return np.array(numbers)
    start, stop, step = numbers
    if step <= 0 or stop < start:
        raise InputError(f"{option} {text} does not rise. Give START:STOP:STEP with STOP >= START and STEP > 0.")
    steps = (stop - start) / step
    check_count(steps + 1, option=option, most=most)
    if abs(steps - round(steps)) > 1e-6:
        raise InputError(
            f"{option} {text}: steps of {step:g} from {start:g} miss {stop:g}, and a range includes both ends. "
            f"End it at {start + math.ceil(steps) * step:g}, or change the step."
        )
    return np.round(start + step * np.arange(round(steps) + 1), 12)


def check_count(count: float, *, option: str, most: int) -> None:
    if count > most + 0.5:
        raise InputError(f"{option} holds {count:,.0f} values and the limit is {most:,}. Use fewer or wider steps.")
