"""One download over HTTP, and what a server says when it refuses."""

import re
import time
from contextlib import ExitStack
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

import pooch

from skyodds import __version__
from skyodds.support.progress import Advance, track

_HEADERS = {"User-Agent": f"skyodds/{__version__}"}  # Zenodo has blocked that of the HTTP library
_TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 1 << 16


def save_url(url: str, path: Path, *, progress: bool) -> None:
    """Raises an OSError if the transfer fails."""
    with ExitStack() as stack:
        bar = _Bar(stack, show=progress)
        get = pooch.HTTPDownloader(progressbar=bar, chunk_size=_CHUNK_BYTES, timeout=_TIMEOUT_SECONDS, headers=_HEADERS)
        get(url, str(path), None)


def status_of(error: Exception) -> int | None:
    """The HTTP status, if the server answered."""
    return getattr(getattr(error, "response", None), "status_code", None)


def seconds_asked_for(error: Exception) -> float | None:
    """The pause of the answer's Retry-After, which is a number of seconds or a date. None if it has neither."""
    headers = getattr(getattr(error, "response", None), "headers", {})
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]{1,15}(\.[0-9]+)?", text):
        return float(text)
    if (until := _timestamp(text)) is None:
        return None
    now = _timestamp(headers.get("Date", "")) or time.time()  # the server's clock, as ours may be wrong
    return max(until - now, 0)


def _timestamp(date: str) -> float | None:
    try:
        parts = parsedate_tz(date)
        return None if parts is None else mktime_tz(parts)
    except (ValueError, OverflowError):
        return None


class _Bar:
    """Our progress display behind the methods of tqdm that pooch calls."""

    total = 0

    def __init__(self, stack: ExitStack, *, show: bool) -> None:
        self._stack = stack
        self._show = show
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
