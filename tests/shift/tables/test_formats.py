"""The rule: a column gives its clean values, or a doubt names it. Codes stay quiet."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.shift.tables.cells import read

rng = np.random.default_rng(0)
SEEDS = st.integers(0, 2**32 - 1)
GAPS = st.sampled_from(
    ["", "?", "-", "--", "N/A", "n.a.", "unknown", "#DIV/0!", "NULL"]
)
LIBRARIES = st.sampled_from([pd, pl])


def saved(cells, library):
    """Return source and target as a library's defaults read them from two files."""
    files = (
        pd.DataFrame({"c": part, "other": 1}).to_csv(index=False)
        for part in (cells[:60], cells[60:])
    )
    return [library.read_csv(io.StringIO(file))["c"] for file in files]


def assert_reads_as(values, cells, gap, library):
    values = np.array(values, dtype=float)
    cells[7], values[7] = gap, np.nan
    found = read(*saved(cells, library), y=np.nan_to_num(values[:60]))
    assert found.doubts == []
    assert_allclose(np.append(found.source.values, found.target.values), values)


@settings(max_examples=200)
@given(
    SEEDS,
    st.sampled_from([",.", ".,", " ,", " .", "\u202f,", "'.", "’.", "_.", "_,"]),
    st.sampled_from([0, 1, 2, 4]),
    st.sampled_from(
        ["{}", "${}", "{} €", "£ {}", "R$ {}", "₹{}", "CHF {}", "Rs.{}", "{} USD"]
        + ["{}%", "{} %", "{}kg", "{} m²", "{} km/h", "{} °C", "{} sq ft", "{} kr."]
    ),
    st.sampled_from(["-{}", "−{}", "({})", "{}-", None]),
    GAPS,
    LIBRARIES,
)
def test_random_amounts_in_random_formats(
    seed, marks, places, unit, minus, gap, library
):
    rng = np.random.default_rng(seed)
    values = np.round(10 ** rng.uniform(0, 7.5, 100), places)
    values[[0, 60]] = 2_345_678  # Without a second mark, 1.250 has two readings.
    values *= rng.choice([-1, 1], 100) if minus else 1
    swap = str.maketrans({",": marks[0].strip("_"), ".": marks[1]})
    cells = [unit.format(f"{abs(v):,.{places}f}".translate(swap)) for v in values]
    cells = [
        minus.format(c) if v < 0 else c for c, v in zip(cells, values, strict=True)
    ]
    assert_reads_as(values, cells, gap, library)


@settings(max_examples=200)
@given(
    SEEDS,
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y"]
        + ["%d-%m-%Y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%d%b%Y", "%d %B %Y"]
        + ["%b %d, %Y", "%A, %B %d, %Y", "%a %d %b %Y", "%Y年%m月%d日"]
    ),
    st.sampled_from(
        [("", 86_400), (" %H:%M", 60), (" %H:%M:%S", 1), (" %I:%M %p", 60)]
        + [(" at %I%p", 3600), (" %H:%M:%S.000 UTC", 1), (", %H:%M:%S +0000", 1)]
    ),
    st.booleans(),
    GAPS,
    LIBRARIES,
)
def test_random_dates_in_random_formats(seed, day, clock, is_padded, gap, library):
    seconds = (
        np.random.default_rng(seed).uniform(9e8, 1.1e9, 100) // clock[1] * clock[1]
    )
    cells = list(pd.to_datetime(seconds, unit="s").strftime(day + clock[0]))
    cells = cells if is_padded else [cell.removeprefix("0") for cell in cells]
    assert_reads_as(seconds, cells, gap, library)


DURATIONS = [
    lambda s: str(pd.Timedelta(seconds=s - 99_999)),
    lambda s: str(datetime.timedelta(seconds=s - 99_999)),
    lambda s: pd.Timedelta(seconds=s).isoformat(),
    lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}",
    lambda s: f"{s // 3600}h {s // 60 % 60}m {s % 60}s",
    lambda s: f"{s // 60} minutes and {s % 60} seconds",
    lambda s: f"{s // 60}:{s % 60:02}.0",
]


