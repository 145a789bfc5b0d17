"""Timing, and a description of the machine that the times belong to."""

import os
import platform
import re
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_info

#: OpenBLAS's idle threads spin for about 0.1 s, which would slow the next contender.
_SETTLE_SECONDS = 0.2


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """Return the wall time of one call, and its result."""
    time.sleep(_SETTLE_SECONDS)
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def race(
    contenders: dict[str, Callable[[], Any]], repeats: int
) -> tuple[dict[str, list[float]], dict[str, Any]]:
    """Time the contenders in turns, so that a slow minute falls on all alike.

    Returns every time of each, and its last result.
    """
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    results = {}
    for _ in range(repeats):
        for name, call in contenders.items():
            elapsed, results[name] = timed(call)
            seconds[name].append(elapsed)
    return seconds, results


def machine() -> dict[str, Any]:
    """Describe the hardware, the BLAS and the versions in use."""
    info = Path("/proc/cpuinfo")
    model = re.search(
        r"model name\s*: (.*)", info.read_text("utf-8") if info.exists() else ""
    )
    extensions = np.show_config("dicts")["SIMD Extensions"]
    packages = ["numpy", "scipy", "scikit-learn", "dask", "densratio", "skada"]
    return {
        "processor": model[1] if model else platform.processor(),
        "simd": extensions["baseline"] + extensions.get("found", []),
        "cores": os.cpu_count(),
        "memory_gb": psutil.virtual_memory().total / 1e9,
        "blas": sorted(
            f"{pool['internal_api']} {pool['version']}, kernel "
            f"{pool.get('architecture', 'unknown')}, {pool['num_threads']} threads"
            for pool in threadpool_info()
            if pool["user_api"] == "blas"
        ),
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in packages},
    }
