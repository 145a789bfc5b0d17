"""Run the tests that the ledger cites, and print and save one table of the results.

With RENEW=1 in the environment, a clean run also rewrites the Claims page's numbers.
"""

import os
import sys
from collections.abc import Iterator

import pytest
from tabulate import tabulate

from tools.claims import __main__ as script
from tools.claims.findings import Found, store
from tools.claims.ledger import BOOK, Claim, findings_of, load
from tools.console import escape_unprintable

SAVED = BOOK.parent / "_build" / "verify.md"
_COLUMNS = (
    "Statement",
    "Verdict",
    "Evidence",
    "Tightest ratio",
    "False neighbors rejected",
)
_KEY = (
    "A verdict rests on the book's proof or counterexample, and is shown only if all "
    "its tests passed in this run. A ratio is the measured quantity over its bound, "
    "where that was largest. Fractions and intervals prove; the rest is evidence."
)


class Results:
    """A plugin of pytest that keeps each test's outcome and findings."""

    def __init__(self) -> None:
        self.passed: set[str] = set()
        self.others: set[str] = set()
        self.findings: dict[str, Found] = {}

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        test = report.nodeid.split("[")[0]
        if not report.passed:
            self.others.add(test)
        elif report.when == "call":
            self.passed.add(test)
            if found := dict(report.user_properties).get("found"):
                self.findings[report.nodeid] = dict(found)  # type: ignore[call-overload]


def rows(claims: list[Claim], results: Results) -> Iterator[list[str]]:
    passed = results.passed - results.others
    for claim in claims:
        good = [test for test in claim["tests"] if "::".join(test) in passed]
        found = findings_of(claim | {"tests": good}, results.findings)
        failures = len(claim["tests"]) - len(good)
        yield [
            claim["name"],
            f"TESTS NOT PASSED: {failures}" if failures else claim["verdict"],
            ", ".join(claim["evidence"]),
            "; ".join(f"{b['ratio']:.2g} ({k})" for k, b in found["bounds"].items()),
            "; ".join(found["rejected"]),
        ]


def main() -> int:
    claims, results = load(), Results()
    tests = sorted({"::".join(test) for claim in claims for test in claim["tests"]})
    status = pytest.main(["-q", "-n", "2", *tests], plugins=[results])
    table = list(rows(claims, results))
    SAVED.parent.mkdir(exist_ok=True)
    SAVED.write_text(
        f"{_KEY}\n\n{tabulate(table, _COLUMNS, 'github')}\n", "utf-8", newline="\n"
    )
    text = tabulate(table, _COLUMNS, "grid", maxcolwidths=[18, 10, 12, 22, 42])
    print(text, _KEY, f"Saved in {SAVED.relative_to(BOOK.parent)}.", sep="\n")
    if os.environ.get("RENEW") and status == pytest.ExitCode.OK:
        store(results.findings)
        script.main()
    return status


if __name__ == "__main__":
    escape_unprintable()
    sys.exit(main())
