"""Files are found in folders and archives, each once."""

import gzip

import pytest

from nystrom_iw.datasets import load_activity
from tests.datasets.made_up import HAR, HHAR, SAMPLES, tarred, text, write, zipped

PACKED = {
    "data.zip": lambda file, rows: zipped({f"a b/{file}": rows, "readme.txt": "Hi"}),
    "no suffix": lambda file, rows: zipped({file.upper(): rows}),
    "data.tar.gz": lambda file, rows: tarred({f"a/{file}": rows, f"a/._{file}": "x"}),
    "nested.ZIP": lambda file, rows: zipped({"in ner.zip": zipped({file: rows})}),
    "mixed.tgz": lambda file, rows: tarred({"inner.zip": zipped({file: rows})}),
    "mixed.zip": lambda file, rows: zipped({"inner.tar.gz": tarred({file: rows})}),
}


@pytest.mark.parametrize("archive", PACKED)
@pytest.mark.parametrize("name", SAMPLES)
def test_archive_is_read_without_unpacking(name, archive, tmp_path):
    file, rows, expected = SAMPLES[name]
    path = write(tmp_path / archive, PACKED[archive](file, text(rows)))
    assert load_activity(name, str(path)).frame.to_numpy().tolist() == expected
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", SAMPLES)
def test_folder_of_all_sets_beside_their_archive_gives_each_row_once(name, tmp_path):
    files = {file: text(rows) for file, rows, _ in SAMPLES.values()}
    write(tmp_path / "all.zip", zipped(files))
    for file, content in files.items():
        write(tmp_path / "unpacked é" / file, content)
        write(tmp_path / ".ipynb_checkpoints" / file, content)
    assert load_activity(name, tmp_path).frame.to_numpy().tolist() == SAMPLES[name][2]


def test_subjects_are_chosen_by_file_name(tmp_path):
    write(tmp_path / "010.csv", text(HAR))
    write(tmp_path / "TD01.csv.gz", gzip.compress(text(HAR[:2]).encode()))
    write(tmp_path / "004.csv", "Not opened, since it was not asked for.")
    frame, _ = load_activity("harchildren", tmp_path, subjects=[10, "td01"])
    assert frame["subject"].tolist() == ["10", "10", "td01"]
    with pytest.raises(ValueError, match="no subject 5. Its subjects are: 4, 10, td01"):
        load_activity("harchildren", tmp_path, subjects="005")


def test_joined_file_names_its_subjects_in_a_column(tmp_path):
    rows = [[who, *row] for who, row in zip(["Subject", 501, 502], HAR, strict=True)]
    path = write(tmp_path / "joined.csv", text(rows))
    assert load_activity("har70", path, subjects=502).frame["label"].tolist() == [8]


def test_subject_without_a_usable_row_is_an_error(tmp_path):
    path = write(tmp_path / "h.csv", text(HHAR).replace("bike", "null"))
    with pytest.raises(ValueError, match="rows of subject h. Dropped: 1 no label"):
        load_activity("hhar", path, subjects=["A", "H"])


def test_two_files_of_one_subject_are_refused(tmp_path):
    write(tmp_path / "old" / "518.csv", text(HAR))
    write(tmp_path / "new" / "518.csv", text(HAR))
    with pytest.raises(ValueError, match="new.*old.*same name"):
        load_activity("har70", tmp_path)


@pytest.mark.parametrize(
    ("file", "pack"),
    [
        ("a.zip", lambda rows: zipped({"518.csv": rows})),
        ("a.tgz", lambda rows: tarred({"518.csv": rows})),
        ("518.csv.gz", lambda rows: gzip.compress(rows.encode())),
    ],
)
def test_archive_cut_short_is_an_error(file, pack, tmp_path):
    content = pack(text([HAR[0], *[[i, *HAR[1][1:]] for i in range(3000)]]))
    with pytest.raises(ValueError, match="cannot be unpacked"):
        load_activity("har70", write(tmp_path / file, content[: len(content) // 2]))


def test_wrong_places_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        load_activity("har70", tmp_path / "absent")
    with pytest.raises(FileNotFoundError, match="501.csv to 518.csv"):
        load_activity("har70", tmp_path)
    with pytest.raises(ValueError, match="Save it as CSV"):
        load_activity("har70", write(tmp_path / "518.xlsx", zipped({})))
    content = zipped({"518.csv": text(HAR)})
    for _ in range(4):
        content = zipped({"inner.zip": content})
    with pytest.raises(ValueError, match="nested too deeply"):
        load_activity("har70", write(tmp_path / "deep.zip", content))


@pytest.mark.parametrize(
    "bad", [{"name": "har"}, {"path": 3}, {"subjects": []}, {"download": "no"}]
)
def test_bad_argument_is_named(bad, tmp_path):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        load_activity(**{"name": "HAR70+", "path": tmp_path, **bad})


BROKEN = {
    "photos.zip": zipped({"a.txt": "x" * 999})[:40],
    "empty.zip": b"",
    "logs.tar.gz": b"not an archive",
    "outer.zip": zipped({"inner.zip": b"PK\x03\x04 and no more"}),
}


@pytest.mark.parametrize("other", BROKEN)
def test_an_unrelated_broken_archive_is_passed_over(other, tmp_path):
    write(tmp_path / other, BROKEN[other])
    with pytest.raises(FileNotFoundError, match=f"no file of.*Passed over.*{other}"):
        load_activity("har70", tmp_path)
    write(tmp_path / "z.zip", zipped({"518.csv": text(HAR)}))
    with pytest.warns(UserWarning, match=f"Passed over.*{other}"):
        frame, _ = load_activity("har70", tmp_path)
    assert frame.to_numpy().tolist() == SAMPLES["har70"][2]


@pytest.mark.parametrize("own", ["har70.zip", "517.csv.gz", "517.zip"])
def test_the_sets_own_broken_archive_is_an_error(own, tmp_path):
    write(tmp_path / "518.csv", text(HAR))
    write(tmp_path / own, b"not an archive")
    with pytest.raises(ValueError, match="cannot be unpacked"):
        load_activity("har70", tmp_path)
