"""Every quantity in the proof of the risk bound, measured on one sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.runtime._scalars import positive_number
from nystrom_iw.theory._checks import as_array, within
from nystrom_iw.theory._finite import FiniteProblem, FiniteSample


def matrix_power(matrix: ArrayLike, exponent: float) -> np.ndarray:
    """Raise a positive semidefinite ``matrix`` to a real power.

    Eigenvalues below the rounding error of the largest count as zero, since a small
    power would blow that error up. They stay zero for every ``exponent``, so −1 gives
    the pseudo-inverse and 0 the projection onto the range.

    Examples
    --------
    >>> from nystrom_iw.theory import matrix_power
    >>> matrix_power([[4, 0], [0, 0]], -0.5).diagonal()
    array([0.5, 0. ])
    """
    square = as_array(matrix, "matrix", None, None)
    if not square.size or square.shape != square.T.shape:
        raise ValueError(f"matrix must be square and not empty, got {square.shape}.")
    if not np.isfinite(exponent):
        raise ValueError(f"exponent must be finite, got {exponent!r}.")
    values, vectors = np.linalg.eigh(square)
    size = abs(values).max()
    if max(-values[0], abs(square - square.T).max()) > 1e-8 * size:
        raise ValueError("matrix must be symmetric and positive semidefinite.")
    kept = values > 4 * len(values) * np.finfo(float).eps * size
    return (vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T


class ProofTerms(NamedTuple):
    """The terms of the proof, under the names that the paper gives them.

    Below, H = V (V* Σ̂_wλ V)⁻¹ V* and P = V V*.
    """

    #: The estimator's L² distance to f_H, under the test distribution.
    error: float
    #: The norm of its noise part.
    A: float
    #: The norm of Σ^½ Σ̂_wλ^−½.
    A1: float
    #: The norm of Σ̂_wλ^½ H Σ̂_wλ^½.
    A2: float
    #: The norm of Σ̂_wλ^−½ Σ_λ^½, also called β.
    A3: float
    #: The norm of Σ_λ^−½ Ŝ* M̂_w (y − Ŝ f_H).
    A4: float
    #: The norm of the error's bias part.
    B: float
    #: The norm of Σ_λ^½ (I − P) Σ_λ^(r − ½).
    B1: float
    #: The norm of λ Σ̂_wλ^½ H Σ_λ^(r − ½).
    B2: float
    #: The norm of Σ̂_wλ^½ Σ_λ^−½.
    theta: float
    #: The Hilbert-Schmidt norm of Σ_λ^−½ (Σ̂_w − Σ) Σ_λ^−½.
    deviation: float
    #: The squared norm of (I − P) Σ_λ^½.
    projection: float


def proof_terms(
    problem: FiniteProblem,
    sample: FiniteSample,
    *,
    lam: float,
    centers: ArrayLike | None = None,
    r: float = 0.5,
    weights: ArrayLike | None = None,
) -> ProofTerms:
    """Measure each term of the proof for the estimator that ``problem.fit`` returns.

    Parameters
    ----------
    problem : FiniteProblem
        The problem whose terms are measured.
    sample, lam, centers, weights
        As for :meth:`FiniteProblem.fit`. Other weights than the true ones change the
        estimator, but not the test distribution against which it is measured.
    r : float, default=0.5
        The source exponent.

    Examples
    --------
    >>> from nystrom_iw.theory import make_finite_problem, proof_terms
    >>> problem = make_finite_problem()
    >>> sample = problem.sample(1000, random_state=0)
    >>> terms = proof_terms(problem, sample, lam=0.01, centers=[0, 1, 2])
    >>> terms.error <= terms.A + terms.B
    True
    """
    lam, r = positive_number(lam, "lam"), within(r, "r", 0.5, 1)
    V, f = problem.basis(centers), problem.best_approximation()
    identity = np.eye(len(V))
    true = problem.covariance()
    empirical = problem.empirical_covariance(sample, weights=weights)
    if lam < 1e-12 * max(true.trace(), empirical.trace()):
        raise ValueError(f"lam = {lam!r} is lost in the rounding of the covariance.")
    true_lam, empirical_lam = true + lam * identity, empirical + lam * identity

    values = np.sqrt(problem.test)[:, None] * problem.features  # As Σ^½, in norm.
    root, whiten, smooth = (matrix_power(true_lam, s) for s in (0.5, -0.5, r - 0.5))
    root_hat, whiten_hat = (matrix_power(empirical_lam, s) for s in (0.5, -0.5))
    H = V @ np.linalg.solve(V.T @ empirical_lam @ V, V.T)
    outside = identity - V @ V.T

    residuals = sample.label_sums - sample.counts * (problem.features @ f)
    noise = problem.features.T @ (problem._weights(weights) * residuals)
    noise /= sample.counts.sum()
    estimate = problem.fit(sample, lam=lam, centers=centers, weights=weights)

    def norm(operator: np.ndarray) -> float:
        return float(np.linalg.norm(operator, 2))

    return ProofTerms(
        error=problem.excess_risk(estimate) ** 0.5,
        A=norm(values @ (H @ noise)),
        A1=norm(values @ whiten_hat),
        A2=norm(root_hat @ H @ root_hat),
        A3=norm(whiten_hat @ root),
        A4=norm(whiten @ noise),
        B=norm(values @ (f - H @ (empirical @ f))),
        B1=norm(root @ outside @ smooth),
        B2=lam * norm(root_hat @ H @ smooth),
        theta=norm(root_hat @ whiten),
        deviation=float(np.linalg.norm(whiten @ (true - empirical) @ whiten)),
        projection=norm(outside @ root) ** 2,
    )
