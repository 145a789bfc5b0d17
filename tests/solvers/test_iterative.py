"""``NystromKRR(tol=...)`` against the direct solver, on every route."""

import dask.array as da
import numpy as np
import pytest
from scipy.linalg import eigh

from nystrom_iw import NystromKRR
from nystrom_iw.core import _blocks
from nystrom_iw.core._basis import gram_matrix, independent_basis
from nystrom_iw.core._blocks import kernel_blocks
from nystrom_iw.core._normal_equations import normal_equations
from nystrom_iw.kernels import RBF, Laplacian, Matern, Polynomial
from nystrom_iw.kernels._fast_blocks import block_filler
from nystrom_iw.runtime import _memory
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.solvers import _iterative, _preconditioner, _residual_pass
from nystrom_iw.solvers._preconditioner import precondition
from nystrom_iw.solvers._problem import Problem
from nystrom_iw.solvers._residual_pass import residual_pass
from nystrom_iw.solvers._thinning import thin, thinning

rng = np.random.default_rng(0)
X = rng.normal(size=(3000, 4))
y = np.sin(X[:, 0]) + X[:, 1] * X[:, 2] + rng.normal(0, 0.3, 3000)
w = np.exp(0.7 * X[:, 0])
BASE = {"X": X, "y": y, "w": w, "centers": X[:150], "lam": 1e-6, "gamma": 0.25}


@pytest.fixture
def passes(monkeypatch):
    """Iterate whatever it costs, and list the passes over the rows."""
    seen, types, total = [], [], ArrayTable.total

    def watched_blocks(*arguments, **options):
        for rows, block in kernel_blocks(*arguments, **options):
            types.append("single" if block.dtype == np.float32 else "double")
            yield rows, block

    def spy(table, function, **options):
        found = total(table, function, **options)
        if function in (normal_equations, residual_pass):
            seen.append("direct" if function is normal_equations else types[-1])
        return found

    monkeypatch.setattr(_residual_pass, "kernel_blocks", watched_blocks)
    monkeypatch.setattr(_iterative, "is_cheaper", lambda problem, tol: True)
    monkeypatch.setattr(ArrayTable, "total", spy)
    return seen


def gap(tol, passes, **changes):
    """Return the largest relative distance from the exact fit, over the columns."""
    options = BASE | changes
    X, y, w = (options.pop(name) for name in "Xyw")
    rows = np.asarray(X)
    exact = NystromKRR(**options).fit(rows, y, w).predict(rows).reshape(len(y), -1)
    passes.clear()
    found = NystromKRR(tol=tol, **options).fit(X, y, w).predict(rows)
    w = w / w.max()
    unit = np.abs(exact).max(axis=0).clip(1e-300)
    mean = np.average(exact, axis=0, weights=w) * options.get("fit_intercept", True)
    errors = w @ np.square((found.reshape(exact.shape) - exact) / unit)
    return np.sqrt(errors / (w @ np.square((exact - mean) / unit)).clip(1e-300)).max()


CASES = {
    "ordinary": {},
    "heavy weights": {"w": np.exp(3 * X[:, 0])},
    "one row has half the weight": {"w": np.r_[w.sum(), w[1:]]},
    "most weights are zero": {"w": w * (X[:, 1] > 1.5)},
    "weights in order": {"w": np.sort(w**3)},
    "raw weights": {"w": 1000 * w, "normalize_weights": False, "lam": 1e-3},
    "tiny lam": {"lam": 1e-11},
    "large lam": {"lam": 10},
    "dependent centers": {"gamma": 0.003, "centers": np.vstack([X[:150]] * 2)},
    "narrow kernel": {"gamma": 3},
    "far from zero": {"X": X + 1e6, "centers": X[:150] + 1e6},
    "long tails": {"X": np.sinh(X), "centers": np.sinh(X[:150])},
    "no intercept": {"fit_intercept": False},
    "labels far from zero": {"y": y + 1e6},
    "columns of any size": {"y": np.c_[1e-60 * y, 1e60 * X[:, 3], 0 * y]},
    "columns of extreme size": {"y": np.c_[1e-170 * y, 1e200 * X[:, 3], y]},
    "tiny weights": {"w": 1e-200 * w, "normalize_weights": False, "lam": 1e-206},
    "huge weights": {"w": 1e200 * w, "normalize_weights": False, "lam": 1e194},
    "pure noise": {"y": rng.normal(size=3000)},
    "Matérn": {"kernel": Matern(nu=0.5), "gamma": None},
    "Laplacian": {"kernel": Laplacian(gamma=0.2), "gamma": None},
    "polynomial": {"kernel": Polynomial(), "gamma": None},
}


