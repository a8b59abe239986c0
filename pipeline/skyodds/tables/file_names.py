"""A file's name may pick one of its tables, as in ``maps.fits[EXPOSURE]``. Only the standard library is imported."""

import os
import re
from typing import TypeVar

from skyodds.support.files import PathLike

_Source = TypeVar("_Source")


def split_table(path: PathLike) -> tuple[str, str | None]:
    """The file, and the table in brackets after it. A file whose own name ends in brackets is left whole."""
    name = os.fspath(path)
    parts = re.fullmatch(r"(.+)\[([^\[\]]+)\]", name)
    if parts is None or _exists(name) or not _exists(parts[1]):
        return name, None
    return parts[1], parts[2]


def with_table(source: _Source, table: str | int | None) -> _Source | str:
    """The name of `table` in the file `source`. Anything but a file's name is returned as it is."""
    if table is None or not isinstance(source, str | os.PathLike):
        return source
    return f"{split_table(source)[0]}[{table}]"


def names_a_file(path: PathLike) -> bool:
    return _exists(split_table(path)[0])


def can_be_read_twice(source: object) -> bool:
    """Whether `source` names a regular file. A pipe gives its bytes only once."""
    if not isinstance(source, str | os.PathLike):
        return False
    return os.path.isfile(os.path.expanduser(split_table(source)[0]))  # noqa: PTH111, PTH113


def _exists(name: str) -> bool:
    return os.path.exists(os.path.expanduser(name))  # noqa: PTH110, PTH111 (pathlib raises on odd names)
