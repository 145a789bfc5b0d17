"""From bytes to cells: the one place that knows how people save a table."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice, pairwise

from nystrom_iw.checks._columns import GAP_WORDS
from nystrom_iw.datasets.activity._files import File
from nystrom_iw.datasets.activity._sets import ActivitySet

_SEPARATORS = ",;\t"
#: The table must start within this many lines.
_HEAD_LINES = 100
_BLANK = " \t\xa0\0\x1a;"
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


class TextTable:
    """A file's table, found by its columns. Iterating streams its numbered rows."""

    def __init__(self, file: File, spec: ActivitySet) -> None:
        self.path, self.spec = file.path, spec
        lines = _decode(file)
        head = list(islice(lines, _HEAD_LINES))
        self.start, self.separator, header = _find_start(head, spec, file.path)
        self.lines = chain(head[self.start :], lines)
        self.names = header or list(spec.order)
        #: The number of lines of text above the table.
        self.above = sum(
            bool(line.strip(_SEPARATORS + ' "\r\n')) for line in head[: self.start]
        )
        #: Whether nothing at all, not even a line break, follows the last value.
        self.is_open = False

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        order = self.spec.order
        for line, cells in _split(self._watch(), self.separator, self.start, self.path):
            if not order:
                yield line, cells
            elif tuple(self.names[:2]) == order[:2]:
                for record in _records(cells, self.spec):
                    yield line, record
            else:  # The semicolon that ends a record has moved with its column.
                yield line, [cell.rstrip("; ") for cell in cells]

    def _watch(self) -> Iterator[str]:
        """Yield the lines, less a last number that lacks the usual semicolon."""
        previous = ""
        for line in self.lines:
            if line[-1] not in '\r\n"' + _BLANK + self.separator:
                if self._lacks_semicolon(previous, line):
                    line = line.rpartition(self.separator)[0]
                else:
                    self.is_open = True
            previous = line.strip() or previous
            yield line

    def _lacks_semicolon(self, previous: str, line: str) -> bool:
        if self.separator != ";" and ";" in line:
            previous, line = ";", line.rpartition(";")[2]
        is_full = line.count(self.separator) + 1 == len(self.spec.order)
        return is_full and previous.endswith(";")


@lru_cache(maxsize=4096)
def keyword(cell: str) -> str:
    """Return one spelling of a name or code: 010 is 10, and a missing value is ""."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t\r\n\0\ufeff").casefold()
    if whole := re.fullmatch(r"0*(\d+?)([.,]0*)?", text):
        return whole[1]
    return "" if text in GAP_WORDS else text


@lru_cache(maxsize=4096)
def column_name(cell: str) -> str:
    """Return one spelling of a header: "Back X" is back_x, and "x-axis" is x."""
    name = re.sub(r"[\s_-]+", "_", keyword(cell).rstrip(";"))
    return re.sub(r"_(axis|accel|acceleration)$", "", name)


def _decode(file: File) -> Iterator[str]:
    """Stream lines. A byte that is not UTF-8 becomes U+FFFD, for its cell to report.

    The published values are ASCII, so a legacy code page matters only in titles and
    added columns, which are not read.
    """
    start = file.stream.peek(4)[:4]
    marked = (name for marks, name in _MARKS if start.startswith(marks))
    encoding = next(marked, "utf-8-sig")
    if encoding == "utf-8-sig" and start.count(0) == 2:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    with io.TextIOWrapper(file.stream, encoding, errors="replace", newline="") as text:
        yield from text


def _find_start(
    head: list[str], spec: ActivitySet, path: str
) -> tuple[int, str, list[str]]:
    """Return where the table starts, its separator, and its header if it has one."""
    first = next(filter(None, map(str.strip, head)), None)
    if first is None:
        raise ValueError(f"{path} is empty.")
    lacking, closest = list(spec.columns), ""
    for index, line in enumerate(head):
        for separator in _SEPARATORS:
            try:
                cells = next(_split([line], separator, index, path))[1]
            except (StopIteration, ValueError):
                continue
            if spec.order and _is_record(cells, spec):
                return index, separator, []
            names = [column_name(cell) for cell in trim(cells)]
            absent = [name for name in spec.columns if name not in names]
            if not absent:
                if twice := [name for name in spec.columns if names.count(name) > 1]:
                    raise ValueError(f"{path} has two columns named {twice[0]}.")
                return index, separator, names
            if len(absent) < len(lacking):
                lacking, closest = absent, f"line {index + 1} is {line.strip()[:100]!r}"
    if closest:
        raise ValueError(
            f"{path} lacks {spec.title}'s column {', '.join(lacking)}: {closest}."
        )
    expected = f"header with the columns {', '.join(spec.columns)}"
    if spec.order:
        expected = (
            f"row of {', '.join(spec.order)} whose activity is one of "
            f"{', '.join(spec.codes)}"
        )
    raise ValueError(
        f"{path} does not look like {spec.title}: its first {_HEAD_LINES} lines have "
        f"no {expected}, separated by commas, semicolons or tabs. It starts with "
        f"{first[:100]!r}."
    )


def _is_record(cells: list[str], spec: ActivitySet) -> bool:
    """Tell a row without a header from a title, even if its activity is misspelled."""
    if len(cells) < 3:
        return False
    user, activity = map(keyword, cells[:2])
    is_full = len(cells) >= len(spec.order) and user.isdigit()
    return activity in spec.codes or is_full and not activity[:1].isdigit()


def _split(
    lines: Iterable[str], separator: str, offset: int, path: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is not empty."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    last = offset
    try:
        for cells in reader:
            line, last = last + 1, offset + reader.line_num
            if last > line and any(
                "\n" in cell.replace("\r", "\n") and cell.count(separator) > 3
                for cell in cells
            ):
                raise csv.Error("a quote swallows the rows below it")
            if len(cells) == 1:
                # A spreadsheet that expects another separator quotes the whole row.
                cells = cells[0].split(separator)
            if "".join(cells).strip(_BLANK):
                yield line, cells
    except csv.Error as error:
        raise ValueError(
            f"{path}, line {last + 1}: {error}. Look for a stray quotation mark."
        ) from error


def trim(cells: list[str]) -> list[str]:
    """Return a row without the empty cells at its end."""
    while cells and not cells[-1].strip(_BLANK):
        cells = cells[:-1]
    return cells


def _records(row: list[str], spec: ActivitySet) -> list[list[str]]:
    """Split a line of WISDM, which may hold several records or lose its semicolons.

    A record starts one cell before each activity's name.
    """
    cells = trim([part for cell in row for part in cell.split(";")])
    starts = [
        index - 1
        for index in range(3, len(cells))
        if cells[index].strip().isalpha() and keyword(cells[index]) in spec.codes
    ]
    return [trim(cells[a:b]) for a, b in pairwise([0, *starts, len(cells)])]
