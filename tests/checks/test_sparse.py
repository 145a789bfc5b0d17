"""Sparse rows give the results of the same rows made dense."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import clone
from sklearn.linear_model import LogisticRegression
from sklearn.utils import get_tags

from nystrom_iw import (
    ClassifierRatio,
    NystromKRR,
    NystromKRRCV,
    RuLSIF,
    WeightedKRR,
    leverage_scores,
)
from nystrom_iw.runtime import _memory

rng = np.random.default_rng(0)
X, X_new = rng.normal(size=(2, 50, 4)) * (rng.random((2, 50, 4)) < 0.6)
y = np.sin(X[:, 0]) + X[:, 1]
FORMATS = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
MODELS = [
    WeightedKRR(),
    NystromKRR(n_centers=20, random_state=0),
    NystromKRRCV(random_state=0),
    RuLSIF(random_state=0),
    ClassifierRatio(classifier=LogisticRegression()),
]


def frame(rows):
    return pd.DataFrame(rows).astype(pd.SparseDtype(float, 0))


def mixed_frame(rows):
    return pd.DataFrame(rows).astype({1: pd.SparseDtype(float, rows[0, 1])})


def fit(model, rows, target):
    if hasattr(model, "score"):
        return clone(model).fit(rows, y)
    return clone(model).fit(rows, X_target=target)


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_of_scipy(name, kind):
    convert = getattr(sparse, f"{name}_{kind}")
    model = NystromKRR(centers=convert(X[:9])).fit(convert(X), y)
    dense = NystromKRR(centers=X[:9]).fit(X, y)
    assert_allclose(model.predict(convert(X_new)), dense.predict(X_new))
    assert model.score(convert(X), y) == pytest.approx(dense.score(X, y))
    assert_allclose(leverage_scores(convert(X), lam=0.1), leverage_scores(X, lam=0.1))


@pytest.mark.parametrize("convert", [sparse.csc_array, frame, mixed_frame])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_estimator(model, convert):
    actual = fit(model, convert(X), convert(X_new)).predict(convert(X_new))
    assert_allclose(actual, fit(model, X, X_new).predict(X_new), atol=1e-8)
    assert get_tags(model).input_tags.sparse


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float32])
def test_indicator_columns(dtype):
    flags = (X > 0).astype(dtype)
    expected = WeightedKRR().fit(flags, y).predict(flags)
    columns = pd.DataFrame(flags).apply(pd.arrays.SparseArray)
    for rows in sparse.csr_array(flags), columns:
        assert_allclose(WeightedKRR().fit(rows, y).predict(rows), expected)


@pytest.mark.parametrize("model", [MODELS[0], *MODELS[3:]], ids=repr)
def test_predictions_never_hold_the_dense_table(model):
    def widen(rows):
        return np.pad(rows, [(0, 0), (0, 996)])

    model = fit(model, widen(X), widen(X_new))
    long = sparse.vstack([sparse.csr_array(widen(X_new))] * 600)
    tracemalloc.start()
    values = model.predict(long)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * np.prod(long.shape) / 2
    assert_allclose(values, np.tile(model.predict(widen(X_new)), 600), atol=1e-9)


def test_a_table_too_large_to_make_dense_is_refused(monkeypatch):
    monkeypatch.setattr(_memory, "available_bytes", lambda: 10**9)
    rows = sparse.eye(100_000, 50_000, format="csr")
    with pytest.raises(MemoryError, match=r"sparse X.*100,000 rows.*80\.0 GB.*SVD"):
        NystromKRR().fit(rows, np.ones(100_000))


def test_a_gap_is_named_by_its_row_in_the_whole_table():
    model = WeightedKRR().fit(np.eye(2, 2000), [0, 1])
    rows = sparse.coo_array(([np.nan], ([4500], [7])), shape=(5000, 2000))
    with pytest.raises(ValueError, match="^X contains NaN in column 7, row 4500"):
        model.predict(rows)


@pytest.mark.parametrize("rows", [X[:0], X[:, :3], X + 1j])
def test_bad_sparse_rows(rows):
    with pytest.raises(ValueError, match="^X "):
        WeightedKRR().fit(X, y).predict(sparse.csr_array(rows))
