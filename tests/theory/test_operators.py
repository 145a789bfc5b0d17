"""The explicit operators, against their definitions."""

import ast
import inspect

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

from nystrom_iw.kernels import RBF
from nystrom_iw.theory import coordinates, projection
from tests.claims.estimator_problems import problems
from tests.theory import operator_forms


@given(problems())
def test_dot_products_of_coordinates_are_kernel_values(p):
    train, new = coordinates(p.kernel, p.X, p.X_new)
    assert_allclose(train @ train.T, p.kernel(p.X, p.X), atol=1e-10)
    assert_allclose(new @ train.T, p.kernel(p.X_new, p.X), atol=1e-10)


@given(problems())
def test_adjoint_is_for_the_inner_product_with_one_over_n(p):
    sample, _, new = p.operators()
    f = new.sum(axis=0)
    values = p.kernel(p.X, p.X_new).sum(axis=1)
    assert f @ sample.S_adjoint @ p.y == pytest.approx(np.mean(values * p.y), abs=1e-9)
    energy = np.mean(p.weights * values**2)
    assert f @ sample.covariance @ f == pytest.approx(energy, abs=1e-9)


@given(problems())
def test_projection_is_onto_the_span_of_the_centers(p):
    centers = p.operators()[1]
    P = projection(centers)
    assert_allclose(P @ P, P, atol=1e-10)
    assert_allclose(centers @ P, centers, atol=1e-7)
    rank = np.linalg.matrix_rank(p.kernel(p.centers, p.centers), tol=1e-10)
    assert np.trace(P) == pytest.approx(rank)


def test_no_solver_of_the_library_is_imported():
    """Import-linter holds the same line inside the package, but does not see tests."""
    nodes = ast.walk(ast.parse(inspect.getsource(operator_forms)))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if "nystrom_iw" in name} == {
        "nystrom_iw.theory._operators"
    }


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: coordinates(RBF()), "tables"),
        (lambda: coordinates(RBF(), [0.0, 1.0]), "tables"),
        (lambda: coordinates(RBF(), [[0.0]], [[0.0, 1.0]]), "tables"),
        (lambda: coordinates(lambda A, B: -A @ B.T, [[1.0]]), "kernel"),
        (lambda: coordinates(lambda A, B: np.eye(2), [[1.0]]), "kernel"),
        (lambda: projection([[np.nan]]), "centers"),
        (lambda: projection([1.0, 0.0]), "centers"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        call()
