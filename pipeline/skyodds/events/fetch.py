"""Downloading public event lists into the user's cache."""

import os
import shutil
import tempfile
import time
import warnings
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path, PurePosixPath

import pooch

from skyodds.events.downloads import DOWNLOADS, Download
from skyodds.events.read import read_events
from skyodds.support.errors import InputError, warn
from skyodds.support.files import PathLike, atomic_output, sha256_of
from skyodds.support.progress import Advance, track

_ATTEMPTS = 3
_PAUSE_SECONDS = 1.0
_TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 1 << 16
_BROKEN_TRANSFER = (OSError, EOFError, zipfile.BadZipFile, zlib.error)  # requests' errors are OSErrors


def fetch(name: str, *, cache: PathLike | None = None, progress: bool = True) -> list[Path]:
    """The files of a public event list, downloaded and checked unless the cache holds them already.

    `name` is ``"auger-2022"`` or ``"auger-open-data"``. The files lie in the folder `name` under `cache`, which is by
    default ``$SKYODDS_CACHE`` or else the user's cache folder. ``read_events(fetch("auger-2022"))`` reads them.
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
            with ExitStack() as stack:
                bar = _Bar(stack, show=progress)
                get = pooch.HTTPDownloader(progressbar=bar, chunk_size=_CHUNK_BYTES, timeout=_TIMEOUT_SECONDS)
                get(download.url, str(scratch / "archive.zip"), None)
            return _unpack(download, members, scratch)
        except _BROKEN_TRANSFER as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            if attempt == _ATTEMPTS or status in (401, 403, 404, 410):
                raise InputError(
                    f"Cannot download {download.url}: {_cause(error, status)}. Check the network and try again, or "
                    f"download it by hand and put {_names(members)} in {scratch.parent}."
                ) from error
            time.sleep(_PAUSE_SECONDS * attempt)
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


def _cause(error: Exception, status: int | None) -> str:
    if status is not None:
        return f"the server answers with status {status}"
    if not isinstance(error, OSError):
        return "what arrives is not a whole zip archive"
    return error.strerror or f"the connection fails or breaks off ({type(error).__name__})"


class _Bar:
    """Our progress display behind the methods of tqdm that pooch calls."""

    total = 0

    def __init__(self, stack: ExitStack, *, show: bool) -> None:
        self._stack, self._show = stack, show
        self._advance: Advance | None = None
        self._finished = False

    def update(self, amount: int) -> None:
        if self._advance is None:
            self._advance = self._stack.enter_context(
                track("Downloading", self.total, show=self._show and self.total > 0)
            )
        if not self._finished:
            self._advance(amount)

    def reset(self) -> None:
        self._finished = True  # pooch resets the bar only to fill it once more

    def close(self) -> None:
        self._stack.close()
