"""Kernels against scikit-learn and mpmath."""

import mpmath
import numpy as np
import pytest
from sklearn.gaussian_process import kernels as process_kernels
from sklearn.metrics.pairwise import pairwise_kernels

from nystrom_iw import WeightedKRR
from nystrom_iw.kernels import (
    RBF,
    Custom,
    Laplacian,
    Linear,
    Matern,
    PeriodicSpline,
    Polynomial,
)
from nystrom_iw.kernels._fast_blocks import block_filler
from tests.reference import problem

A, y, w, B = problem(90)


@pytest.mark.parametrize("gamma", [None, 0.7])
@pytest.mark.parametrize("name", ["rbf", "laplacian", "linear", "polynomial"])
def test_names_mean_what_they_do_in_scikit_learn(name, gamma):
    kernel = WeightedKRR(kernel=name, gamma=gamma).fit(A, y).kernel_
    expected = pairwise_kernels(A, B, name, filter_params=True, gamma=gamma)
    np.testing.assert_allclose(kernel(A, B), expected, rtol=1e-12)


@pytest.mark.parametrize("nu", [0.3, 0.5, 1.0, 1.5, 2.5, 4.2, 30])
def test_matern_equals_scikit_learns(nu):
    kernel = Matern(nu=nu, length_scale=1.7)
    expected = process_kernels.Matern(nu=nu, length_scale=1.7)(A, B)
    np.testing.assert_allclose(kernel(A, B), expected, rtol=1e-11)
    extremes = kernel([[0.0]], [[0.0], [1e-100], [1e200]])
    np.testing.assert_allclose(extremes, [[1, 1, 0]], atol=1e-12)


@pytest.mark.parametrize("decay", [1.1, 1.5, 2, 2.5, 3, 3 + 1e-9, 3.001, 4, 5, 7.3, 61])
def test_the_spline_equals_its_fourier_series(decay):
    gaps = [1e-6, 0.1, 0.5, 0.77, -0.3, 2.25]
    with mpmath.workdps(20):
        series = [mpmath.re(mpmath.clcos(decay, 2 * mpmath.pi * gap)) for gap in gaps]
        expected = 1 + 2 * np.array([mpmath.zeta(decay), *series], dtype=float)
    actual = PeriodicSpline(decay=decay)(np.reshape([0, *gaps], (-1, 1)), [[0.0]])
    np.testing.assert_allclose(actual[:, 0], expected, atol=1e-8)


@pytest.mark.parametrize(
    "kernel",
    [RBF(gamma=0.4), RBF(gamma=1e4), Laplacian(), Linear(), Polynomial(degree=2)]
    + [Matern(), PeriodicSpline(), Custom(lambda A, B: np.minimum(A, B.T))],
    ids=lambda kernel: type(kernel).__name__,
)
def test_diagonals_and_scaled_blocks_agree_with_the_matrix(kernel):
    rows, centers, scale = A[:, :1], B[:, :1], np.where(w > 1, w, 0)
    np.testing.assert_allclose(kernel.diag(rows), kernel(rows, rows).diagonal())
    block = np.empty((len(rows), len(centers)))
    block_filler(kernel, centers)(rows, scale, block)
    np.testing.assert_allclose(
        block, scale[:, None] * kernel(rows, centers), atol=1e-12
    )


@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("length_scale", [0.01, 0.3, 10])
@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5])
def test_matern_blocks_stay_accurate_for_close_points(nu, length_scale, offset):
    rng = np.random.default_rng(0)
    centers = rng.normal(size=(40, 5)) + offset
    gaps = np.r_[0, np.geomspace(1e-12, 1, 38), 1e200][:, None]
    rows, block = centers + gaps * rng.normal(size=(40, 5)), np.empty((40, 40))
    kernel = Matern(nu=nu, length_scale=length_scale)
    with np.errstate(over="ignore"):
        block_filler(kernel, centers)(rows, None, block)
    np.testing.assert_allclose(block, kernel(rows, centers), rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RBF(gamma=0), "gamma"),
        (lambda: Polynomial(degree=1.5), "degree"),
        (lambda: Polynomial(coef0=-1), "coef0"),
        (lambda: Matern(nu=50), "nu"),
        (lambda: Matern(length_scale=np.nan), "length_scale"),
        (lambda: PeriodicSpline(decay=1), "decay"),
        (lambda: PeriodicSpline()(A, B), "one feature"),
        (lambda: RBF()(A[0], B), "A must have one row"),
        (lambda: RBF()(A, B[:, :2]), "B has 2"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
