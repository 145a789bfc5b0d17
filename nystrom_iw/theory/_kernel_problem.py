"""Regression with any kernel and any shift, whose spectrum comes from quadrature."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.stats import qmc, rv_continuous

from nystrom_iw.checks._arrays import check_numbers
from nystrom_iw.checks._options import RandomStateLike, check_kernel, check_rng
from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.runtime._scalars import positive_integer, positive_number
from nystrom_iw.theory._checks import as_array, check_call, within
from nystrom_iw.theory._rows import noisy, squared_errors

#: The quadratures for the spectrum and for a risk have 2 to these powers of nodes.
_SPECTRUM_NODES, _RISK_NODES = 11, 13
#: Eigenvalues below this share of the largest are lost in rounding.
_ROUNDING = 1e-13


def _read_laws(laws: Any, name: str) -> list:
    listed = list(laws) if isinstance(laws, list | tuple) else [laws]
    if listed and all(
        isinstance(getattr(law, "dist", None), rv_continuous)
        and np.ndim(law.median()) == 0
        and np.isfinite(law.median())
        for law in listed
    ):
        return listed
    raise ValueError(
        f"{name} must be a frozen continuous SciPy distribution, such as norm(0, 1), "
        f"or a list with one for each feature, got {laws!r}."
    )


def _quantiles(law: Any) -> np.ndarray:
    """Return a fine, rising grid that leaves out 1e-10 of the law at each end."""
    tail = 0.5 * np.exp(-(np.linspace(0, 4.73, 2000)[1:] ** 2))
    return np.unique(np.r_[law.ppf(tail), law.median(), law.isf(tail)])


def _quadrature(laws: list, power: int) -> tuple[np.ndarray, np.ndarray]:
    """Return 2^power nodes, and masses that turn a sum over them into a test mean.

    Eigenfunctions reach far into the tails, so the nodes follow the density's root.
    """
    nodes = qmc.Sobol(len(laws), scramble=False).random_base2(power) + 0.5 ** (
        power + 1
    )
    masses = np.ones(len(nodes))
    for column, law in zip(nodes.T, laws, strict=True):
        grid = _quantiles(law)
        root = np.sqrt(law.pdf(grid[:-1] / 2 + grid[1:] / 2))
        levels = np.r_[0, np.cumsum(root * np.diff(grid))]
        column[:] = np.interp(column, levels / levels[-1], grid)
        masses *= np.sqrt(law.pdf(column))
    return nodes, masses / masses.sum()


def _capacity(eigenvalues: np.ndarray, n_features: int) -> float:
    """Return γ, where eigenvalue j falls like j^(−1/γ).

    The quadrature flattens a rough kernel's decay early, and a smooth kernel's decay
    sets in late. Both overstate γ, so we fit once for each, and take the smaller.
    """
    j, logs = np.arange(1.0, min(len(eigenvalues), 300) + 1), np.log(eigenvalues[:300])
    early, late = slice(min(len(j), 160) // 4, 160), slice(len(j) // 10, None)
    design = np.column_stack([np.log(j), j**0, j ** (-1 / n_features)])
    line = np.linalg.lstsq(design[early, :2], logs[early], rcond=None)[0]
    curve = np.linalg.lstsq(design[late], logs[late], rcond=None)[0]
    return 1 / float(max(-line[0], -curve[0], 1))


class KernelProblem:
    """A problem from any kernel, a training distribution and a test distribution.

    The spectrum of Σ comes from a quadrature with 2,048 nodes, which takes a few
    seconds. That resolves about 300 eigenvalues, and suits up to three features.

    Parameters
    ----------
    kernel : str, Kernel or function
        As for the estimators.
    train, test : frozen SciPy distributions, or two lists of them
        The distributions of the inputs. A list has one for each independent feature.
    r : float in [0.5, 1], default=0.5
        The source exponent, at whose edge the regression function lies. Its
        coefficient on eigenfunction j is ±(ηⱼ / η₁)ʳ / √j, or that over √j at r = 1.
    regression : function of X, optional
        Your own regression function, with one value for each row.
    noise : float, default=0.5
        The standard deviation of the labels' noise, which is uniform.

    Attributes
    ----------
    eigenvalues : ndarray
        Those of Σ, largest first, down to rounding.
    gamma : float
        The capacity exponent, fitted to the decay of the first 300 eigenvalues. It is 0
        for a kernel of finite rank, and near 0 for a Gaussian one.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from nystrom_iw.kernels import Matern
    >>> from nystrom_iw.theory import KernelProblem
    >>> problem = KernelProblem(kernel=Matern(), train=norm(0, 1), test=norm(0.5, 0.7))
    >>> round(problem.gamma, 2)
    0.25
    """

    def __init__(
        self,
        *,
        kernel: Any,
        train: Any,
        test: Any,
        r: float = 0.5,
        regression: Any = None,
        noise: float = 0.5,
    ) -> None:
        self.train, self.test = _read_laws(train, "train"), _read_laws(test, "test")
        if len(self.train) != len(self.test):
            raise ValueError("train and test must list equally many distributions.")
        self.kernel = check_kernel(kernel, None, len(self.test))
        self.r, self._given = within(r, "r", 0.5, 1), regression
        self.noise = positive_number(noise, "noise", allow_zero=True)
        if regression is not None:
            check_call(regression, "regression", "X")
        self._is_bounded = True
        for source, target in zip(self.train, self.test, strict=True):
            grid = _quantiles(target)
            logs = target.logpdf(grid) - source.logpdf(grid)
            if not (logs < np.inf).all():
                raise ValueError(
                    "train must have a positive density wherever test has."
                )
            # Bounded weights are no larger in the far tails, or on a finer grid.
            self._is_bounded &= bool(logs.max() < logs[200:-200:8].max() + 0.05)

        self._nodes, self._masses = _quadrature(self.test, _SPECTRUM_NODES)
        root, gram = (
            np.sqrt(self._masses)[:, None],
            self.kernel(self._nodes, self._nodes),
        )
        values, vectors = np.linalg.eigh(root * gram * root.T)
        if max(-values[0], abs(gram - gram.T).max()) >= 1e-8 * values[-1]:
            raise ValueError("kernel must be positive semidefinite, and not zero.")
        rank = np.count_nonzero(values > _ROUNDING * values[-1])
        eta, self._vectors = values[::-1][:rank], vectors[:, ::-1][:, :rank]
        self.eigenvalues, j = eta, np.arange(1, rank + 1)
        self._has_finite_rank = rank < len(values) and eta[-1] > 1e-8 * eta[0]
        self.gamma = 0.0 if self._has_finite_rank else _capacity(eta, len(self.test))

        # LAPACK leaves each eigenvector's sign open, so a random function settles it.
        signs = np.sign(
            np.random.default_rng(0).normal(size=len(values)) @ self._vectors
        )
        coefficients = signs * (eta / eta[0]) ** r * j ** (-1.0 if r == 1 else -0.5)
        self._risk_nodes, self._risk_masses = _quadrature(self.test, _RISK_NODES)
        if regression is not None:
            coefficients = root[:, 0] * self.regression(self._nodes) @ self._vectors
        # An eigenfunction χ is the test mean of K(x, ·) χ, over its eigenvalue.
        dual = root * self._vectors @ (coefficients / eta)[:, None]
        self._projection = Expansion(self._nodes, dual, np.zeros(1))
        self._best = self.f_H(self._risk_nodes)

    def _rows(self, X: ArrayLike) -> np.ndarray:
        return as_array(check_numbers(X, "X"), "X", None, len(self.test))

    def weights(self, X: ArrayLike) -> np.ndarray:
        """Return the importance weight w at each row of ``X``."""
        logs = np.zeros(len(rows := self._rows(X)))
        for x, source, target in zip(rows.T, self.train, self.test, strict=True):
            top = target.logpdf(x)
            logs += top - np.where(top > -np.inf, source.logpdf(x), 0)
        return np.exp(logs)

    def f_H(self, X: ArrayLike) -> np.ndarray:
        """Return the best approximation in H of the regression function, at ``X``.

        A kernel of infinite rank is taken to come arbitrarily close to any function.
        """
        if self._given is not None and not self._has_finite_rank:
            return self.regression(X)
        return evaluate(self._rows(X), self.kernel, self._projection)[:, 0]

    def regression(self, X: ArrayLike) -> np.ndarray:
        """Return the regression function at each row of ``X``."""
        if self._given is None:
            return self.f_H(X)
        values = np.ravel(self._given(rows := self._rows(X)))
        return as_array(values, "regression(X)", len(rows))

    def sample(
        self,
        n: int,
        *,
        n_labels: int | None = None,
        random_state: RandomStateLike = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Draw training rows ``X``, their labels ``y`` and their weights.

        Parameters
        ----------
        n : int
            The number of rows.
        n_labels : int, optional
            Gives ``y`` that many columns, each with its own noise.
        random_state : int or Generator, optional
            The seed of the draws.
        """
        n, rng = positive_integer(n, "n"), check_rng(random_state)
        X = np.column_stack([law.rvs(n, random_state=rng) for law in self.train])
        return X, noisy(self.regression(X), self.noise, n_labels, rng), self.weights(X)

    def effective_dimension(self, lam: float) -> float:
        """Return N(``lam``). It warns at a λ that the quadrature cannot resolve."""
        shares = self.eigenvalues / (self.eigenvalues + positive_number(lam, "lam"))
        scores = self._vectors**2 @ shares
        is_lost = shares[-1] > 1e-3 and len(shares) < len(scores)
        # A node with a large leverage score stands for more than one direction.
        if not self._has_finite_rank and (is_lost or scores @ (scores - 0.2) > 0):
            warnings.warn(
                f"The quadrature cannot resolve lam={lam:g}, so N(lam) is too small "
                "and f_H too smooth. Raise lam, or widen the kernel.",
                stacklevel=2,
            )
        return float(shares.sum())

    def _leverage(self, X: np.ndarray, lam: float) -> np.ndarray:
        """Return the ridge leverage function at the node nearest to each row."""
        scores = self._vectors**2 @ (self.eigenvalues / (self.eigenvalues + lam))
        return (scores / self._masses)[KDTree(self._nodes).query(X)[1]]

    def excess_risk(self, model: Any) -> Any:
        """Return the test mean of (f − f_H)², for a fitted ``model`` or a function f.

        It is a quadrature with 8,192 nodes, and has one value for each label column.
        """
        return self._risk_masses @ squared_errors(model, self._risk_nodes, self._best)
