"""The reader of amounts: numbers with their marks, signs and units."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from nystrom_iw.checks._columns import NUMERAL, quote

_PLAIN = str.maketrans("−–－’．，\u00a0\u202f\u2009", "---'.,   ")
_CELL = re.compile(
    r"(\D{0,12}?)((?:(?<!\w)[.,])?\d(?:[\d.,' ]*\d)?)\.?([eE][-+]?\d+)?"
    r"(/\d+|\)?-?|[^\d@_.-][^\d@_]{0,20}[23]?)"
)
#: For each decimal mark: a whole part, in groups of three or of two, and a fraction.
_DIGITS = {
    point: re.compile(
        rf"(\d*|(?!0)\d{{1,3}}(?=([{group}' ]))(?:\2\d{{2,3}})*\2\d{{3}})"
        rf"(?:[{point}](\d+))?"
    )
    for point, group in (".,", ",.")
}
_SCALES = {"k": 3, "K": 3, "M": 6, "B": 9, "bn": 9, "st": 0, "nd": 0, "rd": 0, "th": 0}
_SCALES |= {" thousand": 3, " million": 6, " billion": 9}
_SCALE = re.compile(rf"({'|'.join(_SCALES)})\b")
CURRENCY = re.compile(
    r".*[$¢-¥֏؋৳฿៛₠-⃀￠-￦]|(aed|aud|brl|cad|chf|cny|czk|dkk|eur|gbp|hkd|huf|idr|inr|jpy"
    r"|krw|mxn|myr|ngn|nok|nzd|php|pln|rmb|rub|sar|sek|sgd|thb|try|usd|zar|fr|kr|rm|rp"
    r"|r|zł)$"
)


class Amount(NamedTuple):
    """A cell, cut into its parts. ``unit`` is all the text around the number."""

    digits: str
    factor: str
    is_negative: bool
    unit: str
    #: Whether the unit is a word before the number, as in "Store 12".
    is_label: bool


def split_amount(text: str) -> Amount | None:
    """Return the parts of a cell that holds one number."""
    text = re.sub(r"(?<=\d)[.,/]-+$", "", text.translate(_PLAIN))  # As in "120,-".
    if not (found := _CELL.fullmatch(text)):
        return None
    before, digits, factor, after = found.groups("")
    is_negative = "-" in before or after.endswith("-") or "(" in before and ")" in after
    if not factor and (scale := _SCALE.match(after)):
        factor, after = f"e{_SCALES[scale[1]]}", after[scale.end() :]
    word, unit = (
        re.sub(r"[-().\s]|(?<=\w)s\W*$", "", part).casefold()
        for part in (before.replace("+", ""), after)
    )
    is_label = bool(re.search(r"[^\W\d]|#", word)) and not CURRENCY.match(word)
    if (is_label or word == "r" and digits.isdigit()) and not before.endswith(" "):
        return None  # A code, such as "R12" or "AB-12".
    return Amount(digits, factor, is_negative, word + unit, is_label)


def parse_amount(text: str, point: str, unit: str) -> float | None:
    """Return the number in a cell with this decimal mark, and this unit or none."""
    if point == "." and NUMERAL.fullmatch(text):
        return float(text)
    amount = split_amount(text)
    found = amount and _DIGITS[point].fullmatch(amount.digits)
    if not amount or not found or amount.unit not in (unit, ""):
        return None
    whole = re.sub(r"\D", "", found[1])
    size = float(f"{whole}.{found[3] or 0}{amount.factor}")
    return -size if amount.is_negative else size


def choose_amounts(words: Sequence[str]) -> tuple[str, str, str]:
    """Return the decimal mark and the unit that fit the most cells, and any doubt."""
    cells = {word: amount for word in words if (amount := split_amount(word))}
    units = Counter(amount.unit for amount in cells.values())
    unit = max(units, key=lambda unit: units[unit] if unit else 0, default="")
    if units[unit] < 3 < units[""]:
        unit = ""
    bare = [float(a.digits) for a in cells.values() if a.digits.isdigit()]
    fits = {
        point: sum(bool(digits.fullmatch(a.digits)) for a in cells.values())
        for point, digits in _DIGITS.items()
    }
    point, doubt = max(fits, key=fits.__getitem__), ""
    marked = [word for word, a in cells.items() if re.search(r"[.,]\d{3}$", a.digits)]
    if marked and fits["."] == fits[","] > len(cells) / 2:
        # Each mark has three digits after it. If all cells have one, the two readings
        # give the same fit. Beside "950" it groups thousands; beside "3" it may not.
        has_dots, groups = "." in cells[marked[0]].digits, max(bare, default=0) >= 100
        point = "," if has_dots and groups else "."
        if any(bare) and has_dots == groups:
            doubt = (
                f"holds {quote(marked[0])}, whose mark may be a decimal point. It was "
                "taken to group thousands. If that is wrong, convert it to numbers."
            )
    return point, unit, doubt
