"""Measure how fast the excess risk falls with the number of training rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from nystrom_iw.checks._options import RandomStateLike, check_flag, check_rng
from nystrom_iw.core.centers._samplers import SAMPLERS
from nystrom_iw.core.centers._selection import choose_centers
from nystrom_iw.estimators._base import KernelRegressor
from nystrom_iw.estimators._nystrom import NystromKRR
from nystrom_iw.estimators._weighted import WeightedKRR
from nystrom_iw.runtime._pool import draw_seed
from nystrom_iw.runtime._scalars import positive_integer, positive_number
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.theory._condense import condense
from nystrom_iw.theory._power_law import PowerLaw, fit_power_law
from nystrom_iw.theory._spline import SplineProblem
from nystrom_iw.theory._spline_misspecified import Reweighting, reweighted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Draws of the labels' noise for each draw of the inputs. One fit serves them all.
_LABEL_DRAWS = 8
#: With more rows than this for each center, it pays to condense them first.
_CONDENSED_ABOVE = 10
_CENTERS = ("scores", "all", *SAMPLERS)


@dataclass(frozen=True, eq=False)
class RateStudy:
    """The result of :func:`rate_study`. Printing it shows a table and the slope.

    Attributes
    ----------
    sizes, lams, n_centers : ndarray of shape (k,)
        The numbers of rows n, and λ and the number of centers drawn at each.
    risks : list of k arrays, each of shape (repeats, 8)
        The excess risks, by draw of the inputs and by draw of the labels' noise.
    exponent : float
        The slope −2r / (2r + γ) that the paper predicts for bounded weights.
    """

    sizes: np.ndarray
    lams: np.ndarray
    n_centers: np.ndarray
    risks: list[np.ndarray] = field(repr=False)
    exponent: float

    @property
    def typical(self) -> np.ndarray:
        """The geometric mean of the risks at each size."""
        return np.exp([np.log(risks).mean() for risks in self.risks])

    @cached_property
    def fit(self) -> PowerLaw:
        """The power law through :attr:`typical`, with its slope's interval."""
        if len(self.sizes) < 2:
            raise ValueError("A slope needs a study with two or more sizes.")
        return fit_power_law(self.sizes, self.risks)

    def __str__(self) -> str:
        lines = [f"{'n':>9} {'lam':>9} {'centers':>8} {'repeats':>8} {'risk':>9}"]
        columns = self.sizes, self.lams, self.n_centers, self.risks, self.typical
        for n, lam, m, risks, risk in zip(*columns, strict=True):
            lines.append(f"{n:9,} {lam:9.1e} {m:8,} {len(risks):8} {risk:9.1e}")
        if len(self.sizes) > 1:
            lines.append(f"slope {self.fit}, against {self.exponent:.2f} in theory")
        return "\n".join(lines)

    def plot(self, ax: "Axes", *, label: str = "slope", **style: Any) -> None:
        """Draw :attr:`typical` on log axes, in a band from 10% to 90% of the risks.

        The legend's entry is ``label`` and the slope. ``style`` goes to Matplotlib.
        """
        label = f"{label}: {self.fit}" if len(self.sizes) > 1 else label
        style = {"marker": "o", "label": label.replace("-", "−"), **style}
        (line,) = ax.loglog(self.sizes, self.typical, **style)
        band = np.transpose([np.quantile(risks, [0.1, 0.9]) for risks in self.risks])
        ax.fill_between(self.sizes, *band, color=line.get_color(), alpha=0.18, lw=0)
        ax.set(xlabel="training rows $n$", ylabel="excess risk")

    def plot_theory(self, ax: "Axes", slope: float | None = None, **style: Any) -> None:
        """Draw a line from the first point, by default of slope ``exponent``."""
        slope = self.exponent if slope is None else slope
        label = f"theory: {slope:.2f}".replace("-", "−")
        style = {"color": "black", "ls": "--", "lw": 1, "label": label, **style}
        line = self.typical[0] * (self.sizes / self.sizes[0]) ** slope
        ax.loglog(self.sizes, line, **style)


def _counts(values: Any, name: str) -> list[int]:
    entries = np.atleast_1d(np.asarray(values, dtype=object))
    if entries.ndim != 1 or not entries.size:
        raise ValueError(f"{name} must be a list of integers, got {values!r}.")
    return [positive_integer(entry, f"Each of {name}") for entry in entries]


