"""The paper's bounds and their conditions, with the constants that the proofs support.

Each function gives the corrected statement, which the book proves. Where that differs,
``printed=True`` gives the version stated in the paper, for comparison only.
"""

import math
from dataclasses import dataclass, replace

from nystrom_iw.runtime._scalars import positive_number
from nystrom_iw.theory._checks import within


def _log_over_delta(numerator: float, delta: float) -> float:
    if positive_number(delta, "delta") >= 1:
        raise ValueError(f"delta must be a probability below 1, got {delta!r}.")
    return math.log(numerator) - math.log(delta)  # The quotient can overflow.


@dataclass(frozen=True, kw_only=True)
class Constants:
    """The constants with which a problem meets the assumptions of the risk bound.

    Parameters
    ----------
    kappa : float
        A bound on the kernel: K(x, x) ≤ kappa².
    covariance_norm : float
        The largest eigenvalue of Σ, which is the largest λ that the theorem allows.
    q, W, sigma : float
        The moment assumption on the weights. Bounded weights meet it with q = 0,
        W = ‖w‖∞ / 3 and sigma² = ‖w‖∞.
    B : float
        A bound on the absolute value of a label.
    M : float
        A bound on the absolute residual y − f_H(x). B + kappa^(2r) R is always one.
    r, R : float
        The source condition, with ½ ≤ r ≤ 1.
    gamma, Q : float
        The capacity condition N(λ) ≤ Q λ^(−gamma). A bound uses it at its own λ only,
        so gamma = 0 and Q = N(λ) give the sharpest value there.
    """

    kappa: float
    covariance_norm: float
    q: float
    W: float
    sigma: float
    B: float
    M: float
    r: float
    R: float
    gamma: float
    Q: float

    def __post_init__(self) -> None:
        for name in ("kappa", "covariance_norm", "W", "sigma", "Q"):
            positive_number(getattr(self, name), name)
        for name in ("B", "M", "R"):
            positive_number(getattr(self, name), name, allow_zero=True)
        within(self.q, "q", 0, 1)
        within(self.r, "r", 0.5, 1)
        within(self.gamma, "gamma", 0, 1)


def _vector_deviation(c: Constants, n: float, lam: float) -> float:
    """Return W √(Λ) / n + σ √(Λ^q N^(1 − q) / n), where Λ = kappa² / lam."""
    n, lam = positive_number(n, "n"), positive_number(lam, "lam")
    peak, dimension = c.kappa**2 / lam, c.Q * lam**-c.gamma
    variance = c.sigma**2 * peak**c.q * dimension ** (1 - c.q)
    return c.W * math.sqrt(peak) / n + math.sqrt(variance / n)


def covariance_bound(
    constants: Constants, *, n: float, lam: float, delta: float
) -> float:
    """Bound the Hilbert-Schmidt norm of Σ_λ^−½ (Σ − Σ̂_w) Σ_λ^−½.

    The bound holds with probability 1 − ``delta``, for every ``n`` and ``lam``.

    Parameters
    ----------
    constants, n, lam, delta
        As for :func:`risk_bound`.
    """
    deviation = _vector_deviation(constants, n, lam) * constants.kappa / math.sqrt(lam)
    return 4 * deviation * _log_over_delta(2, delta)


def noise_bound(
    constants: Constants, *, n: float, lam: float, delta: float, printed: bool = False
) -> float:
    """Bound the norm of Σ_λ^−½ Ŝ* M̂_w (y − Ŝ f_H), with probability 1 − ``delta``.

    ``printed=True`` gives the bound as stated in the paper, which has the factor 4B in
    place of 2M, and no kappa.

    Parameters
    ----------
    constants, n, lam, delta, printed
        As for :func:`risk_bound`.
    """
    if printed:
        constants = replace(constants, kappa=1.0)
    factor = 4 * constants.B if printed else 2 * constants.M
    return factor * _vector_deviation(constants, n, lam) * _log_over_delta(2, delta)


def _sample_factor(c: Constants, delta: float, printed: bool) -> tuple[float, float]:
    """Return the a and b of the theorem's condition n ≥ a lam^(−b)."""
    factor = 256 * (c.W + c.sigma**2) * _log_over_delta(4 if printed else 8, delta) ** 2
    if not printed:
        factor *= c.kappa ** (2 + 2 * c.q) * c.Q ** (1 - c.q)
    return factor, c.gamma * (1 - c.q) + 1 + c.q


def _check_lam(c: Constants, lam: float) -> float:
    if positive_number(lam, "lam") > c.covariance_norm:
        raise ValueError(
            f"lam must be at most the norm of the covariance, {c.covariance_norm:.6g}, "
            f"for the theorem to apply at any sample size; got {lam!r}."
        )
    return float(lam)


