"""Labels and weights of other rows are named, and renumbered ones are not."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import train_test_split

from nystrom_iw import WeightedKRR
from tests.shift.tables.cells import quick_fit, said

D = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
SOME, SHUFFLED = D[D.b > -0.5], D.sample(40, random_state=0)
DATED = D.set_axis(pd.date_range("2020", periods=60))
NAMED = D.set_axis([f"row {k}" for k in range(60)])


def reset(table):
    return table.reset_index(drop=True)


def split(X, y):
    return train_test_split(X, y, random_state=0)[::2]


CONFLICTS = {
    "other rows dropped": (D.drop(5), D.a.drop(50)),
    "the same, mirrored": (D.drop(50), D.a.drop(5)),
    "two splits": (SHUFFLED, D.a.sample(40, random_state=1)),
    "two halves": (SHUFFLED[:20], SHUFFLED.a[20:]),
    "sorted": (D, D.a.sort_values()),
    "dates": (DATED[1:], DATED.a[:-1]),
    "names": (NAMED.drop("row 3"), NAMED.a.drop("row 9")),
}
AGREEMENTS = {
    "split": split(SOME, SOME.a),
    "rows reset": (reset(SHUFFLED), SHUFFLED.a),
    "labels reset": (SHUFFLED, reset(SHUFFLED.a)),
    "rows reset, then split": split(reset(SOME), SOME.a),
    "labels reset, then split": split(SOME, reset(SOME.a)),
    "dates reset, then split": split(DATED, D.a),
    "stacked": (pd.concat([D[:30], reset(D[30:])]), D.a),
    "indexed by a key": (SOME.set_axis(pd.Index(-SOME.index, name="id")), SOME.a),
    "nullable": (SHUFFLED.set_axis(SHUFFLED.index.astype("Int64")), SHUFFLED.a),
}


@pytest.mark.parametrize("case", CONFLICTS | AGREEMENTS)
def test_only_an_index_of_other_rows_is_named(case):
    X, y = (CONFLICTS | AGREEMENTS)[case]
    warning = said(WeightedKRR().fit, X, y, sample_weight=y.abs())[1]
    for name in "y", "sample_weight":
        assert (f"{name}.loc[X.index]" in warning) == (case in CONFLICTS)


def test_each_argument_of_the_one_call_is_compared_with_its_own_table():
    X, y = CONFLICTS["other rows dropped"]
    model, warning = quick_fit(X, y, X, weights=y.abs(), target_weights=y.abs())
    assert "y.loc[X." in warning and " weights.loc[X." in warning
    assert "target_weights.loc[X_target.index]" in warning
    assert "y.loc[X.index]" in said(model.assess, X, y=y)[1]
