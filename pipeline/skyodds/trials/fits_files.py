"""What all FITS files of skyodds share: the cards that identify them, and the checks on opening one."""

import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from skyodds import __version__
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike

FORMAT_VERSION = 1
_GZIP_MAGIC = b"\x1f\x8b"
_UNREADABLE = (EOFError, zlib.error, gzip.BadGzipFile, AstropyWarning)  # their own words would help no user
_DAMAGE = (OSError, KeyError, ValueError, TypeError, fits.VerifyError, *_UNREADABLE)


def identity_cards(content: str) -> list[tuple[str, str | int, str]]:
    return [
        ("CREATOR", f"skyodds {__version__}", "program and version"),
        ("SKYOFMT", FORMAT_VERSION, "version of the skyodds file format"),
        ("CONTENT", content, "what the file holds"),
    ]


def primary_hdu(content: str) -> fits.PrimaryHDU:
    return fits.PrimaryHDU(header=fits.Header(identity_cards(content)))


@contextmanager
def open_stored(path: PathLike, what: str, cure: str = "Copy it again, or repeat the run.") -> Iterator[fits.HDUList]:
    """A file that skyodds wrote, whole and of a format that this release knows.

    `what` names it in errors, and `cure` says what to do if it is damaged.
    """
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the path of a {what}.")
    try:
        with warnings.catch_warnings(), _unpacked(path) as stream:
            warnings.simplefilter("error", AstropyWarning)  # how astropy tells of a cut file or a wrong checksum
            with fits.open(stream, checksum=True, memmap=False, lazy_load_hdus=False) as hdus:
                version = hdus[0].header.get("SKYOFMT")
                if version is None:
                    raise InputError(f"{path} was not written by skyodds. Give the path of a {what}.")
                if version > FORMAT_VERSION:
                    raise InputError(f"{path} has format {version}, from a later skyodds than this. Upgrade skyodds.")
                yield hdus
    except InputError:
        raise
    except _DAMAGE as error:
        cause = (
            "it is cut short or altered" if isinstance(error, _UNREADABLE) else str(error).split(". ")[0].strip(" .\n")
        )
        raise InputError(f"{path} is damaged, or is no {what} ({cause}). {cure}") from error


def _unpacked(path: PathLike) -> BinaryIO:
    """A gzip file is read to its end, where its checksum is. astropy would take a cut one for a shorter file."""
    with Path(path).open("rb") as stream:
        if stream.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC:
            return io.BytesIO(gzip.decompress(_GZIP_MAGIC + stream.read()))
    return Path(path).open("rb")
