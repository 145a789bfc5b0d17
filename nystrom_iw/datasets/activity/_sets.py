"""What is known of the paper's four data sets: where they are, and what is in them.

The addresses and SHA-256 sums are as third parties state them, and were not verified.
"""

import re
from typing import Any, NamedTuple


class ActivitySet(NamedTuple):
    """One data set's files, columns and part in the paper's Table 1."""

    title: str
    credit: str
    #: The published files' names without their suffix, as a pattern and as examples.
    stem: str
    examples: str
    sensors: tuple[str, ...]
    #: No worn sensor reads more than this, which is 32 g in the set's unit.
    limit: float
    label: str
    codes: dict[str, int]
    #: The paper's training and test subjects, training rows and number of centers.
    split: tuple[str, str]
    n: int
    n_centers: int
    #: The column that names the subject. Without one, the file's name does.
    subject: str | None = None
    devices: tuple[str, ...] = ()
    #: The columns that the paper leaves out of its features.
    unused: tuple[str, ...] = ()
    #: The order of the columns, if the published file has no header.
    order: tuple[str, ...] = ()
    page: str = ""
    url: str | None = None
    sha256: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that a file must have."""
        subject = (self.subject,) if self.subject else ()
        return (*subject, *self.sensors, *self.devices, self.label)

    @property
    def archive(self) -> str | None:
        """The name of the published archive."""
        return self.url and self.url.rpartition("/")[2]

    def publishes(self, stem: str) -> bool:
        """Tell whether one of the set's files has this name, suffix aside."""
        return bool(re.fullmatch(self.stem, stem, re.IGNORECASE))


def _numbers(*codes: int) -> dict[str, int]:
    return {str(code): code for code in codes}


def _words(names: str) -> dict[str, int]:
    """Number activities alphabetically. The paper does not state its coding."""
    return {name: code for code, name in enumerate(sorted(names.split()))}


_BACK_AND_THIGH = ("back_x", "back_y", "back_z", "thigh_x", "thigh_y", "thigh_z")
_UCI = "https://archive.ics.uci.edu/static/public"

SETS = {
    "har70": ActivitySet(
        title="HAR70+",
        credit="Ustad et al., 2023",
        stem=r"5\d\d",
        examples="501.csv to 518.csv",
        sensors=_BACK_AND_THIGH,
        limit=32,
        label="label",
        codes=_numbers(1, *range(3, 9)),
        split=("518", "516"),
        n=20_000,
        n_centers=1100,
        unused=("thigh_x", "thigh_z"),
        url=f"{_UCI}/780/har70.zip",
        sha256="5db89b85c1a4f494f51fcc6661eb2ad41dd7efbc4799c776e794c56fb439e5c3",
    ),
    "harchildren": ActivitySet(
        title="HARChildren",
        credit="Tørring et al., 2024",
        stem=r"[01]\d\d|(pm|td)\d+",
        examples="004.csv, 010.csv, TD01.csv and so on",
        sensors=_BACK_AND_THIGH,
        limit=32,
        label="label",
        codes=_numbers(*range(1, 11), 13, 14, 20),
        split=("010", "004"),
        n=15_000,
        n_centers=1800,
        page="https://doi.org/10.18710/EPCXCC",
    ),
    "hhar": ActivitySet(
        title="HHAR",
        credit="Stisen et al., 2015",
        stem="phones_accelerometer",
        examples="Phones_accelerometer.csv",
        sensors=("x", "y", "z"),
        limit=314,
        label="gt",
        codes=_words("bike sit stairsdown stairsup stand walk"),
        split=("a", "h"),
        n=15_500,
        n_centers=1400,
        subject="user",
        devices=("model", "device"),
        url=f"{_UCI}/344/heterogeneity+activity+recognition.zip",
        sha256="8c9f8dd5f50074feaad2c5cec5d927a4fc8366324de26079629a3de3aef0e124",
    ),
    "wisdm": ActivitySet(
        title="WISDM",
        credit="Kwapisz et al., 2011",
        stem=r"wisdm_ar.*_raw",
        examples="WISDM_ar_v1.1_raw.txt",
        sensors=("x", "y", "z"),
        limit=314,
        label="activity",
        codes=_words("downstairs jogging sitting standing upstairs walking"),
        split=("12", "19"),
        n=25_000,
        n_centers=1550,
        subject="user",
        order=("user", "activity", "timestamp", "x", "y", "z"),
        url="https://www.cis.fordham.edu/wisdm/includes/datasets/latest/"
        "WISDM_ar_latest.tar.gz",
        sha256="e573791269aab4a629721cf04b6031b7cbf8e14261cd2bc86e65887a2bc592d7",
    ),
}


def find_set(name: Any) -> ActivitySet:
    """Return the set with this name or title, in any letter case."""
    for key, spec in SETS.items():
        if str(name).casefold() in (key, spec.title.casefold()):
            return spec
    raise ValueError(f"name must be one of {', '.join(map(repr, SETS))}, got {name!r}.")