def _repeats(repeats: Any, sizes: list[int]) -> list[int]:
    """Return the number of repeats at each size."""
    if repeats is None:
        return [min(max(round(1000 / math.sqrt(n)), 4), 32) for n in sizes]
    counts = _counts(repeats, "repeats")
    if len(counts) not in (1, len(sizes)) or min(counts) < 2:
        raise ValueError(
            f"repeats must be at least 2, as one integer or one for each of the "
            f"{len(sizes)} sizes, got {repeats!r}."
        )
    return counts * (len(sizes) // len(counts))


def _schedules(
    problem: SplineProblem, n: int, lam: Any, n_centers: Any
) -> tuple[float, int]:
    """Return λ and m at n rows, from a function, a number or the corollary."""
    if lam is None:
        largest = problem.law.sup if math.isfinite(problem.law.sup) else 4
        lam = 0.3 * (largest / n) ** (1 / (2 * problem.r + problem.gamma))
    lam = positive_number(lam(n) if callable(lam) else lam, "lam")
    if n_centers is None:
        n_centers = max(
            math.ceil(problem.effective_dimension(lam) * math.log(n) / 4), 1
        )
    m = n_centers(n) if callable(n_centers) else n_centers
    return lam, positive_integer(m, "n_centers")


def _fit(
    problem: SplineProblem,
    n: int,
    lam: float,
    m: int,
    centers: Any,
    reweight: Reweighting | None,
    rng: np.random.Generator,
) -> KernelRegressor:
    """Fit the paper's estimator to a fresh sample."""
    X, y, w = problem.sample(n, n_labels=_LABEL_DRAWS, random_state=rng)
    v = w if reweight is None else reweighted(reweight, X, w)
    kernel = problem.kernel
    form: dict[str, Any] = {"fit_intercept": False, "normalize_weights": False}
    if centers == "all":
        return WeightedKRR(kernel=kernel, lam=lam, **form).fit(X, y, v)
    mass = v / n
    if centers == "scores":
        # Where the reweighted density is p = v / w, a row sees the ridge λ / p, so
        # its score is about (v / n) N(λ / p) / p.
        blend = mass**problem.gamma * (w / n) ** (1 - problem.gamma)
        scores = np.minimum(blend * problem.effective_dimension(lam), 1)
        centers = X[rng.choice(n, m, p=scores / scores.sum())]
    else:
        table = ArrayTable(X, y, mass)
        chosen = choose_centers(
            table, kernel, centers=centers, n_centers=m, lam=lam, rng=rng
        ).basis
        centers = chosen.centers[np.argsort(chosen.positions)]
    if kernel.decay in (2, 4) and n > _CONDENSED_ABOVE * m:
        x, y, mass = condense(X[:, 0], y, mass, centers[:, 0], int(kernel.decay))
        X, v = x[:, None], len(x) * mass
    return NystromKRR(kernel=kernel, lam=lam, centers=centers, **form).fit(X, y, v)


def rate_study(
    problem: SplineProblem,
    *,
    sizes: ArrayLike = (1_000, 3_000, 10_000, 30_000, 100_000),
    repeats: ArrayLike | None = None,
    lam: float | Callable[[int], float] | None = None,
    n_centers: int | Callable[[int], int] | None = None,
    centers: str = "scores",
    reweight: Reweighting | None = None,
    random_state: RandomStateLike = 0,
    verbose: bool = False,
) -> RateStudy:
    """Fit the paper's estimator at several sizes, and measure its rate.

    The fits have no intercept, and take the weights as they are. For γ = ½ and ¼ the
    rows between neighboring centers are first condensed into a few that give the same
    fit, and the defaults run in a second or two. For other γ the time grows with
    the square of N(λ).

    Parameters
    ----------
    problem : SplineProblem
        What to draw from, and how to compute the excess risk.
    sizes : list of int
        The numbers of training rows n, in rising order. A slope needs two or more.
    repeats : int or list of int, optional
        The draws of the inputs at each size. By default 1000 / √n, within 4 and 32.
        Each is fitted with eight draws of the labels' noise.
    lam : float or function of n, optional
        The regularization parameter. By default 0.3 (‖w‖∞ / n)^(1 / (2r + γ)).
        Unbounded weights get the value for the default problem's ‖w‖∞ = 4.
    n_centers : int or function of n, optional
        The number of centers to draw. By default N(λ) log(n) / 4.
    centers : str, default="scores"
        ``"scores"`` draws rows with replacement in proportion to min(wᵢ N(λ) / n, 1),
        their weighted leverage scores with Σ in place of its estimate, at no cost.
        For other weights v, wᵢ becomes vᵢ^γ wᵢ^(1 − γ), which approximates theirs.
        ``"all"`` is the full estimator. Any sampler of ``NystromKRR`` works too.
    reweight : function, optional
        ``reweight(X, w)`` returns the weights to fit with in place of the true ``w``.
    random_state : int, Generator or RandomState, default=0
        Studies of one problem with one integer seed see the same rows and labels at
        each size, whatever their other options.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    RateStudy
        The risks, their slope with a bootstrap interval, and plots of both.

    Examples
    --------
    >>> from nystrom_iw.theory import SplineProblem, rate_study
    >>> study = rate_study(SplineProblem(gamma=0.25))
    >>> study.exponent, round(study.fit.slope, 1)
    (-0.8, -0.8)
    """
    if not isinstance(problem, SplineProblem):
        raise ValueError(f"problem must be a SplineProblem, got {problem!r}.")
    if not isinstance(centers, str) or centers not in _CENTERS:
        raise ValueError(f"centers must be one of {_CENTERS}, got {centers!r}.")
    ns = _counts(sizes, "sizes")
    if np.any(np.diff(ns) <= 0):
        raise ValueError(f"sizes must be in rising order, got {sizes!r}.")
    counts, seed = _repeats(repeats, ns), draw_seed(check_rng(random_state))
    lams, ms = zip(*(_schedules(problem, n, lam, n_centers) for n in ns), strict=True)
    risks = [np.empty((count, _LABEL_DRAWS)) for count in counts]
    hidden = not check_flag(verbose, "verbose")
    with tqdm(total=int(np.dot(ns, counts)), unit=" rows", disable=hidden) as bar:
        for n, penalty, m, table in zip(ns, lams, ms, risks, strict=True):
            for repeat in range(len(table)):
                rng = np.random.default_rng([seed, n, repeat])
                model = _fit(problem, n, penalty, m, centers, reweight, rng)
                table[repeat] = problem.excess_risk(model)
                bar.update(n)
    return RateStudy(
        sizes=np.array(ns),
        lams=np.array(lams),
        n_centers=np.array(ns if centers == "all" else ms),
        risks=risks,
        exponent=-2 * problem.r / (2 * problem.r + problem.gamma),
    )