@pytest.mark.parametrize("tol", [0.1, pytest.param(1e-4, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_the_tolerance_is_met_by_iterating(passes, name, tol):
    assert gap(tol, passes, **CASES[name]) <= tol
    assert "direct" not in passes and passes[-1] == "double"


def test_a_fit_too_small_to_square_still_meets_it(passes):
    faint = {"w": 1e-200 * w, "normalize_weights": False, "fit_intercept": False}
    assert gap(0.01, passes, **faint) <= 0.01


def test_control_the_fit_to_the_sample_alone_misses_it(passes, monkeypatch):
    monkeypatch.setattr(
        _iterative,
        "solve_iteratively",
        lambda problem, tol: precondition(
            problem, 1e-6 * gram_matrix(problem.kernel, problem.basis.centers), 600
        ).first_guess(),
    )
    assert gap(0.01, passes) > 0.05


def test_an_ordinary_fit_needs_one_pass_in_float64(passes):
    gap(0.01, passes)
    assert passes.count("double") == 1 and 3 < passes.count("single") < 20


def test_float64_takes_over_where_float32_fails(passes, monkeypatch):
    # Forces a wrong guess: by itself, the solver would not try float32 here.
    monkeypatch.setattr(_iterative, "_FLOAT32_NOISE", np.inf)
    assert gap(1e-3, passes, gamma=0.01, lam=1e-9) <= 1e-3
    assert passes[0] == "single" and passes.count("double") > 3
    assert "direct" not in passes


@pytest.mark.slow
def test_a_kernel_too_narrow_for_any_sample_still_meets_it(passes):
    assert gap(1e-4, passes, gamma=20) <= 1e-4


def test_a_stalled_iteration_ends_in_the_direct_solver(passes, monkeypatch):
    monkeypatch.setattr(_iterative, "_MOST_STEPS", 0)  # Forces the stall.
    assert gap(0.01, passes) == 0 and "direct" in passes


@pytest.mark.parametrize("name", ["ordinary", "Laplacian", "columns of any size"])
def test_kept_kernel_values_save_work_and_change_no_bit(monkeypatch, name):
    def counted_filler(kernel, centers):
        fill = block_filler(kernel, centers)
        return lambda rows, *rest: (computed.append(len(rows)), fill(rows, *rest))

    def fit(free):
        monkeypatch.setattr(_memory, "available_bytes", lambda: free)
        computed.clear()
        return NystromKRR(tol=0.01, **options).fit(*data).dual_coef_, sum(computed)

    computed, options = [], BASE | CASES[name]
    data = [options.pop(name) for name in "Xyw"]
    monkeypatch.setattr(_iterative, "is_cheaper", lambda *_: True)
    monkeypatch.setattr(_blocks, "block_filler", counted_filler)
    monkeypatch.setattr(_residual_pass, "pass_height", lambda centers: 100)
    monkeypatch.setattr(_memory, "_SLAB", 300_000)
    (none, most), (some, fewer), (every, fewest) = map(fit, [0, 2e6, 1e9])
    assert np.array_equal(none, some) and np.array_equal(none, every)
    assert most > fewer > fewest and fewest < 2.5 * len(X) < most / 2


@pytest.mark.parametrize(("n_caches", "share"), [(1, 1 / 3), (2, 1 / 2), (16, 8 / 9)])
def test_caches_that_fill_together_leave_memory_free(monkeypatch, n_caches, share):
    caches = [_memory.Cache() for _ in range(n_caches)]
    monkeypatch.setattr(_memory, "_SLAB", 2**12)

    def held():
        return 2**10 * sum(len(cache.arrays) for cache in caches)

    monkeypatch.setattr(_memory, "available_bytes", lambda: 2**21 - held())
    for key in range(1000):
        for cache in caches:
            cache.reserve(key, (16, 8), np.float64)
    assert held() / 2**21 == pytest.approx(share, rel=0.03)


def without_intercept(table, kernel, basis, *, lam, is_plain=True):
    return Problem(
        table=table,
        kernel=kernel,
        basis=basis,
        lam=lam,
        offset=np.zeros(1),
        has_intercept=False,
        is_plain=is_plain,
        progress=None,
    )


def as_matrix(form, size):
    """Recover the symmetric matrix of a quadratic form."""
    unit = np.eye(size)
    return np.array([form(e + unit) - form(e - unit) for e in unit[:, :, None]]) / 4


@pytest.mark.parametrize(("inflation", "is_safe"), [(1, True), (2, False)])
def test_the_bound_has_no_slack_for_a_lone_row_of_least_chance(
    monkeypatch, inflation, is_safe
):
    # Rows this far apart share nothing, so A is the diagonal of their masses.
    rows, mass = 30.0 * np.arange(60)[:, None], np.r_[np.full(59, 1e-6), 1]
    kernel = RBF()
    table, basis = ArrayTable(rows, rows, mass), independent_basis(kernel, rows)
    problem = without_intercept(table, kernel, basis, lam=1e-12)
    plan = thinning(table, 40)
    monkeypatch.setattr(
        _preconditioner,
        "thinning",
        lambda *_: plan._replace(per_row=inflation * plan.per_row),
    )
    monkeypatch.setattr(
        _preconditioner, "thin", lambda X, mass, origin, _: thin(X, mass, origin, plan)
    )
    bounds = precondition(problem, 1e-12 * np.eye(60), 40).bound(np.eye(60))
    exact = 1 / (mass[basis.positions] + 1e-12)
    assert np.all(bounds >= exact * (1 - 1e-9)) == is_safe


@pytest.mark.parametrize("is_plain", [True, False])
def test_the_sample_is_close_to_the_table_and_its_bound_is_safe(is_plain):
    model = NystromKRR(gamma=0.5, centers=X[:40]).fit(X, y)
    table, basis = (
        ArrayTable(X, y[:, None], w / w.sum()),
        independent_basis(model.kernel_, X[:40]),
    )
    gram = gram_matrix(model.kernel_, basis.centers)
    problem = without_intercept(
        table, model.kernel_, basis, lam=1e-6, is_plain=is_plain
    )
    A = problem.total(normal_equations)[:, :-1] + 1e-6 * gram
    found = precondition(problem, 1e-6 * gram, 160)
    values = eigh(A, np.linalg.inv(found.solve(np.eye(40))), eigvals_only=True)
    assert 0.1 < values[0] < 1 < values[-1] < 30
    worst = eigh(as_matrix(found.bound, 40), np.linalg.inv(A))[1][:, :1]
    residuals = np.c_[np.eye(40), A, worst]
    exact = np.sum(residuals * np.linalg.solve(A, residuals), axis=0)
    assert np.all(exact <= found.bound(residuals))
    assert np.any(exact > np.sum(residuals * found.solve(residuals), axis=0))


@pytest.mark.parametrize(
    ("n", "m", "tol", "expected"),
    [
        (400_000, 5000, 0.01, True),
        (100_000, 1500, 0.01, True),
        (400_000, 200, 0.01, False),
        (20_000, 5000, 0.01, False),
        (400_000, 5000, 1e-9, False),
    ],
)
def test_the_route_follows_the_predicted_cost(n, m, tol, expected):
    model = NystromKRR(centers=X[:2]).fit(X, y)
    basis = independent_basis(model.kernel_, X[:2])
    basis.__dict__["centers"] = np.empty((m, 8))
    table = ArrayTable(np.empty((n, 0)), y, w)
    problem = without_intercept(table, model.kernel_, basis, lam=1e-6)
    assert _iterative.is_cheaper(problem, tol) is expected


def test_memory_maps_and_dask_arrays(passes, tmp_path):
    np.save(tmp_path / "X.npy", X.astype(np.float32))
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    for rows in mapped, da.from_array(X, chunks=(1250, 4)):
        assert 0 < gap(0.01, passes, X=rows) <= 0.01


def test_dask_arrays_of_extreme_size(passes):
    tiny = {"y": 1e-170 * y, **CASES["tiny weights"]}
    assert 0 < gap(0.01, passes, X=da.from_array(X, (1250, 4)), **tiny) <= 0.01


def test_progress_names_each_pass(passes, capsys):
    NystromKRR(centers=X[:50], tol=0.01, verbose=True).fit(X, y)
    shown = capsys.readouterr().err
    assert "on a sample" in shown and f"pass {len(passes)}:" in shown


@pytest.mark.parametrize("tol", [0, -0.1, 1, np.nan, "small", True])
def test_a_bad_tol_is_named(tol):
    with pytest.raises(ValueError, match="tol"):
        NystromKRR(tol=tol).fit(X[:20], y[:20])
