"""A job that would not fit is refused, in words that name its size and a remedy."""

import sys
import tracemalloc

import numpy as np
import pytest

from nystrom_iw import (
    ClassifierRatio,
    CovariateShiftKRR,
    NystromKRR,
    NystromKRRCV,
    RuLSIF,
    WeightedKRR,
    leverage_scores,
)
from nystrom_iw.runtime import _memory
from tests import deadlines

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")


def test_an_exact_fit_beyond_memory_is_refused_with_its_size():
    rows = np.zeros((2_000_000, 1))
    with pytest.raises(MemoryError, match="32,000.1 GB.*NystromKRR"):
        WeightedKRR().fit(rows, rows)
    with pytest.raises(ValueError, match="32,000.0 GB.*bless"):
        leverage_scores(rows, lam=1.0)


# A fit that is wrongly let through may never end: OpenBLAS retries a failed allocation.
CAPPED = """
import faulthandler, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
import numpy as np
from nystrom_iw import *
ones = np.ones
def attempt(model, X, y, **arguments):
    print(f"Trying {model} on {X.shape}", file=sys.stderr)
    faulthandler.dump_traceback_later(60, exit=True)
    try:
        model.fit(X, y, **arguments)
        print("fitted")
    except MemoryError as error:
        print(error)
    faulthandler.cancel_dump_traceback_later()
attempt(CovariateShiftKRR(), ones((2000, 3)), ones((2000, 2000)), X_target=ones((9, 3)))
attempt(CovariateShiftKRR(), X := ones((2000, 20_000)), ones(2000), X_target=X[:100])
del X
attempt(WeightedKRR(), ones((21_000, 3)), ones(21_000))
attempt(RuLSIF(n_centers=100_000), X := ones((30_000, 3)), None, X_target=X)
attempt(WeightedKRR(), ones((3000, 3)), ones(3000))
taken = np.empty(2**28)
attempt(WeightedKRR(), ones((15_000, 3)), ones(15_000))
"""


@pytest.mark.slow
@linux
def test_under_a_cap_of_4_gb_on_the_address_space():
    run = deadlines.run([sys.executable, "-c", CAPPED], seconds=180)
    expected = [
        ("2,000 label columns", "fewer columns of y"),
        ("20,000 features", "reduce the features"),
        ("21,000 rows", "Use NystromKRR"),
        ("30,000 centers", "Lower n_centers"),
        ("fitted", ""),
        ("15,000 rows", "needs 1.8 GB"),  # It would fit, but for what is in use.
    ]
    assert run.returncode == 0, f"Neither refused nor fitted:\n{run.stderr}"
    for line, (size, remedy) in zip(run.stdout.splitlines(), expected, strict=True):
        assert size in line and remedy in line


VERSION_1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
VERSION_2 = "memory.max", "memory.current", ""


@pytest.mark.parametrize(
    ("own", "folder", "files"),
    [
        ("0::/", ".", VERSION_2),
        ("0::/jobs/mine/step", "jobs/mine", VERSION_2),
        ("5:cpu:/\n4:memory:/docker/1f", "memory", VERSION_1),
    ],
)
def test_a_container_leaves_its_limit_less_what_it_cannot_give_back(
    monkeypatch, tmp_path, own, folder, files
):
    limit, usage, prefix = files
    # In version 1, the lines without a prefix leave out the groups below.
    stat = {"anon": 7, "active_file": 1, "inactive_file": 2, "shmem": 5_000_000}
    stat |= {f"{prefix}active_file": 40_000_000, f"{prefix}inactive_file": 20_000_000}
    (tmp_path / "own").write_text(own + "\n", "utf-8")
    (tmp_path / "jobs/mine/step").mkdir(parents=True)
    (tmp_path / "jobs/mine/step/memory.max").write_text("max\n", "utf-8")
    (tmp_path / folder).mkdir(exist_ok=True)
    (tmp_path / folder / limit).write_text("900000000\n", "utf-8")
    (tmp_path / folder / usage).write_text("850000000\n", "utf-8")
    lines = [f"{key} {value}\n" for key, value in stat.items()]
    (tmp_path / folder / "memory.stat").write_text("".join(lines), "utf-8")
    monkeypatch.setattr(_memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_memory, "_OWN_CGROUPS", tmp_path / "own")
    assert _memory.available_bytes() == 110_000_000


def test_a_system_without_cgroups_or_rlimits_gives_its_free_memory(
    monkeypatch, tmp_path
):
    class Free:
        available = 12345

    monkeypatch.setattr(_memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_memory, "_OWN_CGROUPS", tmp_path / "absent")
    monkeypatch.delattr("psutil.RLIMIT_AS", raising=False)
    monkeypatch.setattr("psutil.virtual_memory", Free)
    assert _memory.available_bytes() == 12345


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("model", "n", "d", "targets"),
    [
        (WeightedKRR(), 300, 2, 3000),
        (WeightedKRR(), 300, 3000, 1),
        (NystromKRR(n_centers=20), 2000, 2, 1000),
        (NystromKRR(n_centers=20), 1000, 2000, 1),
        (NystromKRR(n_centers=600), 3000, 8, 1),
        (NystromKRRCV(n_centers=20, gammas=1), 300, 2, 200),
        (NystromKRRCV(n_centers=20, gammas=1, cv=2), 1000, 2000, 1),
        (NystromKRRCV(n_centers=500, gammas=1), 1500, 8, 1),
        (CovariateShiftKRR(n_centers=20), 100, 2, 200),
        (CovariateShiftKRR(n_centers=20), 400, 60, 1),
        (CovariateShiftKRR(n_centers=20), 40, 300, 1),
        (CovariateShiftKRR(gammas=1), 1000, 8, 1),
        (RuLSIF(n_centers=500, gammas=[1]), 600, 2, 1),
        (RuLSIF(gammas=[1]), 600, 2000, 1),
        (ClassifierRatio(), 200, 400, 1),
    ],
    ids=lambda value: type(value).__name__ if hasattr(value, "fit") else value,
)
def test_the_check_foresees_the_measured_peak(monkeypatch, model, n, d, targets):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(n, d)), rng.normal(size=(n, targets))
    shifted = type(model) in (CovariateShiftKRR, RuLSIF, ClassifierRatio)
    arguments = {"X_target": X + 0.1} if shifted else {}
    foreseen = []

    class Unlimited:
        """Stands for the available bytes, and notes what is asked of them."""

        def __rmul__(self, _):
            return self

        def __lt__(self, needed):
            foreseen.append(tracemalloc.get_traced_memory()[0] + needed)
            return False

    monkeypatch.setattr(_memory, "_NEGLIGIBLE", 0)
    monkeypatch.setattr(_memory, "available_bytes", Unlimited)
    tracemalloc.start()
    try:
        model.fit(X, y, **arguments)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.9 < max(foreseen) / peak < 5
