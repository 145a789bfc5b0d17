"""Find a data set's files in a folder or in archives, without unpacking them."""

import gzip
import lzma
import shutil
import struct
import tarfile
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from nystrom_iw.datasets.activity._sets import SETS, ActivitySet

_TEXT = (".csv", ".tsv", ".txt")
_TAR = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_ARCHIVES = (".zip", ".gz", *_TAR)
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_DEEPEST = 4
# zipfile raises RuntimeError for a password or an unknown compression method.
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile),
    *(zlib.error, lzma.LZMAError, EOFError, RuntimeError, struct.error),
)

_Skipped = list[ValueError | OSError]


class NotFoundError(FileNotFoundError):
    """The place exists, but holds none of the data set's files."""

    def __init__(self, message: str, passed_over: str = "") -> None:
        super().__init__(message)
        #: What is wrong with the archives that could not be looked into.
        self.passed_over = passed_over


class File(NamedTuple):
    """A binary stream, and its path through the archives that hold it."""

    path: str
    stream: Any

    @property
    def stem(self) -> str:
        return _name(self.path).stem


@contextmanager
def naming_damage(path: str) -> Iterator[None]:
    """Turn any decompressor's failure into one error that names the file."""
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(
            f"{path} cannot be unpacked: {error}. If its download was cut short, get "
            "it again."
        ) from error


def find_files(path: Path, spec: ActivitySet) -> Iterator[File]:
    """Yield each of the set's files under ``path``, open until the next is asked for.

    A text file that ``path`` itself names is taken whatever it is called. A damaged
    archive that shows no sign of being the set's is passed over, with a warning.
    """
    if not path.exists():
        raise FileNotFoundError(f"path {str(path)!r} does not exist.")
    if path.suffix.lower() in _WORKBOOKS:
        raise ValueError(f"{path} is a spreadsheet's workbook. Save it as CSV.")
    found: dict[str, str] = {}
    unpacked = set()
    skipped: _Skipped = []
    for source in _candidates(path, spec) if path.is_dir() else [path]:
        files = _open(source, spec, source == path, skipped)
        if source != path:
            files = _unless_damaged(files, source.name, spec, skipped)
        for file in files:
            stem, is_loose = file.stem.casefold(), file.path == str(source)
            if is_loose and stem not in found:
                unpacked.add(stem)
            elif not is_loose and stem in unpacked:
                continue  # An archive often lies beside what came out of it.
            elif stem in found:
                raise ValueError(
                    f"{found[stem]} and {file.path} have the same name. Give the "
                    "path of the one to read, or remove the other."
                )
            found[stem] = file.path
            yield file
    note = " ".join(f"Passed over: {error}" for error in skipped)
    if found and skipped:
        warnings.warn(note, stacklevel=3)
    if not found and skipped and not path.is_dir():
        raise skipped[0]
    if not found:
        raise NotFoundError(
            f"{path} holds no file of {spec.title} ({spec.examples}). For a file with "
            f"another name, give the path of the file itself. {note}".strip(),
            note,
        )


def _open(
    source: Path, spec: ActivitySet, named: bool, skipped: _Skipped
) -> Iterator[File]:
    with source.open("rb") as stream:
        yield from _unpack(File(str(source), stream), spec, named, _DEEPEST, skipped)


def _unless_damaged(
    files: Iterator[File], path: str, spec: ActivitySet, skipped: _Skipped
) -> Iterator[File]:
    """Pass over an unreadable archive, unless its name or content is the set's."""
    name = _name(path)
    stems = name.stem, _name(name.stem).stem  # As of 518.csv and 518.csv.gz.
    is_ours = name.name == spec.archive or any(map(spec.publishes, stems))
    try:
        for file in files:
            is_ours = True
            yield file
    except (ValueError, OSError) as error:
        if is_ours:
            raise
        skipped.append(error)


def _name(path: str) -> PurePosixPath:
    return PurePosixPath(PurePosixPath(path.replace("\\", "/")).name)


def _worth_opening(path: str, spec: ActivitySet) -> bool:
    name = _name(path)
    if name.name.startswith("."):  # Such as the ._518.csv that macOS adds.
        return False
    if name.suffix.lower() in _TEXT:
        return spec.publishes(name.stem)
    others = {other.archive for other in SETS.values()} - {spec.archive}
    return name.name.lower().endswith(_ARCHIVES) and name.name not in others


def _candidates(folder: Path, spec: ActivitySet) -> list[Path]:
    """List the text files to read, and then the archives to look into."""
    files = [
        path
        for path in folder.rglob("*")
        if _worth_opening(path.name, spec)
        and not any(part[0] == "." for part in path.relative_to(folder).parts)
        and path.is_file()
    ]
    return sorted(files, key=lambda path: (path.suffix.lower() not in _TEXT, path))


def _unpack(
    file: File, spec: ActivitySet, named: bool, depth: int, skipped: _Skipped
) -> Iterator[File]:
    """Yield the file itself or, if it is an archive, the set's files inside it."""
    name = file.path.lower()
    with naming_damage(file.path):
        start = file.stream.peek(4)[:4]
        if not depth:
            raise ValueError(f"{file.path} is nested too deeply. Unpack it first.")
        if name.endswith(".zip") or start == b"PK\x03\x04":
            members = _zip_members(file, spec, nested=depth < _DEEPEST)
        elif name.endswith(_TAR):
            members = _tar_members(file, spec)
        elif name.endswith(".gz"):
            if named or _worth_opening(file.path[:-3], spec):
                with gzip.open(file.stream) as stream:
                    yield File(file.path[:-3], stream)
            return
        else:
            yield file
            return
        for member in members:
            inside = _unpack(member, spec, False, depth - 1, skipped)
            yield from _unless_damaged(inside, member.path, spec, skipped)


def _zip_members(file: File, spec: ActivitySet, *, nested: bool) -> Iterator[File]:
    if nested:
        # Reading a zip file takes seeks, and each would decompress the outer one anew.
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file.stream, copy)
            yield from _zip_members(File(file.path, copy), spec, nested=False)
        return
    with zipfile.ZipFile(file.stream) as archive:
        for member in sorted(archive.infolist(), key=lambda info: info.filename):
            if not member.is_dir() and _worth_opening(member.filename, spec):
                with archive.open(member) as stream:
                    yield File(f"{file.path}/{member.filename}", stream)


def _tar_members(file: File, spec: ActivitySet) -> Iterator[File]:
    with tarfile.open(fileobj=file.stream) as archive:
        for member in archive:
            if member.isfile() and _worth_opening(member.name, spec):
                yield File(f"{file.path}/{member.name}", archive.extractfile(member))
