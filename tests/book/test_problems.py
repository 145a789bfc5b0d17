"""Each longer problem's check accepts other solutions, and rejects the usual slips."""

import re
from fractions import Fraction
from functools import cache
from math import ceil, comb

import numpy as np
import pytest
from scipy.linalg import cholesky, solve_triangular

from tools.chapters.source import code_cells, read_source

CELLS = [cell.source for cell in code_cells(read_source("problems"))]
#: The function that a student writes, and its check.
CHECKS = {
    "pool": "check_pool",
    "path": "check_path",
    "rescore": "check_rescore",
    "series_risks": "check_series",
    "chance_good": "check_chance",
    "refute": "check_refute",
}


@pytest.fixture(scope="module")
def page():
    """The names of the page, without those of its solutions."""
    names = {}
    for cell in CELLS:
        if "NotImplementedError" in cell or "attempt(" in cell:
            exec(cell, names)
    return names


def solution(page, name, old="", new=""):
    """Return the book's solution, with one piece of its code replaced."""
    (cell,) = (cell for cell in CELLS if f"def solved_{name}(" in cell)
    code, names = cell.rpartition("\n\n")[0], dict(page)
    assert old in code
    exec(code.replace(old, new), names)
    return names[f"solved_{name}"]


@pytest.fixture
def verdict(page, capsys):
    def verdict(name, function):
        capsys.readouterr()
        page["attempt"](page[CHECKS[name]], function)
        return capsys.readouterr().out

    return verdict


@pytest.mark.parametrize("name", CHECKS)
def test_the_starting_code_does_not_pass(page, verdict, name):
    assert verdict(name, page[name]) == f"Not finished: write {name}.\n"
    assert verdict(name, lambda *_: 1 / 0).endswith("division by zero\n\n")
    for nothing in None, np.nan:
        assert "Passed" not in verdict(name, lambda *_, result=nothing: result)


SLIPS = [
    ("pool", "counts @ sources / n", "sources.mean(axis=0)", r"counts \[1, 3\]"),
    ("pool", "counts @ sources / n", "counts @ sources", "biased"),
    ("pool", "(sources @ (w * psi)) ** 2", "(test @ psi) ** 2", "not random"),
    ("path", "n * lams", "lams", "λ or nλ"),
    ("path", "n + len(y)", "n + w.sum()", "use them as they are"),
    ("path", "n + len(y)", "len(y)", "n counts all rows"),
    (
        "path",
        "A + Phi.T * w @ Phi",
        "A + Z.T @ (kernel(centers, X) * w @ kernel(X, centers)) @ Z",
        "whiten before you sum",
    ),
    ("rescore", "(t - 1)", "t", "t = 1 must change nothing"),
    ("rescore", "scores[j] *= t", "", "where does w_j enter"),
    ("rescore", "H[:, j] ** 2", "np.diag(H) * H[j, j]", "other rows"),
    ("series_risks", "test * w", "test", "count the factors w"),
    ("series_risks", "test * w", "test * w**2", "count the factors w"),
    ("series_risks", "moments - a**2", "moments", "not a second moment"),
    ("series_risks", "s**2", "s", "wrong with noise"),
    ("chance_good", "(2 * G)", "G", "least good count"),
    ("chance_good", "1 / k - lam", "1 / k", "on both sides"),
    (
        "chance_good",
        "total[n] / stats.poisson.pmf(n, n)",
        "(stats.binom.pmf(counts, n, 1 / (G * k)) @ enough) ** k",
        "dependent",
    ),
    ("refute", "factor >= 2", "factor >= 1.8", "2, factor 1.92: there is a counter"),
    ("refute", "number == 1", "number == 1 or factor > 50", "3, factor 100: there"),
    ("refute", "0.5 / np.sqrt(factor)", "0.5", "your pair satisfies it"),
    ("refute", "[8 / (2 - factor), 0]", "[8, -3]", "not semidefinite"),
]


