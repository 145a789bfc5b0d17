"""Text with digits in it: a code that names something, or a quantity?"""

import re
from collections.abc import Sequence

import numpy as np
from scipy.fft import dct
from scipy.stats import f as fisher
from scipy.stats import rankdata

from nystrom_iw.checks._columns import Column, look_up
from nystrom_iw.shift.tables import _constants as tuned
from nystrom_iw.shift.tables._amounts import split_amount
from nystrom_iw.shift.tables._times import MONTHS

#: Letters that run into digits, or digits in groups, as in a telephone number.
_CODE = re.compile(
    r"[A-Za-z]+[-_#/]?\d|.*\d[-_]?[A-Z]+(\d|$)|.*@|#\d|[a-f\d-]{8,}$"
    r"|[+(#]?\d+([-() ]+\d+)+$|\d+(\.\d+){2,}$"
)
_TAGGED = re.compile(r"[A-Za-z]+[-_#/]?\d+|\d+[-_]?[A-Za-jl-z]|\d+(-\d+)+")
#: Codes that may well drift with the labels: order numbers, and long postal codes.
_SERIAL = re.compile(r"[A-Za-z]{2,}[-_#/]?\d|#\d|\d{5}-\d{4}$|[\d-]*-0\d{3}")
#: A fraction or a clock, a number with a symbol or a unit, or a date in other words.
_QUANTITY = re.compile(
    r".*\d[.,:]\d|[^\w\s] ?\d|\d+( ?[^\w\s.-]| ?[a-zµ¼-¾]| [A-Z]{2,3}$| \d+/\d|$)"
    r"|\d\d?\W+\w+\W+\d{4}$"
)
_MONTH = "|".join(f"{month}|{month[:3]}" for month in MONTHS)
_HAS_MONTH = re.compile(rf"(?=.*\d).*\b({_MONTH})\b", re.IGNORECASE)


def _has_few_words(cells: Sequence[str]) -> bool:
    vocabulary = {word for cell in cells for word in re.findall(r"[^\W\d]+", cell)}
    return len(vocabulary) <= min(tuned.FEW_CATEGORIES, 3 + len(cells) / 2)


def looks_like_quantity(column: Column, y: np.ndarray) -> bool:
    """Tell whether most cells are numbers amid a few words, such as units or months.

    Cells in the shape of a code count too, if the labels follow one of their numbers.
    """
    sample = column.levels[:: 1 + len(column.levels) // 1000]
    likely = [
        word
        for word in sample
        if _HAS_MONTH.match(word) or _QUANTITY.match(word) and not _CODE.match(word)
    ]
    if 2 * len(likely) > len(sample):
        return _has_few_words(likely)
    likely = [w for w in sample if re.search(r"\d", w) and not _SERIAL.match(w)]
    if len(likely) < tuned.READ_SHARE * len(sample) or not _has_few_words(likely):
        return False
    runs = [
        [*re.findall(r"\d{1,15}", word), *["nan"] * 3][:3] for word in column.levels
    ]
    fields = np.array([list(map(float, run)) for run in runs]).T
    return any(labels_follow(look_up(column, field, np.nan), y) for field in fields)


def labels_follow(values: np.ndarray, y: np.ndarray) -> bool:
    """Tell whether close values have like labels, as those of a code do not.

    Each distinct value counts once, and the test is for three slow cosines.
    """
    is_known = ~np.isnan(values)
    places = np.unique(values[is_known], return_inverse=True)[1]
    counts = np.bincount(places)
    if len(counts) < tuned.FEWEST_VALUES:
        return False
    for ranks in rankdata(y[is_known, : tuned.MOST_EFFECTS], axis=0).T:
        squares = np.square(dct(np.bincount(places, ranks) / counts, norm="ortho"))
        limit = fisher.isf(tuned.CHANCE_TREND, 3, len(counts) - 4)
        if squares[1:4].mean() > limit * squares[4:].mean() + 1e-9:
            return True
    return False


def _numerals(column: Column) -> np.ndarray:
    """Return the whole number in each cell of text, or else NaN."""
    if not column.levels or column.kind == "number":
        return column.values.astype(np.float64)
    amounts = map(split_amount, column.levels)
    digits = [a.digits.replace(" ", "") if a else "" for a in amounts]
    numbers = [float(each) if each.isdigit() else np.nan for each in digits]
    return look_up(column, np.array(numbers), np.nan)


def is_code(source: Column, target: Column, y: np.ndarray, *, has_reason: bool) -> bool:
    """Tell whether text that reads as amounts only names things, as postal codes do.

    Only plain whole numerals can. ``has_reason`` says that something else explains why
    they are text, such as a word for a gap among them.
    """
    # A few such as "12a" among plain numerals are codes, or else slips.
    words = source.levels[:: 1 + len(source.levels) // 5000]
    tagged = {word for word in words if _TAGGED.fullmatch(word)}
    tagged = tagged if 2 * len(tagged) < len(words) else set()
    amounts = [a for word in words if word not in tagged and (a := split_amount(word))]
    digits = [amount.digits.replace(" ", "") for amount in amounts]
    if not amounts or not all(
        each.isdigit() and not a.is_negative and a.factor in ("", "e0")
        for each, a in zip(digits, amounts, strict=True)
    ):
        return False
    if any(amount.unit and not amount.is_label for amount in amounts):
        return False
    are_dialed = all(word[0] == "+" for word in words if word[-1].isdigit())
    if source.kind == "category" or are_dialed or max(map(len, digits)) > 15:
        return True
    ours, theirs = _numerals(source), _numerals(target)
    known, theirs = ours[~np.isnan(ours)], theirs[~np.isnan(theirs)]
    distinct = len(np.unique(known)) / len(known)
    is_padded = any(each[0] == "0" and each[1:] for each in digits)
    is_fixed = len(set(map(len, digits))) == 1 and len(digits[0]) > 4
    is_plain = not (is_padded or tagged or any(a.is_label for a in amounts))
    is_formal = not is_plain or is_fixed and np.mean(known % 10 == 0) < 0.5
    goes_on = len(theirs) and distinct == 1 and theirs.min() > known.max()
    if is_formal and (goes_on or is_fixed and distinct < 0.5):
        return True
    if has_reason and is_plain or distinct > 0.8 and not is_formal:
        return False
    return not labels_follow(ours, y)
