"""The average of the candidates, as one function."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import Ridge

from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._candidates import Candidate, Subspace
from nystrom_iw.shift.fit._evidence import SHAPES
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._sample import Sample, ValidationSet
from nystrom_iw.shift.fit._shares import share_out
from nystrom_iw.shift.tables._scaling import Scaling, scale


class Term(NamedTuple):
    """One kernel expansion with a linear trend. The fit is a sum of these."""

    kernel: Kernel
    compress: bool
    stretch: np.ndarray
    centers: np.ndarray
    coef: np.ndarray
    slopes: np.ndarray
    intercept: np.ndarray


class Choice(NamedTuple):
    """A candidate as the report lists it, at its best λ."""

    kernel: str
    gamma: float
    power: float
    lam: float
    n_centers: int
    error: float
    share: float


class Average(NamedTuple):
    """The fitted function, in the user's unit of the labels."""

    terms: list[Term]
    #: The lowest and highest prediction, of shape (2, targets).
    limits: np.ndarray
    #: Held-out, on the scored rows, and in the unit that the stages work on.
    residuals: np.ndarray
    #: The candidates, by falling share.
    choices: list[Choice]
    #: Each feature's share of the gammas.
    relevance: np.ndarray
    #: The kernel of the largest share, and its typical λ in the average.
    family: Family
    lam: float


def _describe(
    candidate: Candidate, share: float, weights: np.ndarray, units: np.ndarray
) -> Choice:
    family, basis, lams = candidate.subspace
    best, unit = candidate.residuals[:, candidate.errors.argmin()], float(units.max())
    with np.errstate(invalid="ignore"):
        error = float(np.mean(weights @ best**2 * (units / unit) ** 2))
    return Choice(
        kernel=family.shape,
        gamma=float(family.gammas.mean()),
        power=float(candidate.power),
        lam=float(lams[candidate.safest]),
        n_centers=len(basis.centers),
        error=unit * unit * error,
        share=float(share),
    )


def _mix(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Add up over λ, with ``shares`` by λ and column. Unused values may be infinite."""
    used = shares.any(axis=1)
    return np.einsum("ilt,lt->it", values[:, used], shares[used])


def _column_shares(
    validation: ValidationSet, candidates: Sequence[Candidate]
) -> np.ndarray:
    """Return the shares, of shape (candidates, lams, targets).

    A noisy column needs another λ than a precise one, so a few columns choose alone.
    """
    width = validation.sample.y.shape[1]
    if not 1 < width <= tuned.OWN_CHOICES:
        return np.repeat(share_out(validation, candidates)[:, :, None], width, axis=2)
    shares = []
    for j in range(width):
        parts = [c.residuals[:, :, [j]] for c in candidates]
        alone = [
            c._replace(residuals=part, errors=validation.weights @ part[:, :, 0] ** 2)
            for c, part in zip(candidates, parts, strict=True)
        ]
        shares.append(share_out(validation, alone))
    return np.stack(shares, axis=2)


def _term(subspace: Subspace, solution: np.ndarray) -> Term:
    """Split a solution into its kernel expansion and its trend."""
    family, coef = subspace.family, solution[:-1]
    curved, straight = np.hsplit(subspace.basis.centers, [len(family.gammas)])
    kernel, (stretch, slope) = SHAPES[family.shape], family.factors()
    slopes = np.zeros((curved.shape[1], coef.shape[1]))
    if family.trend:
        slopes = (straight * slope).T @ coef
    return Term(kernel, family.compress, stretch, curved, coef, slopes, solution[-1])


def _limits(sample: Sample, X_target: np.ndarray) -> np.ndarray:
    """Return limits one range past the labels, and past a linear fit on the target.

    They bind only where a Gaussian's expansion runs wild.
    """
    ours, theirs = (scale(X, sample.scaling) for X in (sample.X, X_target))
    trend = Ridge().fit(ours, sample.y).predict(theirs).reshape(len(theirs), -1)
    seen = np.vstack([sample.y, trend])
    return np.array([2 * seen.min(0) - seen.max(0), 2 * seen.max(0) - seen.min(0)])


def average_candidates(
    validation: ValidationSet,
    candidates: Sequence[Candidate],
    X_target: np.ndarray,
    units: np.ndarray,
) -> Average:
    """Average the candidates, whose labels were divided by ``units``."""
    pairs = list(zip(candidates, _column_shares(validation, candidates), strict=True))
    used, terms = [(c, shares) for c, shares in pairs if shares.any()], []
    for _, group in groupby(used, key=lambda pair: id(pair[0].subspace)):
        alike = list(group)
        solution = np.sum([_mix(c.solutions, shares) for c, shares in alike], axis=0)
        terms.append(_term(alike[0][0].subspace, units * solution))
    choices = [
        _describe(c, s.sum(axis=0).mean(), validation.weights, units) for c, s in pairs
    ]
    leader, by_lam = max(pairs, key=lambda pair: pair[1].sum())
    log_lam = np.average(np.log(leader.subspace.lams), weights=by_lam.sum(axis=1))
    gammas = [c.subspace.family.gammas for c in candidates]
    relevances = [each / (each.sum() or 1) for each in gammas]
    return Average(
        terms=terms,
        limits=units * _limits(validation.sample, X_target),
        residuals=np.sum([_mix(c.residuals, shares) for c, shares in used], axis=0),
        choices=sorted(choices, key=lambda choice: -choice.share),
        relevance=np.dot([choice.share for choice in choices], relevances),
        family=leader.subspace.family,
        lam=float(np.exp(log_lam)),
    )


def evaluate_terms(
    X: np.ndarray, scaling: Scaling, terms: Sequence[Term]
) -> np.ndarray:
    """Return the sum of the terms' values, of shape (n, targets)."""
    values = np.zeros((len(X), len(terms[0].intercept)))
    for rows in row_blocks(len(X), rows_per_block(X.shape[1], entries=2**20)):
        for term in terms:
            curved = scale(X[rows], scaling, compress=term.compress) * term.stretch
            expansion = Expansion(term.centers, term.coef, term.intercept)
            values[rows] += evaluate(curved, term.kernel, expansion)
            values[rows] += scale(X[rows], scaling) @ term.slopes
    return values
