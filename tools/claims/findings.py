"""What the claims' tests measured, as book/findings.json keeps it for the pages."""

import json
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

PATH = Path(__file__).resolve().parents[2] / "book" / "findings.json"
#: Searches and simulations end a little differently on each processor.
TOLERANCE = 0.03

#: One test's "bounds", each with its "ratio" and "case", and the neighbors "rejected".
Found = dict[str, Any]


@cache
def stored() -> dict[str, Found]:
    """Return the findings by the test's id in pytest."""
    return json.loads(PATH.read_text(encoding="utf-8"))


def store(findings: dict[str, Found]) -> None:
    text = json.dumps(dict(sorted(findings.items())), indent=1, ensure_ascii=False)
    PATH.write_text(text + "\n", encoding="utf-8", newline="\n")
    stored.cache_clear()


def differences(found: Found, before: Found | None) -> Iterator[str]:
    """Yield each way in which a test's findings differ from the stored ones."""
    before = before or {"bounds": {}, "rejected": []}
    for name in sorted({*found["rejected"]} ^ {*before["rejected"]}):
        yield f"the neighbor '{name}' is new or gone"
    for name in sorted(found["bounds"].keys() | before["bounds"].keys()):
        new, old = found["bounds"].get(name), before["bounds"].get(name)
        if not new or not old or new["case"] != old["case"]:
            yield f"the bound '{name}' or its case is new or gone"
        elif not math.isclose(new["ratio"], old["ratio"], rel_tol=TOLERANCE):
            yield f"'{name}' has the ratio {new['ratio']}, and not {old['ratio']}"
