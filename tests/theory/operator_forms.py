"""The paper's estimators in operator form, as a reference for the library's.

The formulas are followed to the letter, with none of the library's solvers, so that
agreement with them is evidence.
"""

from dataclasses import dataclass

import numpy as np

from nystrom_iw.theory._operators import orthonormal_basis


@dataclass(frozen=True, eq=False)
class Operators:
    """The operators of a weighted sample.

    With one constant feature, the fit is a shrunken weighted mean.

    >>> sample = Operators(np.ones((2, 1)), np.array([0.5, 1.5]))
    >>> sample.full_estimator([0.0, 4.0], lam=1.0)
    array([1.5])
    """

    #: The sampling operator, which takes f to its values f(xᵢ). Row i is the kernel
    #: section of xᵢ in an orthonormal basis, as ``theory.coordinates`` gives it.
    S: np.ndarray
    #: The diagonal of M_w.
    weights: np.ndarray

    @property
    def S_adjoint(self):
        """S*, which takes a to (1/n) Σ aᵢ K_xᵢ. Note the paper's factor 1/n."""
        return self.S.T / len(self.S)

    @property
    def covariance(self):
        """The weighted empirical covariance S* M_w S."""
        return (self.S_adjoint * self.weights) @ self.S

    def full_estimator(self, y, *, lam):
        """Return the coordinates of (S* M_w S + lam I)⁻¹ S* M_w y."""
        system = self.covariance + lam * np.eye(self.S.shape[1])
        return np.linalg.solve(system, self._correlation(y))

    def nystrom_estimator(self, y, centers, *, lam):
        """Return the coordinates of V (V* S* M_w S V + lam I)⁻¹ V* S* M_w y.

        ``centers`` holds the coordinates of the centers, in the basis of ``S``.
        """
        V = orthonormal_basis(centers)
        system = V.T @ self.covariance @ V + lam * np.eye(V.shape[1])
        return V @ np.linalg.solve(system, V.T @ self._correlation(y))

    def _correlation(self, y):
        return (self.S_adjoint * self.weights) @ y
