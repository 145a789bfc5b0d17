"""Text that names things: which spellings are one name, and which have an order."""

import hashlib
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nystrom_iw.checks._columns import (
    GAP_WORDS,
    Column,
    from_cells,
    look_up,
    parse_number,
)
from nystrom_iw.shift.tables._times import parse_date

#: Dashes, dots and empty brackets are gaps. Other signs, such as ++ or $$, are values.
_GAP = re.compile(
    r"[-‐-―−_.…?/\\\s'\"()\[\]{}]*|[$€£¥₹] *[-–—]+|[-–—]+ *[$€£%]|#{3,}|#\w++\W?\w*[!?]"
    r"|n\W?[ad]\W?|<na>|\\n|nil|tbd|unk|unknown|missing|undefined|no data"
    r"|not (available|applicable|known|recorded|reported|stated)"
)
TRUTH = dict.fromkeys(["true", "t", "yes", "y"], 1.0)
TRUTH |= dict.fromkeys(["false", "f", "no", "n"], 0.0)
_END = re.compile(r"(?:(?<![\w%])(?<!\d )-)?\d{1,99}(?:,\d{3}){0,9}(?:\.\d+)?")


def is_gap(text: str) -> bool:
    """Tell a usual word for a missing value."""
    word = text.casefold()
    return word in GAP_WORDS or bool(_GAP.fullmatch(word))


def digest(text: str) -> str:
    """Return what a saved model keeps of a cell's text. A digest stays itself."""
    if text.startswith("\0"):
        return text
    data = text.encode(errors="surrogatepass")
    return "\0" + hashlib.blake2b(data, digest_size=8).hexdigest()


def spelled_number(text: str) -> float | None:
    """Return the finite number that a name spells, if it does."""
    value = parse_number(text)
    return value if value is not None and math.isfinite(value) else None


def spelled_value(text: str) -> str:
    """Return one spelling for equal numbers, and for equal moments."""
    if (number := spelled_number(text)) is not None and abs(number) < 2**53:
        return repr(number + 0.0)
    moment = parse_date(text, "", 0) if text[4:5] == "-" else None
    return f"@{moment[0]}" if moment else text


def folded(text: str) -> str:
    """Return text without the differences of letter case, spacing and composition."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def meaning(name: str, *, is_flag: bool = False) -> str:
    """Return what a name shares with its other spellings. That of a gap is ""."""
    word = folded(name)
    if word in GAP_WORDS or word in ("<na>", "missing", "unknown"):
        return ""
    return repr(TRUTH[word]) if is_flag and word in TRUTH else spelled_value(word)


def merge_spellings(column: Column) -> Column:
    """Make one name of those that differ only by careless letter case or spacing.

    Case is taken to matter if it tells short names apart, or is as in "AaBb".
    """
    variants = defaultdict(list)
    for name in column.levels:
        variants[folded(name)].append(" ".join(name.split()))
    for word, names in variants.items():
        usual = {word, word.upper(), word.title(), word.capitalize()}
        is_odd = len(word) < 3 and word != "no" or len(set(names) - usual) > 1
        if len(set(names)) > 1 and is_odd:
            return column
    if len(variants) == len(column.levels):
        return column
    first = {folded(name): name for name in reversed(column.levels)}
    merged = from_cells([first[folded(name)] for name in column.levels])
    codes = look_up(column, merged.values, np.nan)
    return column._replace(values=codes, levels=merged.levels)


def as_names(column: Column) -> Column:
    """Return numbers, dates or durations as the names that spell them."""
    distinct, rows = np.unique(column.values, return_inverse=True)
    cells: list[object] = list(distinct)
    if column.kind == "date":
        cells = [v if v != v else np.datetime64(round(v * 1e6), "us") for v in distinct]
    elif column.levels:
        cells = [v if v != v else bool(v) for v in distinct]
    names = from_cells(cells, declared=True)
    return names._replace(values=names.values[rows])


def band_order(names: Sequence[str]) -> list[str]:
    """Return bands such as "18-24" and "65+" from low to high, or else nothing."""
    if not 4 < len(names) <= 200:
        return []
    ends = {
        name: (float(found[0].replace(",", "")), float(found[-1].replace(",", "")))
        for name in names
        if 0 < len(found := _END.findall(name)) < 3
    }
    order = sorted(ends, key=ends.__getitem__)
    steps = np.diff([end for name in order for end in ends[name]])
    n_bands = np.count_nonzero(steps[::2])
    are_bands = 2 * n_bands > len(names) and np.all(steps >= 0)
    are_adjacent = are_bands and np.median(steps[1::2]) <= np.median(steps[::2])
    return order if are_adjacent else []
