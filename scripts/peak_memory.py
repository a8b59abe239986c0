"""The most memory that this process has held, for the benchmarks."""

import resource
import sys
from pathlib import Path


def peak_bytes() -> int:
    """On Linux `getrusage` would count the parent's peak too, as a new process inherits it."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
