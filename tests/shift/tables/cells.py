"""Read one column of cells as ``fit`` does, or fit cheaply and keep the warnings."""

import warnings

import numpy as np
import pandas as pd

from nystrom_iw import CovariateShiftKRR
from nystrom_iw.checks._frames import read_column
from nystrom_iw.shift.tables._reading import read_pair


def column(cells):
    return read_column(pd.Series(cells, dtype=object) if type(cells) is list else cells)


def read(source, target=None, y=None):
    """The labels are noise unless given, and the target is the source."""
    y = np.random.default_rng(0).normal(size=len(source)) if y is None else y
    target = source if target is None else target
    return read_pair(column(source), column(target), "c", np.reshape(y, (-1, 1)))


def said(call, *args, **options):
    """Return a call's result, and the text of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*args, **options)
    return result, " ".join(str(each.message) for each in caught)


def quick_fit(X, y, T, **arguments):
    model = CovariateShiftKRR(gammas=0.3, powers=0, n_centers=40, random_state=0)
    arguments = {"weights": np.ones(len(y))} | arguments
    return said(model.fit, X, y, X_target=T, **arguments)
