"""The risks that a rate study measured, as a table and as plots."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nystrom_iw.theory._power_law import PowerLaw, fit_power_law

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class RateStudy:
    """The result of :func:`rate_study`. Printing it shows a table and the slope.

    Attributes
    ----------
    sizes, lams, n_centers : ndarray of shape (k,)
        The numbers of rows n, and λ and the number of centers drawn at each.
    risks : list of k arrays, each of shape (repeats, draws)
        The excess risks, by draw of the inputs and by draw of the labels' noise.
    exponent : float
        The slope −2r / (2r + γ) that the paper predicts for bounded weights, or NaN if
        the problem's r or γ is not known.
    theory : float or None
        The slope that a theorem gives for this very study, if one does.
    """

    sizes: np.ndarray
    lams: np.ndarray
    n_centers: np.ndarray
    risks: list[np.ndarray] = field(repr=False)
    exponent: float
    theory: float | None = None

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
            lines.append(f"slope {self.fit}")
            if self.theory is not None:
                lines[-1] += f", against {self.theory:.2f} in theory"
        return "\n".join(lines)

    def plot(self, ax: "Axes", *, label: str = "slope", **style: Any) -> None:
        """Draw :attr:`typical` on log axes, in a band from 10% to 90% of the risks.

        Parameters
        ----------
        ax : Matplotlib axes
            Where to draw.
        label : str, default="slope"
            The legend's entry, which the fitted slope follows.
        **style
            Options for Matplotlib's ``plot``.
        """
        label = f"{label}: {self.fit}" if len(self.sizes) > 1 else label
        style = {"marker": "o", "label": label.replace("-", "−"), **style}
        (line,) = ax.loglog(self.sizes, self.typical, **style)
        band = np.transpose([np.quantile(risks, [0.1, 0.9]) for risks in self.risks])
        ax.fill_between(self.sizes, *band, color=line.get_color(), alpha=0.18, lw=0)
        ax.set(xlabel="training rows $n$", ylabel="excess risk")

    def plot_theory(self, ax: "Axes", slope: float | None = None, **style: Any) -> None:
        """Draw a line from the first point, by default of slope ``theory``.

        Without one, it has the slope ``exponent`` and is labeled as a mere reference.

        Parameters
        ----------
        ax, **style
            As for :meth:`plot`.
        slope : float, optional
            Another slope to draw, as a reference.
        """
        slope = (self.theory or self.exponent) if slope is None else slope
        if math.isnan(slope):
            raise ValueError("No theorem gives this study a slope, so pass slope.")
        name = "theory" if slope == self.theory else "reference"
        label = f"{name}: {slope:.2f}".replace("-", "−")
        style = {"color": "black", "ls": "--", "lw": 1, "label": label, **style}
        line = self.typical[0] * (self.sizes / self.sizes[0]) ** slope
        ax.loglog(self.sizes, line, **style)
