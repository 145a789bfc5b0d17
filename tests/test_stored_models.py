"""Models saved by each release still work. Run this module to add this version's."""

import pickle
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone

import nystrom_iw as iw
from nystrom_iw import kernels

STORED = Path(__file__).with_name("stored")
RECORDS = {
    f"{path.stem}-{name}": record
    for path in sorted(STORED.glob("*.pickle"))
    for name, record in pickle.loads(path.read_bytes()).items()
}


def as_table(rows):
    """Rows are stored as plain lists, which no library's version can spoil."""
    if isinstance(rows, dict):
        return pd.DataFrame(rows).astype({"day": "datetime64[s]"})
    return rows


def other_answers(model, X):
    if isinstance(model, iw.CovariateShiftKRR):
        report = model.assess(X) if model._kept_ else model.report_
        return {
            "assessed": [report.target_mean, report.target_mean_error],
            "intervals": model.predict_interval(X).tolist(),
            "outside": model.is_outside(X).astype(int).tolist(),
            "mean": model.report_.target_mean,
            "mean's error": model.report_.target_mean_error,
        }
    return {"leftover": model.leftover_} if isinstance(model, iw.NystromKRR) else {}


@pytest.mark.parametrize("name", RECORDS)
def test_a_saved_model_opens_and_predicts_the_same(name):
    record = RECORDS[name]
    if "ClassifierRatio" in name and record["scikit-learn"] != sklearn.__version__:
        pytest.skip("scikit-learn does not keep its own pickles across versions")
    model = pickle.loads(record["model"])
    X = as_table(record["X"])
    np.testing.assert_allclose(model.predict(X), record["y"], atol=1e-8)
    found = other_answers(model, X) if "others" in record else {}
    for key, stored in record.get("others", {}).items():
        np.testing.assert_allclose(found[key], stored, atol=1e-8, err_msg=key)
    assert clone(model).get_params().keys() == model.get_params().keys()
    if "CovariateShiftKRR" in name:
        assert "60 source, 40 target" in str(model.report_)
        assert "60 source" in model.report_._repr_html_()
    if "CovariateShiftKRR" in name and name < "0.3":
        with pytest.raises(ValueError, match="To use assess, refit it"):
            model.assess(X)
    if name == "0.1.0-CovariateShiftKRR":
        for method in model.is_outside, model.predict_interval:
            with pytest.raises(ValueError, match="refit"):
                method(record["X"])
        for attribute in "target_mean", "target_mean_error":
            with pytest.raises(AttributeError, match="refit"):
                getattr(model.report_, attribute)
        assert asdict(model.report_)["n_target"] == 40


def test_this_version_has_its_file():
    assert f"{iw.__version__}-NystromKRR" in RECORDS


def fitted_models(X, y, X_new):
    weights, seed = np.exp(X[:, 0]), {"random_state": 0}
    for model in (
        iw.WeightedKRR(),
        iw.NystromKRR(n_centers=10, **seed),
        iw.NystromKRRCV(n_centers=10, **seed),
    ):
        yield type(model).__name__, model.fit(X, y, weights)
    for model in (
        iw.CovariateShiftKRR(n_centers=10, **seed),
        iw.RuLSIF(n_centers=10, **seed),
        iw.ClassifierRatio(**seed),
    ):
        yield type(model).__name__, model.fit(X, y, X_target=X_new)
    for name in "Laplacian", "Linear", "Matern", "PeriodicSpline", "Polynomial":
        model = iw.NystromKRR(kernel=getattr(kernels, name)(), n_centers=5, **seed)
        yield name, model.fit(X, np.c_[y, -y])
    yield "tol", iw.NystromKRR(n_centers=10, tol=0.01, **seed).fit(X, y, weights)


def raw_rows(x, rng):
    n = len(x)
    return {
        "x": np.where(np.arange(n) % 7, x, np.nan).tolist(),
        "color": rng.choice(["red", "green", "blue", None], n).tolist(),
        "name": [f"n{i}" for i in rng.permutation(n) % 35],
        "day": [
            str(np.datetime64("2020-01-01") + i) for i in rng.integers(900, size=n)
        ],
    }


def written(rows):
    """Return the rows as a list of dicts, with each kind of value as text."""
    return [
        {
            "price": f"{1000 * x:,.2f} €".replace("nan €", "?"),
            "when": f"{day[8:]}/{day[5:7]}/{day[:4]} 12:30 +01:00",
            "band": f"{k % 6}0-{k % 6}9",
            "took": f"{10 + k % 45}:{7 * k % 60:02}",
            "account": f"0{1234567 + 30011 * (k % 29)}",
        }
        for k, (x, day) in enumerate(zip(rows["x"], rows["day"], strict=True))
    ]


def record_of(model, rows):
    return {
        "model": pickle.dumps(model, protocol=4),
        "X": rows,
        "y": model.predict(as_table(rows)).tolist(),
        "others": other_answers(model, as_table(rows)),
        "scikit-learn": sklearn.__version__,
    }


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    X, X_new = rng.normal(size=(60, 1)), rng.normal(0.7, 0.6, (40, 1))
    y = np.sin(2 * X[:, 0]) + rng.normal(0, 0.1, 60)
    records = {
        name: record_of(model, X_new[:8].tolist())
        for name, model in fitted_models(X, y, X_new)
    }
    source, target = (raw_rows(rows[:, 0], rng) for rows in (X, X_new))
    raw = iw.CovariateShiftKRR(n_centers=10, random_state=0).fit(
        as_table(source),
        y + as_table(source)["color"].eq("red"),
        X_target=as_table(target),
    )
    target["color"][0], target["x"][1] = "mauve", 50.0
    records["CovariateShiftKRR on a raw table"] = record_of(raw, target)
    answers = iw.CovariateShiftKRR(n_centers=10, random_state=0).fit(
        written(source),
        y > 0,
        X_target=written(target),
        groups=np.arange(60) % 12,
        target_weights=np.exp(X_new[:, 0]),
    )
    records["CovariateShiftKRR on text"] = record_of(answers, written(target))
    with (STORED / f"{iw.__version__}.pickle").open("xb") as file:  # Never replaced.
        pickle.dump(records, file, protocol=4)
