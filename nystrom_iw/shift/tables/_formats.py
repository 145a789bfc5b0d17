"""One format for a whole column, chosen on both tables and kept for new rows.

Text that looks like a quantity is read as one, or else a doubt says why it was not. A
doubt is a sentence that goes on from the column's name.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import (
    NAMED,
    PLURALS,
    CellError,
    Column,
    Kind,
    look_up,
    quote,
)
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift.tables import _constants as tuned
from nystrom_iw.shift.tables._amounts import CURRENCY, choose_amounts, parse_amount
from nystrom_iw.shift.tables._codes import is_code, looks_like_quantity
from nystrom_iw.shift.tables._times import (
    choose_dates,
    choose_durations,
    doubt_of_durations,
    parse_date,
    parse_duration,
    years_of,
)
from nystrom_iw.shift.tables._words import TRUTH, as_names, band_order, digest, is_gap
from nystrom_iw.shift.tables._zones import on_clock, seen_offsets

_AS_NAMES = (
    " It was left as categories. Convert it; or, if it only names things, make it a "
    "categorical column."
)


class Format(NamedTuple):
    """How a column's cells are read. A saved model keeps these fields."""

    kind: Kind
    #: Of amounts: the decimal mark, the text around the number, and whether yes and no
    #: are 1 and 0.
    point: str = "."
    unit: str = ""
    is_flag: bool = False
    #: Of times: the order of the parts, and the first short year, less 1900.
    order: str = ""
    century: int = 69
    #: The source's zone and its offsets from UTC. With ``None``, all dates are in UTC.
    zone: str | None = None
    offsets: tuple[float, ...] = ()
    #: The digests of the unreadable cells of which ``fit`` has warned.
    strays: tuple[str, ...] = ()
    #: Of dates: the deciles of the source's years, which place short years.
    years: tuple[float, ...] = ()
    #: Of durations: what the fit's cells showed of how 45:10 and 18m are read.
    clues: tuple[str, ...] = ()
    #: Of names such as 18-24: those of the fit, among which a new one finds its place.
    bands: tuple[str, ...] = ()

    def parse(self, text: str) -> tuple[float, float] | None:
        """Return a cell's value and its clock's offset, if it can be read."""
        if self.kind == "date":
            return parse_date(text, self.order, self.century)
        if self.kind == "duration":
            value = parse_duration(text, self.order, self.clues)
        elif self.is_flag and text.casefold() in TRUTH:
            value = TRUTH[text.casefold()]
        else:
            value = parse_amount(text, self.point, self.unit)
        return None if value is None else (value, np.nan)


class Guess(NamedTuple):
    """The format that reads the most of some words."""

    format: Format
    doubt: str
    unread: list[str]
    #: The fraction that it reads: of the distinct words, or of the cells if more.
    share: float

    @property
    def is_undecided(self) -> bool:
        return self.format.kind == "date" and bool(self.doubt)

    @property
    def is_usable(self) -> bool:
        return self.share >= tuned.READ_SHARE and not self.is_undecided


def _words(*columns: Column) -> Counter[str]:
    """Count the cells of text, less the usual words for a gap."""
    words: Counter[str] = Counter()
    for column in columns:
        if column.kind in NAMED:
            codes = column.values[~np.isnan(column.values)].astype(np.intp)
            counts = np.bincount(codes, minlength=len(column.levels)).tolist()
            pairs = zip(column.levels, counts, strict=True)
            words.update({word: n for word, n in pairs if not is_gap(word)})
    return words


def _guess(words: Counter[str], kind: Kind, years: Sequence[float] = ()) -> Guess:
    numerals = [word for word in words if re.search(r"\d", word)]
    if kind == "date":
        order, century, doubt = choose_dates(numerals, years)
        found = Format(kind, order=order, century=century)
    elif kind == "duration":
        order, clues = choose_durations(numerals)
        found, doubt = Format(kind, order=order, clues=clues), ""
    else:
        point, unit, doubt = choose_amounts(numerals)
        found = Format(kind, point, unit)
    unread = [word for word in words if found.parse(word) is None]
    lost = sum(words[word] for word in unread) / (words.total() or 1)
    return Guess(found, doubt, unread, 1 - min(lost, len(unread) / (len(words) or 1)))


