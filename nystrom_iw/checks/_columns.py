"""One column of a table as numbers, dates, durations or names, whatever held it."""

import datetime
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

#: A "category" was declared as one. "Text" may turn out to spell numbers or dates.
Kind = Literal["number", "date", "duration", "text", "category"]
NAMED = ("text", "category")

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
GAP_WORDS = {"", "?", "-", ".", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}
_TRUTH = {"false": 0.0, "true": 1.0}
NUMERAL = re.compile(r"[-+]?(\d++\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.I)
PLURALS = {"number": "numbers", "date": "dates", "duration": "durations"}
#: The ``levels`` of numbers that were written as booleans.
BOOLEANS = ("False", "True")


def quote(text: Any, most: int = 40) -> str:
    """Show a user's cell or label in a message, cut short if it is long."""
    if not isinstance(text, str):
        return repr(text.item() if isinstance(text, np.generic) else text)
    return repr(str(text[:most])) + ("…" if len(text) > most else "")


class Column(NamedTuple):
    """Real values, with NaN for a gap.

    Dates are seconds since 1970 in UTC, durations are seconds, and a name is its
    position in ``levels``.
    """

    kind: Kind
    values: np.ndarray
    levels: Sequence[str] = ()
    #: The names from low to high, if they have an order.
    order: Sequence[str] = ()
    #: Of dates with a zone: the seconds by which each one's clock is ahead of UTC, with
    #: NaN for one that has none, and the zone's name if it is known.
    offsets: np.ndarray | None = None
    zone: str = ""

    @property
    def content(self) -> str:
        """What the column holds, for a message."""
        if self.kind not in NAMED:
            return PLURALS[self.kind]
        words = [level for level in self.levels if parse_number(level) is None]
        return f"text, such as {quote([*words, *self.levels, ''][0])}"


def take(columns: Sequence[Column], rows: Any) -> list[Column]:
    """Return these rows of a table."""
    taken = []
    for column in columns:
        offsets = None if column.offsets is None else column.offsets[rows]
        taken.append(column._replace(values=column.values[rows], offsets=offsets))
    return taken


def from_times(times: np.ndarray) -> Column:
    """Read NumPy's dates or durations, of any unit, to the microsecond."""
    kind = times.dtype.kind
    ticks = times.astype(f"{kind}8[us]").astype(np.int64)
    seconds = np.where(np.isnat(times), np.nan, ticks / 1e6)
    return Column("date" if kind == "M" else "duration", seconds)


def read_cell(cell: Any) -> tuple[Kind, Any]:
    """Return a cell's kind, and its value as a float or a string; NaN for a gap."""
    if isinstance(cell, str):
        return "text", cell.strip() or math.nan
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return "number", math.nan
    if isinstance(cell, np.datetime64 | np.timedelta64):
        column = from_times(np.array([cell]))
        return column.kind, column.values[0]
    if isinstance(cell, Real | Decimal | np.bool_):
        return "number", float(cell)
    cell = getattr(cell, "start_time", cell)  # Of a period of pandas.
    if isinstance(cell, datetime.date):
        if not isinstance(cell, datetime.datetime):
            cell = datetime.datetime.combine(cell, datetime.time())
        aware = cell if cell.tzinfo else cell.replace(tzinfo=datetime.UTC)
        return "date", (aware - _EPOCH).total_seconds()
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EPOCH, cell, datetime.UTC) - _EPOCH
    if isinstance(cell, datetime.timedelta):
        return "duration", cell.total_seconds()
    if isinstance(cell, bytes):
        return read_cell(cell.decode(errors="backslashreplace"))
    if isinstance(cell, list | tuple | dict | set | np.ndarray | complex):
        # In the words that scikit-learn's checks expect.
        raise CellError(
            f"holds a {type(cell).__name__}, but each argument must be a string, "
            "a real number or a date"
        )
    return "text", str(cell)


class CellError(ValueError, TypeError):
    """A cell cannot be read. The message goes on from the column's name."""


def _spell(cell: Any, kind: Kind, value: Any) -> str | None:
    """Return the name of a category, which is the same for 1, 1.0 and "1"."""
    if kind == "text" and isinstance(value, str):
        return value
    if math.isnan(value):
        return None
    if kind == "number":
        is_whole = value.is_integer() and not isinstance(cell, bool | np.bool_)
        return str(int(cell) if is_whole else cell)
    if kind == "date":
        moment = _EPOCH + datetime.timedelta(seconds=value)
        zone = getattr(cell, "tzinfo", None)
        return str(moment.astimezone(zone) if zone else moment.replace(tzinfo=None))
    return f"{value} s"


def _typed(kind: Kind, cells: Sequence[Any], values: np.ndarray) -> Column:
    """Return cells of one kind, with how they were written."""
    present = list(compress(cells, values == values))
    if present and all(isinstance(cell, bool | np.bool_) for cell in present):
        return Column(kind, values, BOOLEANS)
    zones = {str(getattr(cell, "tzinfo", None)) for cell in present if kind == "date"}
    if zones <= {"None"}:
        return Column(kind, values)
    offsets = np.full(len(values), np.nan)
    offsets[values == values] = [
        cell.utcoffset().total_seconds() if getattr(cell, "tzinfo", None) else np.nan
        for cell in present
    ]
    zone = zones.pop() if len(zones) == 1 else ""
    return Column(kind, values, offsets=offsets, zone=zone)


def from_cells(cells: Sequence[Any], *, declared: bool = False) -> Column:
    """Read Python's objects. Mixed kinds, and ``declared`` categories, become names."""
    read = list(map(read_cell, cells))
    kinds = {kind for kind, value in read if value == value} or {"number"}
    if len(kinds) == 1 and "text" not in kinds and not declared:
        return _typed(kinds.pop(), cells, np.array([v for _, v in read], dtype=float))
    names = [_spell(cell, *pair) for cell, pair in zip(cells, read, strict=True)]
    levels = sorted({name for name in names if name is not None})
    positions: dict[str | None, float] = {name: i for i, name in enumerate(levels)}
    codes = np.array([positions.get(name, np.nan) for name in names], dtype=float)
    return Column("category" if declared else "text", codes, levels)


def look_up(column: Column, by_level: np.ndarray, gap: float) -> np.ndarray:
    """Return the entry of ``by_level`` for each row of a column of names."""
    positions = np.nan_to_num(column.values, nan=-1).astype(np.intp)
    return np.append(by_level, gap)[positions]


def parse_number(text: str) -> float | None:
    """Return the number that a text spells, NaN for a gap, or else ``None``."""
    word = text.casefold().replace("−", "-")
    if word in GAP_WORDS:
        return math.nan
    return float(word) if NUMERAL.fullmatch(word) else _TRUTH.get(word)


def parse_numbers(column: Column) -> np.ndarray | None:
    """Return the numbers that a column of names spells, if all of them do."""
    parsed = list(map(parse_number, column.levels))
    return None if None in parsed else look_up(column, np.array(parsed, float), np.nan)
