"""A table with every kind of column, its other forms, and a quick fit."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from nystrom_iw import CovariateShiftKRR

EFFECTS = {"red": 0.0, "green": 1.0, "blue": -1.0}
NOISE = 0.1


def messy(n, seed):
    """Return a table with every kind of column, and its labels without noise."""
    rng = np.random.default_rng(seed)
    size, days, minutes = (
        rng.normal(size=n),
        rng.integers(0, 7, n),
        rng.integers(60, size=n),
    )
    color, flag, gap = (
        rng.choice(list(EFFECTS), n),
        *(rng.random((2, n)) < [[0.5], [0.2]]),
    )
    table = pd.DataFrame(
        {
            "size": np.where(gap, np.nan, size),
            "color": color,
            "flag": flag,
            "day": pd.Timestamp("2024-03-01") + pd.to_timedelta(days, unit="D"),
            "wait": pd.to_timedelta(minutes, unit="min"),
        }
    )
    truth = np.where(gap, 2, size) + pd.Series(color).map(EFFECTS) + flag + days / 4
    return table, (truth + minutes / 30).to_numpy()


def noisy(truth):
    return truth + np.random.default_rng(9).normal(0, NOISE, len(truth))


def fit(X, y, X_target, **arguments):
    model = CovariateShiftKRR(powers=0, random_state=0)
    return model.fit(X, y, X_target=X_target, **arguments)


def treatments(model):
    return {column["name"]: column["treatment"] for column in model.report_.columns}


(X, truth), (T, new_truth) = messy(250, 0), messy(100, 1)
y = noisy(truth)


def as_polars(table):
    return pl.DataFrame(
        {name: table[name].to_numpy() for name in table}
        | {"color": list(table["color"])}
    )


FORMS = {
    "polars": as_polars,
    "polars, other dtypes": lambda t: as_polars(t).with_columns(
        pl.col("size").fill_nan(None),
        pl.col("color").cast(pl.Enum(["blue", "pink", "red", "green"])),
        pl.col("day").cast(pl.Date),
        pl.col("wait").cast(pl.Duration("ms")),
    ),
    "pyarrow": lambda t: pa.table({name: pa.array(t[name]) for name in t}),
    "pyarrow, dictionary": lambda t: pa.table(
        {name: pa.array(t[name]) for name in t}
        | {"color": pa.array(list(t["color"])).dictionary_encode()}
    ),
    "nullable": lambda t: t.convert_dtypes(),
    "objects": lambda t: t.astype(object),
    "other codes": lambda t: t.assign(
        color=pd.Categorical(t["color"], ["red", "x", "blue", "green"], ordered=True)
    ),
    "another order, and more": lambda t: t[t.columns[::-1]].assign(more=[[1]] * len(t)),
    "other letters": lambda t: t.assign(
        color=t["color"].str.upper(), flag=np.where(t["flag"], "Yes", "no")
    ).rename(columns=lambda name: f" {name.title()}"),
    "a dict of lists": lambda t: t.to_dict("list"),
    "a list of dicts": lambda t: t.to_dict("records"),
    "seconds": lambda t: t.astype({"day": "M8[s]", "wait": "m8[s]"}),
    "periods": lambda t: t.assign(day=t["day"].dt.to_period("D")),
    "dates": lambda t: t.assign(day=t["day"].dt.date),
    "a CSV's text": lambda t: t.assign(
        size=["?" if np.isnan(v) else repr(v) for v in t["size"]],
        color=" " + t["color"],
        day=t["day"].dt.strftime("%Y-%m-%d"),
    ),
}
