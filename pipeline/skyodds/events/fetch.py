"""Downloading public event lists into the user's cache."""

import math
import os
import shutil
import tempfile
import time
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import pooch

from skyodds.events.downloads import DOWNLOADS, Download
from skyodds.events.read import read_events
from skyodds.events.transfer import save_url, seconds_asked_for, status_of
from skyodds.support.errors import InputError, warn
from skyodds.support.files import PathLike, atomic_output, sha256_of

_ATTEMPTS = 3
_PAUSE_SECONDS = 1.0
_LONGEST_WAIT_SECONDS = 120  # if a server asks for more, the user decides
_CHECK_THE_NETWORK = "Check the network and try again"
_BROKEN_TRANSFER = (OSError, EOFError, zipfile.BadZipFile, zlib.error)  # requests' errors are OSErrors


def fetch(name: str, *, cache: PathLike | None = None, progress: bool = True) -> list[Path]:
    """Download a public event list and check it, unless the cache holds it already.

    Parameters
    ----------
    name : {"auger-2022", "auger-open-data"}
        The list.
    cache : path, optional
        The files lie in the folder `name` under this one. By default it is ``$SKYODDS_CACHE``, or else the user's
        cache folder.
    progress : bool
        Show the download's progress on stderr.

    Returns
    -------
    list of Path
        The list's files, for `read_events`.

    Examples
    --------
    >>> events = skyodds.read_events(skyodds.fetch("auger-2022"))  # doctest: +SKIP

    Another name is refused before anything is downloaded:

    >>> skyodds.fetch("auger")
    Traceback (most recent call last):
    skyodds.support.errors.InputError: There is no public list named auger. Choose auger-2022 or auger-open-data.
    """
    if name not in DOWNLOADS:
        raise InputError(f"There is no public list named {name}. Choose {' or '.join(DOWNLOADS)}.")
    download = DOWNLOADS[name]
    folder = Path(cache or os.environ.get("SKYODDS_CACHE") or pooch.os_cache("skyodds")).expanduser().absolute() / name
    targets = {member: folder / PurePosixPath(member).name for member in download.members}
    try:
        wanted = [member for member, path in targets.items() if not _is_sound(path, download.members[member])]
        if wanted:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".download-", dir=folder) as scratch:
                for member, path in _download(download, wanted, Path(scratch), progress).items():
                    _keep(path, targets[member])
    except OSError as error:
        raise InputError(
            f"Cannot use the cache folder {folder}: {error.strerror or error}. Choose another with --cache."
        ) from error
    return list(targets.values())


def _is_sound(path: Path, sha256: str | None) -> bool:
    """With no known checksum, the one taken at the download serves; a file put there by hand must be readable."""
    if not path.is_file():
        return False
    if sha256 is None and _checksum_file(path).is_file():
        sha256 = _checksum_file(path).read_text(errors="replace")[:64]
    fault = _fault(path, sha256)
    if fault:
        warn(f"{path} {fault}, so it is downloaded again.")
    return not fault


def _fault(path: Path, sha256: str | None) -> str:
    if sha256 is not None:
        return "" if sha256_of(path) == sha256 else "does not have the right checksum"
    try:
        with warnings.catch_warnings(action="ignore"):
            read_events(path)
    except InputError:
        return "cannot be read as an event list"
    return ""


def _download(download: Download, members: list[str], scratch: Path, progress: bool) -> dict[str, Path]:
    """The checked `members`, unpacked in `scratch`."""
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            save_url(download.url, scratch / "archive.zip", progress=progress)
            return _unpack(download, members, scratch)
        except _BROKEN_TRANSFER as error:
            status = status_of(error)
            asked = seconds_asked_for(error)
            is_too_long = asked is not None and asked > _LONGEST_WAIT_SECONDS
            if attempt == _ATTEMPTS or status in (401, 403, 404, 410) or is_too_long:
                retry = f"It asks for a pause: try again in {_spoken(asked)}" if asked else _CHECK_THE_NETWORK
                raise InputError(
                    f"Cannot download {download.url}: {_cause(error, status)}. {retry}, or "
                    f"download it by hand and put {_names(members)} in {scratch.parent}."
                ) from error
            if asked:
                warn(f"The server asks for a pause, so the download is tried again in {_spoken(asked)}.")
            time.sleep(max(asked or 0, _PAUSE_SECONDS * attempt))
    raise AssertionError("unreachable")


def _unpack(download: Download, members: list[str], scratch: Path) -> dict[str, Path]:
    paths = {member: scratch / PurePosixPath(member).name for member in members}
    with zipfile.ZipFile(scratch / "archive.zip") as archive:
        for member, path in paths.items():
            fault = "is missing"
            if member in archive.namelist():
                with archive.open(member) as packed, path.open("wb") as unpacked:  # zipfile tests the CRC
                    shutil.copyfileobj(packed, unpacked)
                fault = _fault(path, download.members[member])
            if fault:
                raise InputError(
                    f"In {download.url}, {member} {fault}. The published archive may have changed: "
                    "download it by hand, and check it with skyodds inspect."
                )
    return paths


def _keep(path: Path, target: Path) -> None:
    checksum = f"{sha256_of(path)}  {target.name}\n"
    with atomic_output(target, overwrite=True) as scratch:
        path.replace(scratch)
    with atomic_output(_checksum_file(target), overwrite=True) as scratch:
        scratch.write_text(checksum)


def _checksum_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def _names(members: list[str]) -> str:
    return " and ".join(PurePosixPath(member).name for member in members)


def _spoken(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds <= _LONGEST_WAIT_SECONDS else f"{math.ceil(seconds / 60):,} minutes"


def _cause(error: Exception, status: int | None) -> str:
    if status is not None:
        return f"the server answers with status {status}"
    if not isinstance(error, OSError):
        return "what arrives is not a whole zip archive"
    return error.strerror or f"the connection fails or breaks off ({type(error).__name__})"
