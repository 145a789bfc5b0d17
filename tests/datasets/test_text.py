"""A file as people save it reads like a clean one, or the message names the cause."""

import csv
import io
import tracemalloc

import pytest

from nystrom_iw.datasets import load_activity
from tests.datasets.made_up import HAR, HHAR, SAMPLES, WISDM, text, write


def saved(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(rows)
    return buffer.getvalue()


def decimal_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


SAME = {
    "clean": text,
    **{
        encoding: lambda rows, encoding=encoding: text(rows).encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
    },
    "Windows line ends": lambda rows: text(rows, end="\r\n"),
    "old Mac line ends": lambda rows: text(rows, end="\r"),
    "no last line end": lambda rows: text(rows).rstrip(),
    "semicolons": lambda rows: saved(rows, delimiter=";"),
    "bare semicolons": lambda rows: text(rows, ";"),
    "Unicode text": lambda rows: saved(rows, delimiter="\t").encode("utf-16"),
    "decimal commas": lambda rows: saved(decimal_commas(rows), delimiter=";"),
    "quoted decimal commas": lambda rows: saved(decimal_commas(rows)),
    "all quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "whole rows quoted": lambda rows: saved([[",".join(row)] for row in rows]),
    "capitals": lambda rows: text(rows).upper(),
    "spaces": lambda rows: text(rows, " , "),
    "empty rows": lambda rows: "\n" + text(rows, end="\n,,,\n  \n\n"),
    "empty last column": lambda rows: text(rows, end=",\n"),
    "minus signs": lambda rows: text(rows).replace("-", "−"),
    "12.0": lambda rows: text(rows, cell=lambda c: c + ".0" * c.isdigit()),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAME)
@pytest.mark.parametrize("name", SAMPLES)
def test_saved_form_gives_the_right_values(name, form, tmp_path):
    file, rows, expected = SAMPLES[name]
    frame, dropped = load_activity(name, write(tmp_path / file, SAME[form](rows)))
    assert frame.to_numpy().tolist() == expected
    assert dropped == {}


@pytest.mark.parametrize("name", SAMPLES)
def test_title_in_a_code_page_is_skipped_and_counted(name, tmp_path):
    file, rows, expected = SAMPLES[name]
    content = ("Målinger, 2030\n\nsep=,\n" + text(rows)).encode("cp1252")
    with pytest.warns(UserWarning, match="2 above the table"):
        frame, _ = load_activity(name, write(tmp_path / file, content))
    assert frame.to_numpy().tolist() == expected


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", SAMPLES)
def test_columns_are_found_by_name(name, order, tmp_path):
    file, rows, expected = SAMPLES[name]
    if name == "wisdm":
        rows = [["User", "Activity", "Time", "x-axis", "y-axis", "z-axis"], *rows]
    content = text([row[::order] for row in rows]).replace("back_x", "Back X")
    frame, dropped = load_activity(name, write(tmp_path / file, content))
    assert (frame.to_numpy().tolist(), dropped) == (expected, {})


def test_wisdm_has_its_published_irregularities(tmp_path):
    content = (
        "1,Walking,0,1,2,3,;\n\n1,Sitting,0,4,5,6;2,Upstairs,0,7,8,9;\n"
        "2,Walking,0,4.4,4.4,;2,Jogging,0,1,1,1;\n3,Standing,0,2,2,2,3,Walking,0,3,3,3\n"
    )
    with pytest.warns(UserWarning, match=r"1 cut short \(first: .*, line 4\)"):
        frame, dropped = load_activity("wisdm", write(tmp_path / "w.txt", content))
    assert frame["z"].tolist() == [3, 6, 9, 1, 2, 3]
    assert frame["subject"].tolist() == list("112233")
    assert dropped == {"cut short": 1}


def test_every_row_is_kept_or_counted_in_a_long_file(tmp_path):
    header, a, h = HHAR
    bad = [a[:-1] + ["null"], a[:-1] + [""], a[:3] + ["NaN"] + a[4:], a[:5], header]
    rows = [header, *[a] * 60, *bad, a[:3] + ["#DIV/0!"] + a[4:], *[h] * 60_000]
    with pytest.warns(UserWarning, match="line 64, column x.*line 67: x is '#DIV/0!'"):
        frame, dropped = load_activity("hhar", write(tmp_path / "h.csv", text(rows)))
    assert dropped == {
        "no label": 2,
        "missing value": 1,
        "cut short": 1,
        "repeated header": 1,
        "unreadable": 1,
    }
    assert frame["device"].tolist() == ["nexus4_1"] * 60 + ["s3_2"] * 60_000
    assert frame["device"].dtype == frame["subject"].dtype.name == "category"


@pytest.mark.slow
def test_hhar_is_streamed(tmp_path):
    path = write(tmp_path / "h.csv", text([*HHAR, *[HHAR[2]] * 40_000]))
    load_activity("hhar", write(tmp_path / "warm.csv", text(HHAR)))
    tracemalloc.start()
    frame, _ = load_activity("hhar", path, subjects="a")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(frame) == 1
    assert peak < path.stat().st_size / 4


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("har70", "", "is empty"),
        ("har70", text(HAR[:1]), "no usable rows"),
        ("har70", text(HAR[1:]), "no header with the columns back_x"),
        ("har70", text(HHAR), "does not look like HAR70"),
        ("har70", text([row[:-1] for row in HAR]), "lacks HAR70.'s column label"),
        ("har70", text([row + row[-1:] for row in HAR]), "two columns named label"),
        ("har70", text(HAR).replace("-1.125", "(1.125)"), "line 2: back_x is '.1.125"),
        ("har70", text(HAR).replace("-1.125", "-1125"), "thousands separators"),
        ("har70", text(HAR).replace("-1.125", "inf"), "not a finite number"),
        ("har70", text(HAR).replace(",8\n", ",2\n"), "line 3: label is '2'"),
        ("har70", text(decimal_commas(HAR)), "line 2: it has 15 fields"),
        ("har70", text(HAR).replace("2030", '"2030', 1), "line 2.*quotation mark"),
        ("hhar", text(HHAR).replace("walk", '"walk').replace("ke", 'ke"'), "swallows"),
        ("hhar", text(HHAR).replace("s3,", "é,").encode("cp1252"), "as UTF-8"),
        ("wisdm", text(WISDM).replace("Walking", "Waking"), "line 1: activity is"),
        ("wisdm", text(HHAR), "lacks WISDM's column activity"),
        ("wisdm", bytes(range(256)), "does not look like WISDM"),
    ],
)
def test_message_names_the_cause(name, content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load_activity(name, write(tmp_path / "file.csv", content))


@pytest.mark.parametrize("between", ["\n", "\r\n\r\n", ""])
@pytest.mark.parametrize("separator", ",\t")
@pytest.mark.parametrize("lost", range(1, 6))
def test_wisdm_cut_in_its_last_number_loses_that_row(
    lost, separator, between, tmp_path
):
    content = text(WISDM, separator, end=between).strip()[:-lost]
    with pytest.warns(UserWarning, match="1 cut short"):
        frame, dropped = load_activity("wisdm", write(tmp_path / "w.txt", content))
    assert frame.to_numpy().tolist() == SAMPLES["wisdm"][2][:1]
    assert dropped == {"cut short": 1}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("wisdm", text(WISDM).replace(";", "")[:-2]),
        ("harchildren", text([HAR[0], HAR[1], [*HAR[2][:-1], "13"]])[:-2]),
    ],
)
def test_a_last_value_that_may_be_cut_is_kept_with_a_warning(name, content, tmp_path):
    with pytest.warns(
        UserWarning, match="may be cut short: line [23] ends in '(0.7|1)'"
    ):
        frame, dropped = load_activity(name, write(tmp_path / "f.txt", content))
    assert (len(frame), dropped) == (2, {})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_whole_last_value_needs_no_line_break(name, tmp_path):
    file, rows, expected = SAMPLES[name]
    frame, _ = load_activity(name, write(tmp_path / file, text(rows).strip()))
    assert frame.to_numpy().tolist() == expected
