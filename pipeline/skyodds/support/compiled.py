"""The one way that hot loops are compiled, and the threads that run them."""

import os
from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.extending import is_jitted

from skyodds.support.errors import InputError
from skyodds.support.kernel_cache import KernelCache
from skyodds.support.kernel_linking import SelfContainedCompiler

Function = TypeVar("Function", bound=Callable[..., object])

MAX_JOBS = 1024


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code until anything that it contains changes."""
    return _compile(function, {"contract"})


def summing_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, which lets them use vector instructions.

    Write its sums as loops. numba shares the code of ``np.sum`` and its like between kernels, so whether such a sum is
    reordered could depend on which kernel was compiled first.
    """
    return _compile(function, {"contract", "reassoc", "nsz"})


def inline_kernel(function: Function) -> Function:
    """A part of other kernels that is called too often to pay for passing its arrays."""
    return _compile(function, {"contract"}, forceinline=True, _nrt=False)


def _compile(function: Function, fastmath: set[str], **extra: bool) -> Function:
    compiled = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        fastmath=fastmath,
        no_cfunc_wrapper=True,
        pipeline_class=SelfContainedCompiler,
        **extra,
    )
    if is_jitted(compiled):  # NUMBA_DISABLE_JIT leaves the function as it is
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def thread_count(jobs: int | None) -> int:
    """`jobs`, or by default every core that this process may use."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs is {jobs}. Give a number from 1 to {MAX_JOBS}, or leave it out to use every core.")
    return jobs