@pytest.mark.parametrize("name, old, new, hint", SLIPS)
def test_a_usual_slip_is_rejected_with_its_hint(page, verdict, name, old, new, hint):
    assert re.match(f"Not yet: .*{hint}", verdict(name, solution(page, name, old, new)))


def pool(sources, counts, test, psi):
    """The variance as if the sources were drawn at random, less that between them."""
    shares = counts / counts.sum()
    w = test / np.average(sources, axis=0, weights=counts)
    between = shares @ (sources @ (w * psi)) ** 2
    return list(w), (test @ (w * psi**2) - between) / counts.sum()


def path(blocks, centers, kernel, lams):
    """Drop the repeats, whiten by Cholesky's method, and solve for each λ."""
    _, first = np.unique(centers, axis=0, return_index=True)
    X, y, w = map(np.concatenate, zip(*blocks, strict=True))
    factor = cholesky(kernel(centers[first], centers[first]), lower=True)
    rows = solve_triangular(factor, kernel(centers[first], X), lower=True)
    fits = np.zeros((len(lams), len(centers)))
    for fit, lam in zip(fits, lams, strict=True):
        matrix = rows * w @ rows.T / len(y) + lam * np.eye(len(first))
        a = np.linalg.solve(matrix, rows @ (w * y) / len(y))
        fit[first] = solve_triangular(factor.T, a)
    return fits


def rescore(H, j, t):
    """Recover the weighted Gram matrix, over nλ, and scale its row and column."""
    eye, scale = np.eye(len(H)), np.ones(len(H))
    scale[j] = np.sqrt(t)
    gram = (np.linalg.inv(eye - H) - eye) * np.outer(scale, scale)
    return list(1 - np.diag(np.linalg.inv(gram + eye)))


def series_risks(chi, a, test, w, s, n):
    """Take each variance under the training distribution, about its mean."""
    terms = [(w * (chi @ a + noise))[:, None] * chi for noise in (-s, s)]
    variances = sum(test / w @ (term - a) ** 2 for term in terms) / (2 * n)
    return [sum(variances[:k]) + sum(a[k:] ** 2) for k in range(len(a) + 1)]


def chance_good(n, k, G, lam):
    """Count the good sequences of rows, in whole numbers, one input at a time."""
    least, G = ceil(n * (1 / k - lam) / (2 * G)), Fraction(G)

    @cache
    def ways(rows, inputs):
        if not inputs:
            return (k * (G - 1)) ** rows
        counts = range(least, rows + 1)
        return sum(comb(rows, c) * ways(rows - c, inputs - 1) for c in counts)

    return float(ways(n, k) / (k * G) ** n)


def refute(number, factor):
    """One pair, of three dimensions, breaks all that can be broken."""
    u, v = np.array([1, 0.02, 0]), np.array([1, -0.02, 0])
    if number == 3 or (number == 2 and factor < 2):
        return (1e6 * np.outer(u, u)).tolist(), (1e6 * np.outer(v, v)).tolist()


@pytest.mark.parametrize("name", CHECKS)
def test_a_solution_by_another_route_passes(verdict, name):
    assert verdict(name, globals()[name]) == "Passed.\n"


def test_the_chance_of_a_good_sample_is_right_beyond_the_checks_sizes(page):
    case = 120, 4, 3, 0.01
    assert solution(page, "chance_good")(*case) == pytest.approx(chance_good(*case))


def test_the_solutions_formula_for_the_gain_in_dimension(page):
    rows = np.random.default_rng(0).normal(size=(6, 4))
    H = rows @ np.linalg.solve(rows.T @ rows + np.eye(4), rows.T)
    for t in 1.5, 1e4:
        gain = (t - 1) * (H - H @ H)[2, 2] / (1 + (t - 1) * H[2, 2])
        assert 0 < gain < 1
        assert sum(rescore(H, 2, t)) - H.trace() == pytest.approx(gain)
