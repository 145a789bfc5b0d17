"""Find the rows of a table that are copies, exactly or after rounding."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from nystrom_iw.runtime._row_keys import number_sets, row_keys

#: Two precisions of one number differ by less than this share of it.
PRECISION = 2e-7
#: Rounding is taken to move a value by at most this many of its column's spreads.
_ROUNDING = 0.03 * 0.25 ** np.arange(9)
#: Neighbors are searched on at most this many columns, and first for this many rows.
_SEARCHED_COLUMNS, _PROBES = 10, 1000
#: The most neighbors that are looked at for each row.
_NEIGHBORS = 16


class Distinct(NamedTuple):
    """The first row of each set of copies, and each set's size and total weight."""

    rows: np.ndarray
    counts: np.ndarray
    weights: np.ndarray
    #: For each row of the table, the position of its set.
    sets: np.ndarray


def single(values: np.ndarray) -> np.ndarray:
    """Round fractions to single precision, so that both precisions compare equal."""
    with np.errstate(over="ignore"):
        return np.where(values % 1 == 0, values, values.astype(np.float32))


def _ids(table: np.ndarray) -> np.ndarray:
    return np.unique(row_keys(table), return_inverse=True)[1]


def _in_spreads(column: np.ndarray) -> np.ndarray:
    """Return a column divided by about its standard deviation."""
    sample = column[:: 1 + len(column) // 10_000].astype(np.float64)
    low, middle, high = np.quantile(sample, [0.16, 0.5, 0.84])
    spread = (high - low) / 2 or np.ptp(sample)
    if np.ptp(sample) <= PRECISION * abs(middle) and len(np.unique(sample)) <= 2:
        spread = abs(middle) if middle % 1 else 1  # A constant, in two precisions.
    with np.errstate(over="ignore"):
        scaled = (column - middle) / spread
    return np.clip(scaled, -1e100, 1e100, out=scaled)


def _near_sets(X: np.ndarray, y: np.ndarray, distinct: Any) -> np.ndarray | None:
    """Number the sets of ``distinct`` rows that differ only by rounding, if any do.

    By chance, four times the distance holds at least four times the pairs. Rounded
    copies show as a distance past which the number of pairs all but stops growing.
    """
    searched = [*X.T[:: -(-X.shape[1] // _SEARCHED_COLUMNS)], *y.T[:1]]
    points = np.column_stack([_in_spreads(column[distinct]) for column in searched])
    n = len(points)
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)

    def neighbors(rows: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        ranks = list(range(2, _NEIGHBORS + 2))
        return tree.query(rows, ranks, p=np.inf, distance_upper_bound=reach)

    distances = neighbors(points[:: -(-n // _PROBES)], 4 * _ROUNDING[0])[0]
    for reach in _ROUNDING:
        # In a crowd the count stops growing too, but only because it is capped.
        roomy = distances[distances[:, -1] >= 4 * reach]
        near, wider = np.sum(roomy < reach), np.sum(roomy < 4 * reach)
        if near >= max(10, 0.02 * len(distances), 0.7 * wider):
            break
    else:
        return None
    others = neighbors(points, reach)[1]
    rows, ranks = np.nonzero((others < n) & (others[:, -1:] == n))
    others = others[rows, ranks]
    for column in (*X.T, *y.T):
        values = _in_spreads(column[distinct])
        close = np.abs(values[rows] - values[others]) < 4 * _ROUNDING[0]
        rows, others = rows[close], others[close]
    links = coo_array((np.ones(len(rows)), (rows, others)), shape=(n, n))
    return connected_components(links, directed=False)[1]


def is_lattice(distinct: np.ndarray) -> bool:
    """Tell whether most of these sorted values lie one common step apart."""
    steps = np.diff(distinct)
    return bool(np.median(steps) < 1.01 * steps.min())


def collide_by_chance(distinct: np.ndarray) -> bool:
    """Tell whether the inputs take so few values that fresh draws would repeat."""
    cells = 1.0
    for column in distinct.T:
        values, counts = np.unique(column.astype(np.float64), return_counts=True)
        is_discrete = len(values) <= 20 or is_lattice(values)
        cells *= len(distinct) ** 2 / int(counts @ counts) if is_discrete else np.inf
        if cells > 20 * len(distinct):
            return False
    return True


def _sets_with_repeated_inputs(X: np.ndarray, y: np.ndarray) -> np.ndarray | None:
    inputs = _ids(X)
    pairs = row_keys(np.column_stack([inputs, y]))
    first, sets = number_sets(pairs)
    _, one_each, counts = np.unique(inputs, return_index=True, return_counts=True)
    differs = np.zeros(len(X), bool)
    for column in map(_in_spreads, y.T):
        differs |= np.abs(column - column[one_each][inputs]) > _ROUNDING[0]
    mixed, labels = np.count_nonzero(np.bincount(inputs, differs)), np.bincount(_ids(y))
    if is_discrete := collide_by_chance(X[one_each]):
        # Rare events tie in fresh draws too, so agreement counts only beyond chance.
        tie = labels @ labels / len(X) ** 2
        are_replicates = mixed + 1 > 0.1 * np.sum(1 - tie ** (counts - 1))
    else:
        are_replicates = mixed > 0.5 * np.count_nonzero(counts > 1)
    has_many_cells = y.size and len(counts) > max(len(X) / 10, 1)
    if are_replicates:
        # Equal labels among them are chance, unless labels hardly ever tie, or no row
        # stands alone.
        if len(labels) - 1 <= max(0.8 * len(first), 20):
            return sets if has_many_cells and np.bincount(sets).min() > 1 else None
    elif is_discrete:
        return sets if has_many_cells else None
    near = _near_sets(X, y, first)
    return sets if near is None else near[sets]


def merge_copies(
    X: np.ndarray, y: np.ndarray | None = None, weights: np.ndarray | None = None
) -> Distinct | None:
    """Return the distinct rows, if some are copies and two with weight remain.

    A copy that stays in the fit gives away the row left out. But equal rows are
    independent draws where equal inputs often have different labels, or where a few
    discrete inputs occur many times each.
    """
    labels = np.empty((len(X), 0)) if y is None else y.reshape(len(X), -1)
    if len(np.unique(row_keys(X))) == len(X):
        sets = _near_sets(X, labels, slice(None))
    else:
        sets = _sets_with_repeated_inputs(X, labels)
    if sets is None:
        return None
    first, sets = number_sets(sets)
    totals = np.bincount(sets, weights)
    if len(first) == len(X) or np.count_nonzero(totals) < 2:
        return None
    return Distinct(first, np.bincount(sets), totals, sets)
