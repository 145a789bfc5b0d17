"""A model that was fitted on an array takes a frame's columns by position."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from tests.shift.tables.cells import quick_fit, said

X = np.random.default_rng(0).normal(size=(60, 2))
FRAMES = {
    "numbered": lambda columns: pd.DataFrame(dict(enumerate(columns.values()))),
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "pyarrow": pa.table,
}


@pytest.mark.parametrize("library", FRAMES)
def test_every_method_takes_a_frame_after_a_fit_on_an_array(library):
    frame = FRAMES[library]({"a": X[:, 0], "b": X[:, 1]})
    model, _ = quick_fit(X, X[:, 0], frame)
    for answer in (
        model.predict,
        model.predict_interval,
        model.is_outside,
        lambda rows: model.score(rows, X[:, 0]),
        lambda rows: model.assess(rows).target_mean,
    ):
        assert_allclose(said(answer, frame)[0], answer(X))
    with pytest.raises(ValueError, match="1 features|columns of fit"):
        said(model.predict, FRAMES[library]({"a": X[:, 0]}))
