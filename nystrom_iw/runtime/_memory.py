"""Measure the free memory, to refuse a job that cannot fit or to fill a cache."""

import math
import threading
from collections.abc import Hashable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import numpy as np
import psutil

from nystrom_iw.runtime._blas import thread_count

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
#: By controller (none in version 2): the files of the limit and of the usage, and the
#: prefix of the lines of memory.stat that count a group with those below it.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
#: The file cache, which the system would give back, however lately it was read.
_CACHES = ("active_file", "inactive_file")
#: A thread's stack and BLAS buffers take addresses, although little real memory.
_ADDRESSES_PER_THREAD = 2**26
#: Asking the system takes longer than a job of fewer bytes.
_NEGLIGIBLE = 2**26
#: A cache takes so many bytes at a time. The system may not get smaller pieces back.
_SLAB = 2**26


class _TooLargeError(MemoryError, ValueError):
    """The arguments ask for more memory than there is, so either handler fits."""


def _room_in_cgroups() -> Iterator[int]:
    """Yield the room under each limit of this process's container and its parents."""
    own = {}
    with suppress(OSError, ValueError):
        lines = _OWN_CGROUPS.read_text("utf-8").splitlines()
        own = dict(line.split(":", 2)[1:] for line in lines)
    for controller, (limit, usage, prefix) in _CGROUP_FILES.items():
        group = PurePosixPath(own.get(controller, "").lstrip("/"))
        for folder in (_CGROUPS / controller / g for g in (group, *group.parents)):
            try:
                room = int((folder / limit).read_text("utf-8"))
            except (OSError, ValueError):  # No such group, or the limit is "max".
                continue
            with suppress(OSError, ValueError):
                room -= int((folder / usage).read_text("utf-8"))
                words = (folder / "memory.stat").read_text("utf-8").split()
                stat = dict(zip(words[::2], words[1::2], strict=True))
                room += sum(int(stat.get(prefix + cache, 0)) for cache in _CACHES)
            yield room


def _room_in_address_space() -> Iterator[int]:
    """Yield the room under ``ulimit -v`` and ``ulimit -d``, where they are enforced."""
    if not hasattr(psutil, "RLIMIT_AS"):
        return
    process = psutil.Process()
    used = process.memory_info()
    for kind, taken in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield limit - taken - _ADDRESSES_PER_THREAD * thread_count()


def available_bytes() -> int:
    """Return what this process may still allocate, under its tightest limit."""
    free = psutil.virtual_memory().available
    return max(0, min([free, *_room_in_cgroups(), *_room_in_address_space()]))


def require_memory(numbers: int, *, what: str, advice: str) -> None:
    """Raise unless this many more float64 numbers fit, with a tenth to spare."""
    needed = 8 * numbers
    if needed > _NEGLIGIBLE and needed > (available := 0.9 * available_bytes()):
        raise _TooLargeError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory, and about "
            f"{available / 1e9:,.1f} GB are available. {advice}"
        )


class Cache:
    """Keeps arrays until it holds half as much as is still free.

    Alone, it so takes a third of the free memory. Several at once cannot use it all up.
    """

    def __init__(self) -> None:
        self.arrays: dict[Hashable, np.ndarray] = {}
        self._spare = np.empty(0, np.uint8)
        self._size, self._is_full, self._lock = 0, False, threading.Lock()

    def reserve(
        self, key: Hashable, shape: tuple[int, int], dtype: type
    ) -> np.ndarray | None:
        """Return an empty array that is kept under ``key``, or None if none fits."""
        size = 64 * -(-math.prod(shape) * np.dtype(dtype).itemsize // 64)
        with self._lock:
            if size > len(self._spare):
                slab = max(size, _SLAB)
                if self._is_full or 2 * (self._size + slab) > available_bytes():
                    self._is_full = True
                    return None
                self._spare, self._size = np.empty(slab, np.uint8), self._size + slab
            self.arrays[key] = np.ndarray(shape, dtype, buffer=self._spare)
            self._spare = self._spare[size:]
        return self.arrays[key]
