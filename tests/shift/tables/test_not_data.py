"""Totals, blank rows, label codes and saved indexes are named, and nothing else."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from nystrom_iw.checks._columns import Column
from nystrom_iw.shift.tables._not_data import totals_rows
from tests.shift.tables.cells import quick_fit

rng = np.random.default_rng(0)
D = pd.DataFrame({"a": rng.uniform(0, 10, 300), "b": rng.normal(size=300)}).round(2)
D["y"] = (5 + np.sin(D.a) + rng.normal(0, 0.1, 300)).round(2)
S, T = D[:200], D[200:][["a", "b"]]
CLEAN, QUIET = quick_fit(S[["a", "b"]], S.y, T)


def fit_files(source, target, library=pd, **options):
    S, T = (library.read_csv(io.StringIO(text), **options) for text in (source, target))
    return quick_fit(S[[c for c in S.columns if c != "y"]], S["y"], T)


def text(table, end=""):
    return table.to_csv(index=False) + end


def totals(table):
    return ",".join(f"{v:.1f}" for v in table.sum()) + "\n"


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    ("source", "target", "words"),
    [
        (text(S, totals(S)), text(T), "Row 200 of X is the sum"),
        (text(S), text(T, totals(T)), "Row 100 of X_target is the sum"),
        (text(S, ",,\n" + totals(S)), text(T), "Row 201 of X is the sum"),
        (text(S, ",,\n" * 3), text(T), "X has 3 blank rows, from row 200"),
        (text(S), text(T, ",\n" * 30), "X_target has 30 blank rows, from row 100"),
    ],
    ids=["totals", "target's totals", "after a blank", "blank", "target's blank"],
)
def test_rows_that_are_not_data_are_named_and_left_out(source, target, words, library):
    model, warning = fit_files(source, target, library)
    assert words in warning and not QUIET
    assert_allclose(model.predict(T), CLEAN.predict(T), atol=1e-6)
    assert (
        len(model.weights_) == source.count("\n") - 1 and model.report_.n_target == 100
    )
    assert not model.weights_[200:].any() and model.weights_.mean() == pytest.approx(1)


def totals_of(table):
    return totals_rows([Column("number", values) for values in table.T])


@pytest.mark.parametrize("top", [1, 3, 10, 100])
def test_answers_on_signed_scales_are_no_totals(top):
    tables = np.random.default_rng(0).integers(-top, top + 1, (300, 60, 6))
    assert not any(totals_of(table).any() for table in tables)


@pytest.mark.parametrize(("place", "width"), [(200, 1), (0, 2), (70, 3)])
def test_true_totals_are_found_in_any_place(place, width):
    table = S.to_numpy()[:, :width]
    table = np.insert(table, place, table.sum(axis=0), axis=0)
    assert np.flatnonzero(totals_of(table)).tolist() == [place]


def test_a_missing_label_beside_blank_rows_is_named_by_its_own_row():
    rows = text(S).splitlines(keepends=True)
    with pytest.raises(ValueError, match="y contains NaN in row 11"):
        fit_files(
            "".join([*rows[:3], ",,\n", *rows[3:11], "1,2,\n", *rows[11:]]), text(T)
        )


@pytest.mark.parametrize(
    ("labels", "code", "count"),
    [
        (S.y, -999, 3),
        (S.y, 9999, 1),
        (S.y * 1e4, -99, 2),
        (S.y > 5, 9, 4),
        (S.y, 777, 5),
    ],
)
def test_a_code_among_the_labels_is_named(labels, code, count):
    y = np.array(labels, dtype=float)
    y[7 : 7 + count] = code
    assert f"y is {code} in {count} row" in quick_fit(S[["a", "b"]], y, T)[1]


@pytest.mark.parametrize(
    "y", [S.y * (S.b > 0), np.exp(3 * S.b), S.b > 2, S.a.round() - 1, S.a.round() % 10]
)
def test_zeros_long_tails_and_ordinary_nines_are_no_code(y):
    assert quick_fit(S[["a", "b"]], y, T)[1] == ""


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("target_has_it", [False, True])
def test_a_saved_index_is_named_and_ignored(library, target_has_it):
    by_label = S.sort_values("y").reset_index(drop=True)
    model, warning = fit_files(
        by_label.to_csv(), T.to_csv(index=target_has_it), library
    )
    assert "saved index" in warning
    assert model.report_.columns[0]["treatment"] == "a saved index, so ignored"
    clean = fit_files(text(by_label), text(T), library)[0]
    assert_allclose(model.predict(T), clean.predict(T), atol=1e-6)


def test_a_count_of_the_rows_under_another_name_is_named_if_the_labels_follow_it():
    for source, is_named in (S.sort_values("y"), True), (S, False):
        X = source[["a", "b"]].assign(no=range(1, 201))
        warning = quick_fit(X, source.y, T.assign(no=range(1, 101)))[1]
        assert ("'no' counts the rows" in warning) == is_named


@pytest.mark.parametrize(
    "options", [{"sep": ";"}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"sep": " "}]
)
def test_a_table_with_no_usable_column_is_refused_with_a_hint(options):
    table = pd.read_csv(io.StringIO(T.to_csv(index=False, **options)))
    for X in table, table.iloc[:, :-1]:  # The second has lost its label.
        with pytest.raises(ValueError, match="no usable column.*separator"):
            quick_fit(X, np.arange(100.0), X)
