"""Plain-text layout."""

import math
from collections.abc import Iterable, Sequence


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """Lines of columns, the first to the left and the rest to the right, never wrapped or cut."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip() for first, *rest in lines]


def number(value: float, style: str) -> str:
    return "-" if math.isnan(value) else format(value, style)
