"""The Clausen series Σ_{j ≥ 1} cos(2πjt) / j^s behind the periodic spline kernel.

Summed as written it converges like j^(1−s). The real part of the polylogarithm's
expansion at 1 is a power series in t² that gains a factor of 4 with each term on
[0, ½], plus one singular term in t^(s−1).
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import digamma, gammaln, xlogy, zeta

# Near an odd s two terms have poles that cancel. Within this distance, rounding s
# costs no more accuracy than the cancellation would: about 1e-8 at the worst.
_ODD_TOLERANCE = 1e-8


@lru_cache(maxsize=64)
def _expansion(s: float) -> tuple[list[float], float]:
    """Return the coefficients of t^0, t^2, … and the factor of the singular term."""
    size = math.exp((s - 1) * math.log(2 * math.pi) - gammaln(s))
    is_odd = s % 2 == 1
    coefficients = []
    for k in range(28):
        regular = digamma(s) - digamma(1) if s - 2 * k == 1 else zeta(s - 2 * k)
        power = (-4 * math.pi**2) ** k / math.factorial(2 * k)
        coefficients.append(float(regular * power))
    while abs(coefficients[-1]) * 0.25 ** (len(coefficients) - 1) < 1e-17:
        coefficients.pop()
    if is_odd:
        return coefficients, -((-1) ** int(s // 2)) * size
    odd = 2 * math.floor(s / 2) + 1
    cosine = -((-1) ** (odd // 2)) * math.sin(math.pi * (s - odd) / 2)
    return coefficients, math.pi * size / (2 * cosine)


def _horner(coefficients: list[float], x: np.ndarray) -> np.ndarray:
    """Evaluate a polynomial of degree 1 or more, with one new array in all."""
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total


def cosine_series(s: float, t: np.ndarray) -> np.ndarray:
    """Return Σ_{j ≥ 1} cos(2πjt) / j^s for s > 1 and t in [0, ½]."""
    if s > 2 and abs(s % 2 - 1) < _ODD_TOLERANCE:
        s = round(s)
    coefficients, factor = _expansion(float(s))
    if s == 2:  # A plain quadratic, which takes less than half the time this way.
        return _horner([coefficients[0], factor, coefficients[1]], t)
    total = _horner(coefficients, t * t)
    singular = t * t * t if s == 4 else t ** (s - 1)
    if s % 2 == 1:
        singular = xlogy(singular, 2 * math.pi * t)
    singular *= factor
    total += singular
    return total
