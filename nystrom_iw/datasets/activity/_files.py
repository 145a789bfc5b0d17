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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from nystrom_iw.datasets.activity._sets import SETS, ActivitySet

_TEXT = (".csv", ".tsv", ".txt")
_TAR = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_DEEPEST = 4
# zipfile raises RuntimeError for a password or an unknown compression method.
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile),
    *(zlib.error, lzma.LZMAError, EOFError, RuntimeError, struct.error),
)

#: The path of a file, and the function that opens it.
_Member = tuple[str, Callable[[], Any]]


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
    skipped: list[Exception] = []
    for source in _candidates(path, spec) if path.is_dir() else [path]:
        for file in _unpack((str(source), partial(source.open, "rb")), spec, skipped):
            stem = file.stem.casefold()
            if file.path == str(source):
                unpacked.add(stem)
            elif stem in unpacked:
                continue  # An archive often lies beside what came out of it.
            if stem in found:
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
        raise skipped[-1]
    if not found:
        raise NotFoundError(
            f"{path} holds no file of {spec.title} ({spec.examples}). For a file with "
            f"another name, give the path of the file itself. {note}".strip(),
            note,
        )


def _name(path: str) -> PurePosixPath:
    return PurePosixPath(PurePosixPath(path.replace("\\", "/")).name)


def _worth_opening(path: str, spec: ActivitySet) -> bool:
    name = _name(path)
    others = {other.archive for other in SETS.values()} - {spec.archive}
    # Hidden files include the ._518.csv that macOS adds.
    if name.name.startswith(".") or name.name in others:
        return False
    if name.suffix.lower() == ".gz":
        return _worth_opening(name.stem, spec)
    if name.suffix.lower() in _TEXT:
        return spec.publishes(name.stem)
    return name.name.lower().endswith((".zip", *_TAR))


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
    member: _Member, spec: ActivitySet, skipped: list[Exception], depth: int = 0
) -> Iterator[File]:
    """Yield the file itself or, if it is an archive, the set's files inside it.

    An error goes to ``skipped``, unless the name or the content is the set's.
    """
    path, open_stream = member
    name = _name(path)
    stems = name.stem, _name(name.stem).stem  # As of 518.csv and 518.csv.gz.
    is_ours = name.name == spec.archive or any(map(spec.publishes, stems))
    try:
        with naming_damage(path), open_stream() as stream:
            if depth == _DEEPEST:
                raise ValueError(f"{path} is nested too deeply. Unpack it first.")
            if path.lower().endswith(".zip") or stream.peek(4)[:4] == b"PK\x03\x04":
                members = _zip_members(stream, nested=depth > 0)
            elif path.lower().endswith(_TAR):
                members = _tar_members(stream)
            elif path.lower().endswith(".gz"):
                with gzip.open(stream) as text:
                    yield File(path[:-3], text)
                return
            else:
                yield File(path, stream)
                return
            for inner, open_inner in members:
                if _worth_opening(inner, spec):
                    member = f"{path}/{inner}", open_inner
                    for file in _unpack(member, spec, skipped, depth + 1):
                        is_ours = True
                        yield file
    except (ValueError, OSError) as error:
        if is_ours:
            raise
        skipped.append(error)


def _zip_members(stream: Any, *, nested: bool) -> Iterator[_Member]:
    if nested:
        # Reading a zip file takes seeks, and each would decompress the outer one anew.
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            yield from _zip_members(copy, nested=False)
        return
    with zipfile.ZipFile(stream) as archive:
        for member in sorted(archive.infolist(), key=lambda info: info.filename):
            if not member.is_dir():
                yield member.filename, partial(archive.open, member)


def _tar_members(stream: Any) -> Iterator[_Member]:
    with tarfile.open(fileobj=stream) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            yield member.name, partial(archive.extractfile, member)