def _best_guess(words: Counter[str], kinds: Sequence[Kind]) -> Guess:
    """Try each reader on a few words, and the best on all. A tie goes to the first."""
    few = Counter(dict([*words.items()][:: 1 + len(words) // 300]))
    best = min((_guess(few, kind) for kind in kinds), key=lambda g: len(g.unread))
    if len(few) == len(words):
        return best
    if best.share < tuned.READ_SHARE / 4:
        return best._replace(unread=[*words])
    return _guess(words, best.format.kind)


def _as_packed_dates(column: Column) -> Format | None:
    """Return the format of numbers that are dates, as 20240301 or 202403011405 are."""
    if column.kind != "number" or column.values[0] <= 1e6:
        return None
    values = np.unique(column.values[~np.isnan(column.values)])
    if len(values) < tuned.FEWEST_VALUES or values[0] <= 1e6 or np.any(values % 1):
        return None
    few = as_names(Column("number", values[:: 1 + len(values) // 20]))
    if _guess(_words(few), "date").unread:  # This settles most columns quickly.
        return None
    guess = _guess(_words(as_names(column)), "date")
    return None if guess.unread or guess.doubt else _with_clock(guess.format, few)


def _year_deciles(dates: Column) -> tuple[float, ...]:
    years = years_of(dates.values) if dates.kind == "date" else np.empty(0)
    if not len(years):
        return ()
    return tuple(np.quantile(years, np.linspace(0, 1, 11), method="nearest").tolist())


def choose_format(source: Column, target: Column, y: np.ndarray) -> tuple[Format, str]:
    """Return the format of a column that is not empty in the source, and any doubt."""
    if packed := _as_packed_dates(source):
        return packed, ""
    words = _words(source, target)
    if source.kind not in NAMED:
        guess = _guess(words, source.kind, _year_deciles(source))
        v = source.values.copy()  # A column of a wide array is slow to pass over.
        is_flag = np.all((v == 0) | (v == 1) | np.isnan(v))
        found, doubt = Format(source.kind, century=guess.format.century), ""
        if guess.is_usable:
            found, doubt = guess.format, guess.doubt
        if source.kind == "duration":
            found = found._replace(clues=(*found.clues, "plain"))
        return _with_clock(found._replace(is_flag=bool(is_flag)), source), doubt

    names, ours = Format(source.kind), _words(source)
    is_declared = source.kind == "category"
    if not ours or is_declared and len(ours) <= tuned.FEW_CATEGORIES:
        return names, ""
    if source.order or band_order([*words]):
        return names, ""
    is_typed = target.kind not in NAMED and not np.isnan(target.values).all()
    kinds: list[Kind] = ["date", "number", "duration"]
    kinds = [target.kind] if is_typed and target.kind != "number" else kinds
    guess = _best_guess(words, kinds)
    if is_typed and target.kind == "date":
        guess = _guess(words, "date", _year_deciles(target))
    if guess.unread and not (guess.is_usable or guess.is_undecided):
        alone = _best_guess(ours, kinds)  # The target may have a format of its own.
        guess, words = (alone, ours) if alone.is_usable else (guess, words)
    n_read, is_amount = len(words) - len(guess.unread), guess.format.kind == "number"
    has_words = any(not re.search(r"\d", word) for word in guess.unread)
    has_reason = is_typed or has_words or len(ours) < len(source.levels)
    if (
        is_amount
        and guess.share > 0.5
        and is_code(source, target, y, has_reason=has_reason)
    ):
        return names, ""
    is_clean = not (guess.unread or guess.doubt or _bare_cell(source, guess.format))
    if guess.is_usable and (is_clean or n_read >= tuned.FEWEST_VALUES or not is_amount):
        return _with_clock(guess.format, source), guess.doubt
    if guess.is_undecided and guess.share > 0.5 and not is_declared:
        return names, guess.doubt + _AS_NAMES
    is_many = len(words) >= tuned.FEWEST_VALUES and not is_declared
    if is_many and (n_read > max(len(words) / 2, 9) or looks_like_quantity(source, y)):
        odd = max(guess.unread or words, key=lambda word: bool(re.search(r"\d", word)))
        doubt = f"looks like a quantity, but no one format reads it: see {quote(odd)}."
        return names, doubt + _AS_NAMES
    return names, ""


def _with_clock(found: Format, source: Column) -> Format:
    if found.kind != "date":
        return found
    dates = _parse(source, found)[0] if source.kind in NAMED else source
    years = _year_deciles(dates)
    return found._replace(zone=dates.zone, offsets=seen_offsets(dates), years=years)


def _parse(column: Column, found: Format) -> tuple[Column, list[str]]:
    """Return text as values, and the words that are neither values nor known gaps."""
    parsed = list(map(found.parse, column.levels))
    table = np.array([pair or (np.nan, np.nan) for pair in parsed]).reshape(-1, 2)
    values, offsets = (look_up(column, part, np.nan) for part in table.T)
    unread = [
        word
        for word, pair in zip(column.levels, parsed, strict=True)
        if not (pair or is_gap(word) or digest(word) in found.strays)
    ]
    is_date = found.kind == "date"
    return Column(found.kind, values, offsets=offsets if is_date else None), unread


def _bare_cell(column: Column, found: Format) -> str:
    """Return a cell that lacks the unit of others beside it. Money and 0 may."""
    if not found.unit or CURRENCY.match(found.unit):
        return ""
    bare = {word: parse_amount(word, found.point, "") for word in column.levels}
    has_unit = any(v is None and found.parse(word) for word, v in bare.items())
    return next((word for word, value in bare.items() if value and has_unit), "")


def _read_text(column: Column, found: Format) -> tuple[Column, list[str], list[str]]:
    """Return the values, the doubts, and the words that were taken for gaps."""
    read, unread = _parse(column, found)
    doubts, reason = [], ""
    if any(re.search(r"\d", word) for word in unread):
        own = _guess(_words(column), found.kind, found.years)
        reason = own.doubt if own.is_undecided else ""
        if own.is_usable and len(own.unread) < len(unread):
            doubts += [
                f"is written unlike the source's, as in {quote(unread[0])}. It was "
                "read in its own format. Check that it has the same unit and meaning."
            ]
            found = own.format._replace(strays=found.strays)
            read, unread = _parse(column, found)
    if unread:
        marked = set(unread)
        by_level = np.array([word in marked for word in column.levels])
        is_unread = look_up(column, by_level, False)
        row = int(is_unread.argmax())
        cell = f"{quote(column.levels[int(column.values[row])])} in row {row}"
        where = f"holds the text {cell}, where {PLURALS[found.kind]} belong"
        is_text = any(re.search(r"[^\W_]", word) for word in unread)
        if np.isnan(read.values).all() and is_text and (reason or not found.strays):
            raise CellError(reason.removesuffix(".") or where)
        doubts += [
            f"{where}. That made {sizes(cells=int(is_unread.sum()))} missing. If they "
            "hold values, write them like the others."
        ]
    if bare := _bare_cell(column, found):
        doubts += [
            f"holds {quote(bare)} beside cells with more than a number. All were read "
            "as their numbers. If their units differ, convert them to one."
        ]
    return read, doubts, unread


def read_as(column: Column, found: Format) -> tuple[Column, list[str], list[str]]:
    """Return a column in this format, the doubts, and the words taken for gaps."""
    if found.bands and column.kind in NAMED and not column.order:
        names = sorted({*found.bands, *column.levels})
        column = column._replace(order=band_order(names))
    if found.kind in NAMED:
        return column if column.kind in NAMED else as_names(column), [], []
    if np.isnan(column.values).all():
        return Column(found.kind, np.full(len(column.values), np.nan)), [], []
    if found.kind == "date" and column.kind == "number":
        days = as_names(column)
        column = days if any(map(found.parse, days.levels)) else column
    doubts: list[str] = []
    unread: list[str] = []
    written = column
    if column.kind in NAMED:
        column, doubts, unread = _read_text(column, found)
    elif column.kind != found.kind:
        raise CellError(
            f"holds {column.content}, but the source's holds {PLURALS[found.kind]}"
        )
    elif found.unit == "%" and 0 < np.nanmax(np.abs(column.values)) < 1:
        doubts += [
            f"holds numbers such as {np.nanmax(column.values):g}, where percentages "
            "belong. If they are shares of 1, multiply them by 100."
        ]
    if found.clues and (doubt := doubt_of_durations(written, found.order, found.clues)):
        doubts += [doubt]
    if found.kind == "date":
        if found.zone is None:
            return Column("date", column.values), doubts, unread
        column, doubt = on_clock(column, found.zone, found.offsets)
        doubts += [doubt] if doubt else []
    return column, doubts, unread