def required_samples(
    constants: Constants, *, lam: float, delta: float, printed: bool = False
) -> int:
    """Return the smallest n at which the risk bound is proved for this ``lam``.

    Parameters
    ----------
    constants, lam, delta, printed
        As for :func:`risk_bound`.
    """
    factor, power = _sample_factor(constants, delta, printed)
    return math.ceil(factor * _check_lam(constants, lam) ** -power)


def smallest_lam(
    constants: Constants, *, n: float, delta: float, printed: bool = False
) -> float:
    """Return the lower end of the theorem's range of λ at this ``n``.

    The range is empty if the result exceeds ``constants.covariance_norm``.

    Parameters
    ----------
    constants, n, delta, printed
        As for :func:`risk_bound`.
    """
    factor, power = _sample_factor(constants, delta, printed)
    return (factor / positive_number(n, "n")) ** (1 / power)


def required_centers(
    constants: Constants,
    *,
    n: float,
    lam: float,
    delta: float,
    T: float = 1.0,
    printed: bool = False,
) -> int:
    """Return the number m of draws by ``T``-approximate scores that the theorem needs.

    Draws are with replacement, so the distinct centers can be far fewer.

    Parameters
    ----------
    constants, n, lam, delta, printed
        As for :func:`risk_bound`.
    T : float, default=1
        The largest factor by which a score may be off, either way.
    """
    n, T = within(n, "n", 1, math.inf), within(T, "T", 1, math.inf)
    factor, events = (144, 8) if printed else (19, 4)
    dimension = constants.Q * _check_lam(constants, lam) ** -constants.gamma
    return math.ceil(factor * T**2 * dimension * _log_over_delta(events * n, delta))


def risk_bound(
    constants: Constants, *, n: float, lam: float, delta: float, printed: bool = False
) -> float:
    """Bound the Nyström estimator's L² distance to f_H, under the test distribution.

    That is the square root of the excess risk. The bound holds with probability
    1 − ``delta`` when n is at least :func:`required_samples` and the number of draws
    at least :func:`required_centers`. The formula is evaluated whether or not they
    are, so that it can be drawn beside errors measured at any n.

    Parameters
    ----------
    constants : Constants
        The constants with which the problem meets the assumptions.
    n : float
        The number of training rows.
    lam : float
        The regularization parameter λ.
    delta : float
        The probability with which the statement may fail, between 0 and 1.
    printed : bool, default=False
        Whether to use the statement as the paper prints it, without corrections.

    Examples
    --------
    >>> from nystrom_iw.theory import make_finite_problem, required_samples, risk_bound
    >>> constants = make_finite_problem().constants(gamma=1 / 3)
    >>> n = required_samples(constants, lam=0.01, delta=0.05)
    >>> print(f"{n:.0e} rows: {risk_bound(constants, n=n, lam=0.01, delta=0.05):.1f}")
    3e+07 rows: 0.9
    """
    c, confidence = constants, _log_over_delta(8, delta)
    n, lam = positive_number(n, "n"), positive_number(lam, "lam")
    if printed:
        variance = c.sigma**2 / lam ** (c.gamma * (1 - c.q) + c.q)
        deviation = c.W / (n * math.sqrt(lam)) + math.sqrt(variance / n)
        return 64 * c.B * deviation * confidence + 43 * c.R * lam**c.r
    return 3 * c.M * _vector_deviation(c, n, lam) * confidence + 9 * c.R * lam**c.r


def polynomial_decay_bound(
    *, scale: float, decay: float, lam: float, printed: bool = False
) -> float:
    """Bound N(lam) when eigenvalue i = 1, 2, … is at most ``scale`` · i^(−decay).

    Parameters
    ----------
    scale, decay, lam : float
        The eigenvalues' factor, their exponent, which must exceed 1, and λ.
    printed : bool, default=False
        Whether to give the paper's bound, which can fail if ``scale`` is below 1.
    """
    scale, lam = positive_number(scale, "scale"), positive_number(lam, "lam")
    if positive_number(decay, "decay") <= 1:
        raise ValueError(f"decay must be greater than 1, got {decay!r}.")
    if printed:
        return scale * decay / (decay - 1) * lam ** (-1 / decay)
    angle = math.pi / decay
    return (scale / lam) ** (1 / decay) * angle / math.sin(angle)


def exponential_decay_bound(*, scale: float, decay: float, lam: float) -> float:
    """Bound N(lam) when eigenvalue i = 1, 2, … is at most ``scale`` · exp(−decay i).

    Parameters
    ----------
    scale, decay, lam : float
        The eigenvalues' factor, their rate of decay, and λ. All are positive.
    """
    ratio = positive_number(scale, "scale") / positive_number(lam, "lam")
    return math.log1p(ratio) / positive_number(decay, "decay")
