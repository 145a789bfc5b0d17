"""How many centers ``CovariateShiftKRR`` may use, and the one fit that gets many."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._pool import draw_pool, draw_seed
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._candidates import (
    Candidate,
    choose_subspace,
    fit_candidate,
    gain,
)
from nystrom_iw.shift.fit._sample import ValidationSet


class Budget(NamedTuple):
    """The centers of every kernel, and the number that the leading one may grow to."""

    first: int
    most: int

    @property
    def screening(self) -> int:
        """The centers of every kernel, while only part of a long table is used."""
        return min(self.first, tuned.FIRST_CENTERS[0])


def center_budget(n_rows: int, n_centers: int | None) -> Budget:
    """Return the budget for this many rows. ``None`` stands for ``"auto"``."""
    if n_centers:
        return Budget(n_centers, n_centers)
    first = int(np.clip(tuned.CENTERS_PER_ROOT * n_rows**0.5, *tuned.FIRST_CENTERS))
    most = min(n_rows // tuned.ROWS_PER_CENTER, tuned.MOST_CENTERS)
    return Budget(first, most if most >= 1.5 * first else first)


def _gain_of_doubling(validation: ValidationSet, leader: Candidate, seed: int) -> float:
    """Return the share by which half as many centers would raise the error."""
    family, basis, lams = leader.subspace
    with cores_for_blocks():
        half = choose_subspace(
            validation.sample, family, len(basis.centers) // 2, lams, seed
        )
        return gain(fit_candidate(validation, half, leader.power), leader)


def grow(
    validation: ValidationSet,
    small: ValidationSet,
    leader: Candidate,
    budget: Budget,
    is_lam_free: bool,
    rng: np.random.Generator,
) -> Candidate | None:
    """Fit the ``leader`` of a ``small`` sample to all rows, if more centers will pay.

    A modest gain gets a modest effort: part of the budget, and a single λ, which needs
    no eigendecomposition.
    """
    (family, basis, lams), sample = leader.subspace, validation.sample
    if budget.most == budget.first or len(basis.centers) < 0.98 * budget.screening:
        return None  # There is no room, or some centers were idle already.
    doubling = _gain_of_doubling(small, leader, draw_seed(rng))
    if doubling <= tuned.SMALL_GAIN:
        return None
    m = budget.most
    if doubling <= tuned.LARGE_GAIN:
        m = int(tuned.MODEST_BUDGET * m)
        lams = lams[[leader.safest]]
        if is_lam_free:  # The same prior weighs less against more rows.
            lams *= len(small.sample.X) / len(sample.X)
    size = int(tuned.GROWN_POOL * m)
    pool = draw_pool(sample.X, 1 + sample.weights, size, draw_seed(rng)).rows
    with cores_for_blocks(m):
        subspace = choose_subspace(sample.take(pool), family, m, lams, draw_seed(rng))
        return fit_candidate(validation, subspace, leader.power)