@given(SEEDS, st.integers(0, len(DURATIONS) - 1), GAPS, LIBRARIES)
def test_random_durations_in_random_formats(seed, form, gap, library):
    seconds = np.random.default_rng(seed).integers(300_000, size=100)
    cells = list(map(DURATIONS[form], seconds.tolist()))
    assert_reads_as(seconds - 99_999 * (form < 2), cells, gap, library)


def day(text):
    return pd.Timestamp(text).timestamp()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["12,34,567.5", "950"], [1_234_567.5, 950]),
        (["950", "1,050"], [950, 1050]),
        (["$950", "$1.2k", "$3M", "$2 billion"], [950, 1200, 3e6, 2e9]),
        (["1 year", "2 years"], [1, 2]),
        (["6 months", "2 years"], [31_556_952 / 2, 2 * 31_556_952]),
        (["1.200,-", "15,50", "1,5E+03"], [1200, 15.5, 1500]),
        (["-$5.00", "$-6.00", "$(7.00)", "$ -"], [-5, -6, -7, np.nan]),
        (["３，２５７．４２", "12"], [3257.42, 12]),
        (["4.5/5", "3/5"], [4.5, 3]),
        (["12:05 AM", "12:05 p.m.", "7pm", "14h30"], [300, 43_500, 68_400, 52_200]),
        (["59:30", "1:02:03"], [3570, 3723]),
        (["Mar 2022", "2022-04", "05/2022"], [day(f"2022-0{k}") for k in (3, 4, 5)]),
        (["2022 W05", "2022-W06-2"], [day("2022-01-31"), day("2022-02-08")]),
        (["3202022", "12012022"], [day("2022-03-20"), day("2022-12-01")]),
        (["2022Q2", "Q3 2022"], [day("2022-04"), day("2022-07")]),
        (["20220320", "20220320140500"], [day("2022-03-20"), day("2022-03-20 14:05")]),
        (["Sun Mar 20 14:05:00 EST 2022"], [day("2022-03-20 14:05")]),
        (["20/Mar/2022:14:05:00 -0330"], [day("2022-03-20 17:35")]),
        (["March 3rd, 2022", "1st of Sept 2022"], [day("2022-03-03"), day("2022-09")]),
        (["3/20/55", "3/20/01"], [day("1955-03-20"), day("2001-03-20")]),
        ([20220301 + k for k in range(12)], day("2022-03") + 86_400 * np.arange(12)),
    ],
)
def test_spellings_with_one_reading(cells, values):
    found = read(cells)
    assert_allclose(found.source.values, values)
    assert found.doubts == []


def test_a_cell_of_the_target_decides_for_both_tables():
    assert read(["01/02/2022"], ["13/02/2022"]).source.values == day("2022-02-01")
    assert read(["01/02/2022"], ["02/13/2022"]).source.values == day("2022-01-02")
    assert read(["1,250", "2,500"], ["1,25"]).source.values.tolist() == [1.25, 2.5]


