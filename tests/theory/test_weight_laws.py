"""The weight laws against quadrature, and their samplers against their densities."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid, quad

from nystrom_iw.theory import (
    LogNormalWeights,
    LogWeights,
    PowerWeights,
    StepWeights,
)

INSIDE = [
    StepWeights(height=1),
    StepWeights(height=30, share=0.1),
    LogWeights(slope=0.01),
    LogWeights(slope=3),
    LogWeights(slope=100),
]
OUTSIDE = [LogNormalWeights(shift=1), PowerWeights(exponent=0.8), PowerWeights()]


def moment(law, power):
    """Return the test mean of w ** power, integrating over log(1/u)."""

    def integrand(depth):
        return math.exp(power * math.log(law(math.exp(-depth))) - depth)

    return quad(integrand, 0, 300, points=[math.log(10), 10, 50], limit=200)[0]


@pytest.mark.parametrize("law", INSIDE + OUTSIDE, ids=repr)
def test_training_density_has_mass_one_and_the_stated_second_moment(law):
    assert moment(law, -1) == pytest.approx(1, rel=1e-6)
    expected = moment(law, 1) if moment(law, 1) < 1e100 else math.inf
    assert law.second_moment == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("law", INSIDE[1:2] + INSIDE[3:] + OUTSIDE, ids=repr)
def test_positions_follow_the_training_density(law):
    grid = np.linspace(0, 1 - 1e-6, 200_001)
    levels = cumulative_trapezoid(1 / law(grid), grid, initial=0)
    u = law._draw(20_000, np.random.default_rng(0))
    assert stats.kstest(np.interp(u, grid, levels), "uniform").pvalue > 1e-4
    assert stats.kstest(u, "uniform").pvalue < 1e-4


@pytest.mark.parametrize("law", INSIDE, ids=repr)
def test_moment_constants_are_valid_and_tight_at_the_second_moment(law):
    q, W, sigma = law._moment_constants()
    assert (q == 0) == math.isfinite(law.sup)
    for p in range(2, 12):
        left = law.sup ** (p - 1) if q == 0 else moment(law, p - 1)
        share = left / (math.factorial(p) / 2 * W ** (p - 2) * sigma**2)
        assert share < 1 + 1e-6 and (p > 2 or share > 1 - 1e-6)


@pytest.mark.parametrize("law", OUTSIDE, ids=repr)
def test_laws_outside_the_assumption_have_no_constants(law):
    assert law.sup == math.inf
    with pytest.raises(ValueError, match="breaks the moment assumption"):
        law._moment_constants()


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (StepWeights, "height", 0.5),
        (StepWeights, "height", math.inf),
        (StepWeights, "share", 1),
        (StepWeights, "share", 0),
        (LogWeights, "slope", 0),
        (LogNormalWeights, "shift", 5),
        (PowerWeights, "exponent", "2"),
    ],
)
def test_bad_options_are_refused(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        kind(**{name: value})


@pytest.mark.parametrize("u", [-0.1, 1.1, math.nan])
def test_positions_outside_the_interval_are_refused(u):
    with pytest.raises(ValueError, match="^u must"):
        StepWeights()([0.5, u])
