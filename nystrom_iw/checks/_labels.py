"""What comes with each row of X: its labels, its weight and its group."""

from typing import Any

import numpy as np

from nystrom_iw.checks._arrays import check_numbers, check_shape
from nystrom_iw.checks._columns import from_cells
from nystrom_iw.checks._frames import naming_column, read_column, to_numpy


def require_rows(shape: tuple[int, ...], name: str, n_rows: int, max_ndim: int) -> None:
    """Refuse ``y`` or weights that do not have one entry for each row."""
    table = "the target" if name.startswith("target_") else "X"
    if not 1 <= len(shape) <= max_ndim or shape[0] != n_rows:
        raise ValueError(
            f"{name} must have one entry for each of the {n_rows} rows of {table}, but "
            f"has shape {shape}."
        )


def check_targets(y: Any, n_rows: int, *, start: int | None = None) -> np.ndarray:
    """Return ``y`` as float64, of shape (n,) or (n, targets)."""
    if y is None:  # In the words that scikit-learn's checks expect.
        raise ValueError("fit requires y to be passed, but the target y is None.")
    array = check_numbers(y, "y", matrix=False, min_rows=0, start=start)
    require_rows(array.shape, "y", n_rows, max_ndim=2)
    return array.astype(np.float64, copy=False)


def require_some_weight(weights: np.ndarray, name: str) -> None:
    """Refuse weights that are all zero."""
    if not weights.any():
        raise ValueError(f"{name} is zero for every row; one must be positive.")


def check_weights(
    values: Any,
    name: str,
    n_rows: int | None = None,
    *,
    allow_all_zero: bool = False,
    start: int | None = None,
) -> np.ndarray:
    """Return a float64 vector of finite weights that are not negative.

    ``start`` is the number of the first row, when ``values`` is a chunk.
    """
    min_rows = 0 if allow_all_zero else 1
    weights = check_numbers(values, name, matrix=False, min_rows=min_rows, start=start)
    if n_rows is not None:
        require_rows(weights.shape, name, n_rows, max_ndim=1)
    elif weights.ndim != 1:
        raise ValueError(
            f"{name} must have one entry for each row, but has shape {weights.shape}."
        )
    if weights.min(initial=0) < 0:
        row = weights.argmin()
        raise ValueError(
            f"{name} must not be negative, but is {weights[row]:g} in row "
            f"{(start or 0) + row}."
        )
    if not allow_all_zero:
        require_some_weight(weights, name)
    return weights.astype(np.float64, copy=False)


def check_mass(sample_weight: Any, n_rows: int, *, normalize: bool) -> np.ndarray:
    """Return the weights divided by n, self-normalized first if ``normalize``."""
    if sample_weight is None:
        return np.full(n_rows, 1 / n_rows)
    weights = check_weights(sample_weight, "sample_weight", n_rows)
    if not normalize:
        return weights / n_rows
    mass = weights / weights.max()  # First, so that the sum cannot overflow.
    mass /= mass.sum()
    return mass


def read_groups(groups: Any, n_rows: int, name: str = "groups") -> np.ndarray:
    """Return each row's label. As with categories, 1, 1.0 and "1" are one label."""
    groups = check_shape(groups, name, matrix=False, min_rows=0)
    labels = to_numpy(groups)
    require_rows(labels.shape, name, n_rows, max_ndim=1)
    with naming_column(name):
        column = read_column(groups)
    if len(gaps := np.flatnonzero(np.isnan(column.values))):
        raise ValueError(
            f"{name} is missing in row {gaps[0]}, and in {len(gaps):,} in all. Give "
            "each such row its group, or a new label of its own, or drop it."
        )
    if labels.dtype == object and len(set(map(type, labels))) > 1:
        names = from_cells(list(labels), declared=True)
        return np.array(names.levels)[names.values.astype(np.intp)]
    return labels + 0.0 if labels.dtype.kind == "f" else labels  # So -0.0 is 0.0.


def check_groups(groups: Any, n_rows: int) -> np.ndarray | None:
    """Return each row's group as an integer."""
    if groups is None:
        return None
    labels = read_groups(groups, n_rows)
    distinct, codes = np.unique(labels.astype(str), return_inverse=True)
    if len(distinct) < 2:
        raise ValueError("groups must hold at least two different labels.")
    return codes