def each(form, low=10, high=900):
    return [form.format(*pair) for pair in rng.integers(low, high, (300, 2))]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (each("{}/{}/2022", 1, 13), "whether the day or the month comes first"),
        ([f"22/{k % 12 + 1}/{k % 15 + 14}" for k in range(99)], "day or the year"),
        (each("{} kg") + each("{} lb"), "no one format"),
        (each("${}") + each("€{}"), "no one format"),
        (each("{} ft {} in", 1, 12), "no one format"),
        (each("{}'{}\"", 1, 12), "no one format"),
        (each("{}/{}"), "no one format"),
        (each("{} ± {}"), "no one format"),
        (each("{}. März 20{}", 10, 29), "no one format"),
        (each("Mar {}", 1, 29) + each("Apr {}", 1, 29), "no one format"),
        (each("Mar-{}", 10, 29), "no one format"),
        (each("{}/3/2022", 1, 29) + each("3/{}/2022", 1, 29), "3/"),
        (each("{}.5") + each("{},5"), "no one format"),
        (each("{}.5") + ["refused"], "'refused' in row 300"),
        (each("{} kg") + ["3 lb"], "'3 lb' in row 300"),
        (each("{}.5") + ["<5"], "'<5' in row 300"),
        (each("{}.5") + each("{}.5 CR"), "units differ"),
        (each("{} €") + ["1.250 €"], "'1.250 €', whose mark may be a decimal point"),
        (each("{}:{}", 10, 23) + ["1:02:03"], "may be minutes and seconds"),
        ([*range(500, 999, 9), 1.25, 1.207, 2.333, 4.021], "may group thousands"),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value[-1]),
)
def test_two_readings_or_none_are_named_with_a_cell(cells, words):
    doubt = read(cells).doubts[0]
    assert doubt.startswith("Column 'c'") and words in doubt and len(doubt) < 250
    assert any(str(cell) in doubt or repr(cell) in doubt for cell in cells)


def test_an_undecided_date_is_not_guessed_and_a_declared_category_is_quiet():
    cells = each("{}/{}/2022", 1, 13)
    assert read(cells).source.kind == "text"
    assert read(pd.Series(cells, dtype="category")).doubts == []


@pytest.mark.parametrize(
    "cells",
    [
        list(rng.choice(each("9{}1", 100, 999)[:40], 300)) + ["?"],
        each("0{}7", 100, 999),
        each("{}{}5", 1000, 9999),
        each("ORD-{}"),
        each("Store {}", 1, 60),
        each("#{}{}"),
        each("{}-{}", 10_000, 99_999),
        each("({}) 555-{}0", 200, 999),
        each("+44 {} {}"),
        each("10.0.{}.{}", 1, 255),
        each("SW{} {}AB", 1, 20),
        each("E{}.{}", 1, 60),
        each("{}A", 1, 40) + each("{}C", 1, 40),
        each("{} Main St") + each("{} Elm Road") + each("{} High St"),
        each("user{}@example.org"),
        each("{:x}{:x}", 10**7, 10**9),
        each("{}", 1, 41),
        each("{}") + ["207a", "c118"],
        each("Firm {} and Sons") + [f"Firm {chr(200 + k)}" for k in range(900)],
        ["1", "2", "3+", "none"] * 50,
    ],
    ids=lambda cells: cells[0],
)
def test_true_codes_stay_names_and_quiet(cells):
    effects = {cell: rng.normal() for cell in sorted(set(cells))}
    found = read(cells, y=[effects[cell] for cell in cells])
    assert found.source.kind == "text" and found.doubts == []


@pytest.mark.parametrize(
    ("form", "low", "high"),
    [("{}", 18, 90), ("{}", 25_000, 99_000), ("Week {}", 1, 53)],
)
def test_whole_numerals_that_the_labels_follow_are_numbers(form, low, high):
    values = rng.integers(low, high, 300)
    labels = np.cos(5 * values / high) + rng.normal(0, 0.5, 300)
    found = read([form.format(v) for v in values], y=labels)
    assert_allclose(found.source.values, values)


def test_order_numbers_stay_a_code_although_the_labels_drift():
    numbers = [str(100_001 + k) for k in range(300)]
    assert read(numbers[:200], numbers[200:], y=np.arange(200.0)).source.kind == "text"


@pytest.mark.parametrize(
    "form", ["n={}", "Q{}.50", "{}-day", "{0}-{0}5", "2022-{:03}_a"]
)
def test_an_unknown_spelling_is_named_if_the_labels_follow_it(form):
    values = rng.integers(13, 365, 300)
    cells = [form.format(v) for v in values]
    assert (
        "looks like a quantity"
        in read(cells, y=values + rng.normal(0, 99, 300)).doubts[0]
    )
