"""The book's one figure style, and its recurring plots. Needs the ``plots`` extra."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.plots._sliders import slider_figure
from nystrom_iw.runtime._extras import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["COLORS", "slider_figure", "spread", "use_style"]

#: One color for each meaning, from the color-blind-safe palettes of Okabe and Ito and
#: of Paul Tol. "nystrom" and "rpcholesky" agree, since that is the default sampler.
COLORS = {
    "train": "#0072B2",
    "test": "#E69F00",
    "truth": "#000000",
    "theory": "#000000",
    "constant": "#999999",
    "unweighted": "#56B4E9",
    "weighted": "#D55E00",
    "nystrom": "#009E73",
    "tempered": "#AA4499",
    "bounded": "#117733",
    "unbounded": "#882255",
    "peer": "#666666",
    "uniform": "#999933",
    "leverage": "#332288",
    "bless": "#CC79A7",
    "rpcholesky": "#009E73",
}


def use_style() -> None:
    """Make Matplotlib draw in the book's style from here on."""
    matplotlib = import_extra("matplotlib", "plots")
    matplotlib.rcParams.update(
        {
            "figure.figsize": (7, 3.6),
            "figure.dpi": 130,
            "figure.constrained_layout.use": True,
            "font.size": 10,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            # Series with no fixed meaning take colors that COLORS does not use.
            "axes.prop_cycle": matplotlib.cycler(
                color=["#004488", "#BB5566", "#DDAA33", "#44AA99", "#663333"]
            ),
            "grid.alpha": 0.25,
            "legend.frameon": False,
            "legend.fontsize": 9,
            "lines.markersize": 4,
        }
    )


def spread(ax: "Axes", x: ArrayLike, repeats: ArrayLike, **style: Any) -> None:
    """Draw the median of ``repeats`` against ``x``, in a band from 10% to 90%.

    Parameters
    ----------
    ax : Matplotlib axes
        Where to draw.
    x, repeats : arrays of shape (k,) and (repeats, k)
        The horizontal positions, and the values that each repeat gave there.
    **style
        Options for Matplotlib's ``plot``.
    """
    x, repeats = np.asarray(x), np.asarray(repeats, dtype=np.float64)
    if repeats.ndim != 2 or repeats.shape[1] != len(x):
        raise ValueError(
            f"repeats must have shape (repeats, {len(x)}), got {repeats.shape}."
        )
    low, median, high = np.quantile(repeats, [0.1, 0.5, 0.9], axis=0)
    (line,) = ax.plot(x, median, **{"marker": "o", **style})
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
