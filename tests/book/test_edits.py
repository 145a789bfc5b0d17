"""The tool behind ``make edits``, and edits that are hard for the chapters."""

from itertools import combinations, product

import pytest

from tools.chapters import edit_plans, source, stored
from tools.chapters.edits import run_edited

pytestmark = pytest.mark.slow

CHAPTER = """# Tiny

```{code-cell} python
---
tags: [parameters]
edits:
  N: [1, 2, 9]
  SIZES: ["[1]", "[2, 3]"]
---
N = 2  # Of things. Try 3.
SIZES = [4, 5]
```

```{code-cell} python
import matplotlib.pyplot as plt
import numpy as np

assert N != 4, "four is too many"
print(7 * N, float("nan") if N == 5 else np.log(abs(N - 6)).round())
if N == 7:
    plt.plot(SIZES)
```

```{code-cell} python
:tags: [sentence-checks]
assert N == 2 or SIZES[N // 4] == 0, quote("there are two")
```
"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    for module in source, stored:
        monkeypatch.setattr(module, "BOOK", tmp_path)
    (tmp_path / "source").mkdir()
    (tmp_path / "source/tiny.md").write_text(CHAPTER, "utf-8")
    return source.read_source("tiny")


def test_only_a_sentence_may_fail_and_only_by_saying_so(tiny):
    faults = {
        3: "",
        4: "AssertionError: four is too many",
        5: "It prints: 35 nan",
        6: "RuntimeWarning: divide by zero",
        7: "It draws 1 of 0 figures",
        8: "IndexError",
    }
    runs = list(run_edited([("tiny", {"N": str(n)}) for n in faults]))
    assert runs[0].printed == "21 1.0\n" and not runs[0].fault
    for run, fault in zip(runs, faults.values(), strict=True):
        assert run.fault.startswith(fault)
    with pytest.raises(ValueError, match="no parameter M"):
        list(run_edited([("tiny", {"M": "4"})]))


def test_a_failed_sentence_says_that_it_belongs_to_the_defaults(tiny):
    with pytest.raises(AssertionError, match='"there are two".*default values'):
        exec(source.code_cells(tiny)[-1].source, {"N": 3, "SIZES": [1]})


def test_a_plan_has_values_that_no_comment_suggests_alone_and_in_pairs(tiny):
    edits = edit_plans.plan(tiny, ["suggested", "alone", "pairs"], None, seed=0)
    assert edits[0] == {"N": "3"} and len(edits) == 1 + 4 + 4
    assert {"SIZES": "[2, 3]"} in edits and {"N": "9", "SIZES": "[1]"} in edits
    assert len(edit_plans.plan(tiny, ["alone", "pairs"], 1, seed=0)) == 2


@pytest.mark.parametrize("count", [2, 3, 4, 5, 10, 11, 16])
def test_any_two_parameters_meet_at_all_their_ends(count):
    values = {f"P{i}": ["low", "middle", "high"] for i in range(count)}
    edits = edit_plans.all_at_once(values)
    assert len(edits) <= 8
    for a, b in combinations(values, 2):
        met = {(edit[a], edit[b]) for edit in edits}
        assert met == set(product(["low", "high"], repeat=2))


@pytest.mark.parametrize(
    "edit", [{"N_CENTERS": "20"}, {"N_CENTERS": "10", "BANDWIDTH": "2"}]
)
def test_nearly_dependent_centers_neither_stop_a_chapter_nor_pass_its_control(edit):
    (run,) = run_edited([("nystrom", edit)])
    assert not run.fault and "nλ in place of λ: below" not in run.printed
