"""Trials as FITS tables: the same two in a checkpoint and in a finished map."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from skyodds import __version__
from skyodds.methods.registry import METHODS
from skyodds.support.errors import InputError
from skyodds.support.files import PathLike, atomic_output
from skyodds.trials.p_values import Trials

FORMAT_VERSION = 1


def identity_cards(content: str) -> list[tuple[str, Any, str]]:
    return [
        ("CREATOR", f"skyodds {__version__}", "program and version"),
        ("SKYOFMT", FORMAT_VERSION, "version of the skyodds file format"),
        ("CONTENT", content, "what the file holds"),
    ]


def primary_hdu(content: str) -> fits.PrimaryHDU:
    return fits.PrimaryHDU(header=fits.Header(identity_cards(content)))


@contextmanager
def open_stored(path: PathLike, what: str) -> Iterator[fits.HDUList]:
    """A file that skyodds wrote, whole and of a format that this release knows. `what` names it in errors."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the path of a {what}.")
    try:
        with warnings.catch_warnings(), Path(path).open("rb") as stream:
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
    except (OSError, KeyError, ValueError, TypeError, EOFError, AstropyWarning, fits.VerifyError) as error:
        cause = str(error).split(". ")[0].strip(" .\n")
        raise InputError(f"{path} is damaged, or is no {what} ({cause}). Copy it again, or repeat the run.") from error


def trial_hdus(trials: Trials) -> list[fits.BinTableHDU]:
    maxima, exceeded = (
        fits.BinTableHDU.from_columns(
            [fits.Column(method.upper(), form, array=values) for method, values in columns.items()], name=name
        )
        for name, form, columns in (("TRIALS", "D", trials.maxima), ("EXCEEDED", "K", trials.exceeded))
    )
    maxima.header["SEED"] = (trials.seed, "seed of the null skies")
    maxima.header["NULLSKY"] = (trials.null, "how null skies get their directions")
    maxima.header["RUNHASH"] = trials.fingerprint
    return [maxima, exceeded]


def trials_from(hdus: fits.HDUList) -> Trials:
    maxima, exceeded = hdus["TRIALS"], hdus["EXCEEDED"]
    methods = [name for name in METHODS if name.upper() in maxima.columns.names]
    return Trials(
        maxima.header["SEED"],
        maxima.header["NULLSKY"],
        maxima.header["RUNHASH"],
        {name: np.array(maxima.data[name.upper()], np.float64) for name in methods},
        {name: np.array(exceeded.data[name.upper()], np.int64) for name in methods},
    )


def write_checkpoint(trials: Trials, path: PathLike) -> None:
    with atomic_output(path, overwrite=True) as scratch:
        fits.HDUList([primary_hdu("trials"), *trial_hdus(trials)]).writeto(scratch, checksum=True)


def read_checkpoint(path: PathLike) -> Trials:
    with open_stored(path, "checkpoint") as hdus:
        if hdus[0].header["CONTENT"] != "trials":
            raise InputError(
                f"{path} is a finished map, which a checkpoint would replace. Give it to --extend instead."
            )
        return trials_from(hdus)


def read_trials(path: PathLike) -> Trials:
    """The trials of a map or of a checkpoint."""
    with open_stored(path, "map or checkpoint") as hdus:
        if "TRIALS" not in hdus:
            raise InputError(f"{path} holds no trials to extend. Leave out --extend.")
        return trials_from(hdus)
