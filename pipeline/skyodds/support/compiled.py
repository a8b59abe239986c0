"""The one way that hot loops are compiled, and the threads that run them."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from skyodds.support.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

MAX_JOBS = 1024


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code between runs.

    numba notices edits to a kernel's own file only. After editing a kernel that another file's kernel calls, delete
    the ``__pycache__`` folders.
    """
    return _compile(function, {"contract"})


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, which lets them use vector instructions."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def inline_kernel(function: Function) -> Function:
    """A part of other kernels that is called too often to pay for passing its arrays."""
    return _compile(function, {"contract"}, forceinline=True, _nrt=False)


def _compile(function: Function, fastmath: set[str], **extra: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, **extra}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def thread_count(jobs: int | None) -> int:
    """`jobs`, or by default every core that this process may use."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs is {jobs}. Give a number from 1 to {MAX_JOBS}, or leave it out to use every core.")
    return jobs
