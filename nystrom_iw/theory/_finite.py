"""Regression under covariate shift on a finite set, where every mean is a finite sum.

The kernel is the inner product of feature vectors, so a function in H is a vector and
an operator a matrix. A sample is summarized by how often it hit each point, which makes
a trillion rows as cheap as ten.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import orth

from nystrom_iw.runtime._scalars import positive_integer, positive_number
from nystrom_iw.theory._bounds import Constants
from nystrom_iw.theory._checks import as_array, as_law, as_masses, within
from nystrom_iw.theory._expected_risk import ExpectedRisk, mean_and_variance
from nystrom_iw.theory._moments import moment_constants

_Seed = int | np.random.Generator | None
_MAX_DRAWS = 10**15  # Counts stay exact in double precision.


def _own_stream(seed: _Seed) -> np.random.Generator:
    """Return a generator for one call, so that later calls do not depend on its draws.

    NumPy 2.5 corrected the binomial sampler, which changes a rare draw. On a shared
    stream, that would change every draw after it.
    """
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    return np.random.default_rng(seed)


def _as_size(size: int, name: str) -> int:
    if positive_integer(size, name) > _MAX_DRAWS:
        raise ValueError(f"{name} must be at most 10**15, got {size!r}.")
    return int(size)


def _count_draws(size: int, name: str, law: np.ndarray, seed: _Seed) -> np.ndarray:
    size = _as_size(size, name)
    # The last bits of the chances vary by machine, and would break ties differently.
    fractions, exponents = np.frexp(law)
    law = np.ldexp(np.round(fractions * 2**36), exponents)
    law /= math.fsum(law)
    # NumPy gives the last point whatever is left, so that must not be a rare one.
    order = np.argsort(law, kind="stable")
    counts = np.empty(len(law), dtype=np.int64)
    counts[order] = _own_stream(seed).multinomial(size, law[order])
    return counts


class FiniteSample(NamedTuple):
    """A training sample of a :class:`FiniteProblem`."""

    #: The number of rows at each point.
    counts: np.ndarray
    #: The sum of those rows' labels.
    label_sums: np.ndarray


@dataclass(frozen=True, kw_only=True, eq=False)
class FiniteProblem:
    """A problem on k points, with the kernel K(i, j) = features[i] · features[j].

    Methods that take ``weights`` use the true importance weights by default. Pass one
    value for each point to study others: all ones gives the unweighted quantity.

    Parameters
    ----------
    features : array of shape (k, d)
        For a given Gram matrix, any factor of it, such as Cholesky's.
    train, test : arrays of shape (k,)
        The training and test distributions, each up to a common factor.
    regression : array of shape (k,)
        The regression function g*. It need not lie in H.
    noise : float, default=0
        A label is g*(x) + ``noise`` or g*(x) − ``noise``, with equal chances.

    Examples
    --------
    The best constant is the test mean, and a large weighted sample finds it.

    >>> from nystrom_iw.theory import FiniteProblem
    >>> problem = FiniteProblem(
    ...     features=[[1], [1]], train=[9, 1], test=[1, 3], regression=[0, 1]
    ... )
    >>> problem.best_approximation()
    array([0.75])
    >>> problem.fit(problem.sample(10**12, random_state=0), lam=1e-9).round(3)
    array([0.75])
    """

    features: np.ndarray
    train: np.ndarray
    test: np.ndarray
    regression: np.ndarray
    noise: float = 0.0

    def __post_init__(self) -> None:
        train = as_law(self.train, "train")
        k = len(train)
        arrays = {
            "features": as_array(self.features, "features", k, None),
            "train": train,
            "test": as_law(self.test, "test", k),
            "regression": as_array(self.regression, "regression", k),
        }
        for name, array in arrays.items():
            array.flags.writeable = False  # The cached quantities rest on them.
            object.__setattr__(self, name, array)
        positive_number(self.noise, "noise", allow_zero=True)
        if self.test[train == 0].any():
            raise ValueError("train must be positive wherever test is.")
        if not self.features[self.test > 0].any():
            raise ValueError("features must not vanish wherever test is positive.")

    @property
    def weights(self) -> np.ndarray:
        """The importance weight of each point."""
        return self.test / np.where(self.train > 0, self.train, 1)

    def _weights(self, weights: ArrayLike | None) -> np.ndarray:
        if weights is None:
            return self.weights
        return as_masses(weights, "weights", len(self.train))

    def _second_moment(self, mass: np.ndarray) -> np.ndarray:
        return self.features.T @ (mass[:, None] * self.features)

    def _svd(self, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        # The rank is read before scaling, so that rare points keep their directions.
        rank = np.linalg.matrix_rank(self.features[mass > 0])
        scaled = np.sqrt(mass)[:, None] * self.features
        left, values, right = np.linalg.svd(scaled, full_matrices=False)
        return left[:, :rank], values[:rank], right[:rank]

    @cached_property
    def _test_svd(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self._svd(self.test)

    @property
    def eigenvalues(self) -> np.ndarray:
        """The positive eigenvalues of Σ, largest first."""
        return self._test_svd[1] ** 2

    def covariance(self, *, weights: ArrayLike | None = None) -> np.ndarray:
        """Return Σ, or Σ_v for other ``weights`` v."""
        return self._second_moment(self.train * self._weights(weights))

    def effective_dimension(self, lam: float) -> float:
        """Return the effective dimension N(``lam``), under the test distribution."""
        lam = positive_number(lam, "lam")
        return float(np.sum(self.eigenvalues / (self.eigenvalues + lam)))

    def best_approximation(self, *, weights: ArrayLike | None = None) -> np.ndarray:
        """Return f_H, the least-norm function in H that is nearest to g*.

        Other ``weights`` change the distribution under which it is nearest.
        """
        mass = self.train * self._weights(weights)
        left, values, right = self._test_svd if weights is None else self._svd(mass)
        return right.T @ (left.T @ (np.sqrt(mass) * self.regression) / values)

    def excess_risk(self, f: ArrayLike) -> float:
        """Return the test risk of the vector ``f`` minus that of f_H."""
        gap = as_array(f, "f", self.features.shape[1]) - self.best_approximation()
        return float(self.test @ (self.features @ gap) ** 2)

    def _capacity(self, gamma: float) -> float:
        eigenvalues = self.eigenvalues
        if gamma < 1e-9 or gamma == 1:
            return float(np.sum(eigenvalues**gamma))
        # The term of eigenvalue η in λ^γ N(λ) peaks at λ = η γ / (1 − γ). Between two
        # grid points the sum exceeds its value at the left one by at most step^γ.
        step, span = 1.005, eigenvalues[0] / eigenvalues[-1]
        powers = np.arange(math.ceil(math.log(span, step)) + 1)
        lams = eigenvalues[-1] * gamma / (1 - gamma) * step**powers
        dimensions = sum(value / (value + lams) for value in eigenvalues)
        return float(np.max((step * lams) ** gamma * dimensions))

    def constants(
        self, *, r: float = 0.5, gamma: float = 0.0, q: float = 0.0
    ) -> Constants:
        """Return the smallest constants of the assumptions, for the given exponents.

        A finite problem meets the assumptions with any exponents. Q is rounded up, by
        at most half a percent.

        Parameters
        ----------
        r : float, default=0.5
            The source exponent, from ½ to 1.
        gamma, q : float, default=0
            The exponents of the capacity and of the weights' moments, from 0 to 1.
        """
        r, gamma = within(r, "r", 0.5, 1), within(gamma, "gamma", 0, 1)
        W, sigma = moment_constants(self.weights, self.test, q=within(q, "q", 0, 1))
        f, seen = self.best_approximation(), self.train > 0
        _, values, right = self._test_svd
        return Constants(
            kappa=float(np.linalg.norm(self.features[seen], axis=1).max()),
            covariance_norm=float(self.eigenvalues[0]),
            q=q,
            W=W,
            sigma=sigma,
            B=float(np.abs(self.regression[seen]).max() + self.noise),
            M=float(abs(self.regression - self.features @ f)[seen].max() + self.noise),
            r=r,
            R=float(np.linalg.norm(right @ f / values ** (2 * r - 1))),
            gamma=gamma,
            Q=self._capacity(gamma),
        )

    def sample(self, n: int, *, random_state: _Seed = None) -> FiniteSample:
        """Draw ``n`` training rows, seeded by ``random_state``.

        The time does not depend on ``n``.
        """
        rng = np.random.default_rng(random_state)
        counts = _count_draws(n, "n", self.train, rng)
        signs = 2 * _own_stream(rng).binomial(counts, 0.5) - counts
        return FiniteSample(counts, counts * self.regression + signs * self.noise)

    def _mass(self, sample: FiniteSample, weights: ArrayLike | None) -> np.ndarray:
        return self._weights(weights) * as_law(sample[0], "sample", len(self.train))

    def empirical_covariance(
        self, sample: FiniteSample, *, weights: ArrayLike | None = None
    ) -> np.ndarray:
        """Return Σ̂_w of a ``sample``, or Σ̂_v for other ``weights`` v."""
        return self._second_moment(self._mass(sample, weights))

    def scores(
        self, sample: FiniteSample, *, lam: float, weights: ArrayLike | None = None
    ) -> np.ndarray:
        """Return, for each point, the total leverage score of its rows.

        The scores sum to the empirical effective dimension.

        Parameters
        ----------
        sample, lam, weights
            As for :meth:`fit`.
        """
        mass = self._mass(sample, weights)
        ridge = positive_number(lam, "lam") * np.eye(self.features.shape[1])
        solved = np.linalg.solve(self._second_moment(mass) + ridge, self.features.T)
        return mass * np.einsum("ij,ji->i", self.features, solved)

    def draw_centers(
        self, scores: ArrayLike, m: int, *, random_state: _Seed = None
    ) -> np.ndarray:
        """Return the distinct points among ``m`` draws in proportion to ``scores``.

        Parameters
        ----------
        scores : array of shape (k,)
            A mass for each point, such as its :meth:`scores`.
        m : int
            The number of draws, with replacement.
        random_state : int or Generator, optional
            The seed of the draws.
        """
        law = as_law(scores, "scores", len(self.train))
        return np.flatnonzero(_count_draws(m, "m", law, random_state))

    def basis(self, centers: ArrayLike | None = None) -> np.ndarray:
        """Return V, an orthonormal basis of the span of the points ``centers``.

        ``centers`` holds indices of points. The default is all of them.
        """
        k = len(self.train)
        indices = np.arange(k) if centers is None else np.asarray(centers)
        is_list = indices.ndim == 1 and len(indices) and indices.dtype.kind in "iu"
        if not is_list or indices.min() < 0 or indices.max() >= k:
            raise ValueError(f"centers must list one or more indices below {k}.")
        return orth(self.features[indices].T)

    def fit(
        self,
        sample: FiniteSample,
        *,
        lam: float,
        centers: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> np.ndarray:
        """Return the paper's estimator on the span of ``centers``, as a vector.

        Parameters
        ----------
        sample : FiniteSample
            The training rows, as :meth:`sample` draws them.
        lam : float
            The regularization parameter λ.
        centers : array of int, optional
            Indices of points. The default is all of them.
        weights : array of shape (k,), optional
            A weight for each point, in place of the true one.
        """
        V = self.basis(centers)
        system = V.T @ self.empirical_covariance(sample, weights=weights) @ V
        system += positive_number(lam, "lam") * np.eye(len(system))
        labels = self._weights(weights) * sample.label_sums / sample.counts.sum()
        return V @ np.linalg.solve(system, V.T @ (self.features.T @ labels))

    def expected_risk(
        self,
        n: int,
        *,
        lam: float,
        centers: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> ExpectedRisk:
        """Predict the mean excess risk of :meth:`fit` on ``n`` rows, without sampling.

        This is an approximation with no free constant; see :ref:`expected-risk`. It
        is too hopeful where a few rows in all decide a smooth fit in the test region.
        It can be too gloomy where rare points have nearly equal features, since only
        equal ones are merged. Taking the number of rows as Poisson adds up to about
        ``bias / n`` to the variance. The time is of order k d², and the memory k d.

        Parameters
        ----------
        n : int
            The number of training rows.
        lam, centers, weights
            As for :meth:`fit`. The centers are the same for every sample.

        Raises
        ------
        ValueError
            If the equations have no stable solution, as when ``lam`` is tiny and the
            sample has about as many distinct points as there are features. Near that
            edge, it warns.

        Examples
        --------
        The mean of 100 labels with noise 1 has the variance 1/100.

        >>> from nystrom_iw.theory import FiniteProblem
        >>> problem = FiniteProblem(
        ...     features=[[1]], train=[1], test=[1], regression=[0], noise=1
        ... )
        >>> round(problem.expected_risk(100, lam=1e-9).risk, 3)
        0.01
        """
        n, lam = _as_size(n, "n"), positive_number(lam, "lam")
        seen: dict[bytes, int] = {}  # Adding zero makes −0.0 and 0.0 the same bytes.
        inputs = [seen.setdefault(x.tobytes(), len(seen)) for x in self.features + 0.0]
        features = self.features[np.unique(inputs, return_index=True)[1]]
        if centers is not None or features.shape[1] > len(features):
            V = self.basis(centers)
            features = features @ V if V.size else np.zeros((len(features), 1))
        try:
            mean_fit, variances, effective_weights = mean_and_variance(
                features,
                inputs=np.array(inputs),
                train=self.train,
                weights=self._weights(weights),
                regression=self.regression,
                noise=self.noise,
                n=n,
                lam=lam,
            )
        except np.linalg.LinAlgError as error:
            raise ValueError(
                f"The equations for the risk have no stable solution at n={n} and "
                f"lam={lam:g}: {error}. Raise lam, or change n or the centers."
            ) from error
        biases = (mean_fit - self.features @ self.best_approximation()) ** 2
        bias, variance = float(self.test @ biases), float(self.test @ variances)
        errors = biases + variances
        return ExpectedRisk(bias + variance, bias, variance, errors, effective_weights)
