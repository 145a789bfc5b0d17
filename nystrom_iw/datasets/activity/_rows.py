"""From cells to typed columns, a chunk at a time, accounting for every row."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from nystrom_iw.datasets.activity._files import File
from nystrom_iw.datasets.activity._sets import ActivitySet
from nystrom_iw.datasets.activity._text import TextTable, column_name, keyword, trim

CHUNK_ROWS = 50_000
#: Past this share of unreadable rows, the cause is the file's format and not a few
#: slips, and the rows that remain would be a biased sample.
_TOLERATED = 0.01


class _Dropped(Exception):
    """A row that cannot be used. The arguments are the reason and any column."""


class _Unreadable(Exception):
    """A row that holds what the data set never does. The argument says what."""


class RowReader:
    """Reads the files of one data set, and keeps the account of what it leaves out."""

    def __init__(self, spec: ActivitySet, subjects: set[str] | None) -> None:
        self.spec, self.subjects = spec, subjects
        self.dropped: Counter[str] = Counter()
        #: Where each reason first applied.
        self.first: dict[str, str] = {}
        #: For each file whose last value was kept but may be cut short, that value.
        self.doubts: dict[str, str] = {}
        #: Every subject met, wanted or not.
        self.seen: set[str] = set()

    def chunks(self, file: File) -> Iterator[list[tuple[Any, ...]]]:
        """Yield lists of (subject, *sensors, *devices, label)."""
        rows = self._rows(file)
        while chunk := list(islice(rows, CHUNK_ROWS)):
            yield chunk

    def _drop(self, reason: str, where: str, count: int = 1) -> None:
        self.dropped[reason] += count
        self.first.setdefault(reason, where)

    def _wants(self, subject: str) -> bool:
        self.seen.add(subject)
        return self.subjects is None or subject in self.subjects

    def _rows(self, file: File) -> Iterator[tuple[Any, ...]]:
        spec, owner = self.spec, keyword(file.stem)
        if not spec.subject and spec.publishes(file.stem) and not self._wants(owner):
            return
        table = TextTable(file, spec)
        names = table.names
        if table.above:
            self._drop("above the table", file.path, table.above)
        # Whoever joins the files of single subjects adds a column that names them.
        who = spec.subject or ("subject" if "subject" in names else None)
        at = {name: names.index(name) for name in (*spec.columns, who) if name}
        needed = max(at.values()) + 1
        kept, unreadable, fault = 0, 0, ""
        for index, (line, cells) in enumerate(table):
            try:
                if len(cells) > len(names) and len(trim(cells)) > len(names):
                    raise _Unreadable(
                        f"it has {len(trim(cells))} fields, and the table {len(names)}"
                    )
                if len(cells) < needed:
                    raise _Dropped("cut short")
                if column_name(cells[at[spec.label]]) == spec.label:
                    if index:
                        raise _Dropped("repeated header")
                    continue
                subject = _name(cells[at[who]], who) if who else owner
                if self._wants(subject):
                    yield subject, *self._values(cells, at)
                    kept += 1
                    if table.is_open and self._may_be_cut(cells, at):
                        self.doubts[file.path] = f"line {line} ends in {cells[-1]!r}"
            except _Dropped as reason:
                where = [file.path, f"line {line}", *reason.args[1:]]
                self._drop(reason.args[0], ", ".join(where))
            except _Unreadable as cause:
                unreadable += 1
                fault = fault or f"{file.path}, line {line}: {cause}"
                self._drop("unreadable", fault)
        if unreadable > _TOLERATED * (kept + unreadable):
            raise ValueError(
                f"{fault}. In all, {unreadable:,} of {kept + unreadable:,} rows are "
                f"unreadable, and at most {_TOLERATED:.0%} may be dropped. Mend them, "
                "or use the published file."
            )

    def _may_be_cut(self, cells: list[str], at: dict[str, int]) -> bool:
        """Tell whether the last cell is read, and could be the start of another."""
        if len(cells) - 1 != at[self.spec.label]:
            return len(cells) - 1 in at.values()
        label = keyword(cells[-1])
        return any(code != label and code.startswith(label) for code in self.spec.codes)

    def _values(self, cells: list[str], at: dict[str, int]) -> list[Any]:
        spec = self.spec
        label = cells[at[spec.label]]
        if not keyword(label):
            raise _Dropped("no label")
        values: list[Any] = [
            _reading(cells[at[name]], name, spec.limit) for name in spec.sensors
        ]
        values += [_name(cells[at[name]], name) for name in spec.devices]
        if (code := spec.codes.get(keyword(label))) is None:
            raise _Unreadable(
                f"{spec.label} is {label[:40]!r}, which is not one of {spec.title}'s "
                f"activities ({', '.join(spec.codes)})"
            )
        return [*values, code]


def _name(cell: str, column: str) -> str:
    if "\ufffd" in cell:
        raise _Unreadable(f"{column} has a legacy encoding (save the file as UTF-8)")
    if not (name := keyword(cell)):
        raise _Dropped("missing value", f"column {column}")
    return name


def _reading(cell: str, column: str, limit: float) -> float:
    try:
        value = float(cell)
    except ValueError:
        # As typed by hand or in another locale. A comma is a decimal comma: no
        # acceleration is large enough to have thousands.
        try:
            value = float(keyword(cell).replace("−", "-").replace(",", ".") or "nan")
        except ValueError:
            raise _Unreadable(f"{column} is {cell[:40]!r}, not a number") from None
    if -limit <= value <= limit:
        return value
    if math.isnan(value):
        raise _Dropped("missing value", f"column {column}")
    if math.isinf(value):
        raise _Unreadable(f"{column} is {cell[:40]!r}, not a finite number")
    raise _Unreadable(
        f"{column} is {cell[:40]!r}, beyond any worn sensor's range (a spreadsheet may "
        "have taken decimal points for thousands separators)"
    )
