"""Refuse a square matrix that cannot fit, before any work is spent on it."""

import os
import re
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMITS = (
    Path("/sys/fs/cgroup/memory.max"),
    Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
)


class _TooLargeError(MemoryError, ValueError):
    """The arguments ask for more memory than there is, so either handler fits."""


def available_bytes() -> float:
    """Return the tightest limit on memory that the system reports, or infinity."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        report = Path("/proc/meminfo").read_text()
        limits += [
            1024 * int(kb) for kb in re.findall(r"MemAvailable:\s*(\d+)", report)
        ]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_square(size: int, *, what: str, advice: str, copies: int = 1) -> None:
    """Raise unless ``copies`` float64 matrices of ``size`` x ``size`` fit in memory."""
    needed = 8 * copies * size**2
    if needed > 2**26 and needed > 0.9 * (available := available_bytes()):
        raise _TooLargeError(
            f"{what} needs {needed / 1e9:,.1f} GB for matrices of {size:,} x {size:,}, "
            f"and about {available / 1e9:,.1f} GB are available. {advice}"
        )
