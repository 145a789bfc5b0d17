"""Which edits to try on a chapter.

A comment that ends in "Try VALUE." suggests a value to the reader. The option ``edits``
of the parameters' cell lists other values, which the reader does not see. Its first and
last value for a parameter are the ends of the sensible range.
"""

import random
import re
from itertools import combinations, count, product
from math import comb

from nbformat import NotebookNode

from tools.chapters.source import code_cells, has_tag

#: New values for some parameters, each as code.
Edit = dict[str, str]

_SUGGESTION = re.compile(r"^(\w+) = .*#.*\bTry (.+)\.$", re.MULTILINE)
_DEFAULT = re.compile(r"^(\w+) = (.*?)(?:  #.*)?$", re.MULTILINE)


def parameter_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in code_cells(notebook) if has_tag(cell, "parameters")]


def suggestions(notebook: NotebookNode) -> Edit:
    cells = parameter_cells(notebook)
    return dict(pair for cell in cells for pair in _SUGGESTION.findall(cell.source))


def other_values(notebook: NotebookNode) -> dict[str, list[str]]:
    return {
        parameter: [str(value) for value in values]
        for cell in parameter_cells(notebook)
        for parameter, values in cell.metadata.get("edits", {}).items()
    }


def alone(values: dict[str, list[str]]) -> list[Edit]:
    return [{name: value} for name in values for value in values[name]]


def in_pairs(values: dict[str, list[str]]) -> list[Edit]:
    return [
        dict(zip(pair, chosen, strict=True))
        for pair in combinations(values, 2)
        for chosen in product(*(values[name] for name in pair))
    ]


def all_at_once(values: dict[str, list[str]]) -> list[Edit]:
    """Return a few edits in which any two parameters meet at all four pairs of ends.

    The first edit has every parameter at its first value. Each parameter then takes its
    last value in a majority of the other edits, and no two in the same majority.
    """
    if not values:
        return []
    runs = next(n for n in count(2) if comb(n, n // 2 + 1) >= len(values))
    majorities = combinations(range(1, runs + 1), runs // 2 + 1)
    at_last = dict(zip(values, majorities, strict=False))
    return [
        {name: values[name][-1 if run in at_last[name] else 0] for name in values}
        for run in range(runs + 1)
    ]


KINDS = {"alone": alone, "pairs": in_pairs, "together": all_at_once}


def plan(
    notebook: NotebookNode, kinds: list[str], draws: int | None, seed: int
) -> list[Edit]:
    """Return ``draws`` edits of each kind, or all of them if that is None."""
    values, rng = other_values(notebook), random.Random(seed)
    defaults = _DEFAULT.findall("\n".join(c.source for c in parameter_cells(notebook)))
    edits = [suggestions(notebook)] if "suggested" in kinds else []
    for kind in (kind for kind in KINDS if kind in kinds):
        # Of the generator's methods, only random() is the same in every Python.
        options = sorted(KINDS[kind](values), key=lambda _: rng.random())
        if kind != "together":  # An end of a range may be the default, and so no edit.
            options = [edit for edit in options if not edit.items() & defaults]
        edits += options[:draws]
    return [edit for edit in edits if edit]
