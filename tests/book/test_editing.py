"""The form that lets a reader edit a chapter. ``make edits`` runs edited chapters."""

import ast
import re

import pytest

from tools.chapters.edit_plans import other_values, suggestions
from tools.chapters.source import chapter_names, code_cells, has_tag, read_source

NOTEBOOKS = {name: read_source(name) for name in chapter_names()}
#: These pages are for look-up or set tasks, and have nothing to vary.
FIXED = {"index", "benchmarks", "errata", "operators", "paper-data", "problems"}


def nodes(cells, kind):
    trees = [ast.parse(cell.source) for cell in cells]
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def names(cells, context):
    return {n.id for n in nodes(cells, ast.Name) if isinstance(n.ctx, context)}


def split(name, tag):
    """Return the code cells with the tag, and those without."""
    cells = code_cells(NOTEBOOKS[name])
    return [[c for c in cells if has_tag(c, tag) == wanted] for wanted in (True, False)]


def words(text):
    return " ".join(re.sub(r"[*`$]", "", text).lower().split())


def text_of(name):
    parts = []
    for cell in NOTEBOOKS[name].cells:
        options = cell.metadata.get("mystnb", {})
        parts.append(cell.source if cell.cell_type == "markdown" else "")
        parts.append(options.get("figure", {}).get("caption", ""))
        parts.append(options.get("image", {}).get("alt", ""))
    for call in nodes(code_cells(NOTEBOOKS[name]), ast.keyword):
        if call.arg == "caption":
            parts.append(ast.unparse(call.value))
    return words(" ".join(parts))


@pytest.mark.parametrize("name", sorted(set(NOTEBOOKS) - FIXED))
def test_the_parameters_are_set_once_in_view_and_used(name):
    (cell,), others = split(name, "parameters")
    assert cell.metadata.tags == ["parameters"]
    parameters = names([cell], ast.Store)
    assert parameters <= names(others, ast.Load), "an edit would change nothing"
    assert not parameters & names(others, ast.Store), "an edit would be undone"
    assert suggestions(NOTEBOOKS[name]), 'end a comment with "Try VALUE."'


@pytest.mark.parametrize("name", sorted(set(NOTEBOOKS) - FIXED))
def test_each_parameter_has_values_to_try_that_no_comment_suggests(name):
    (cell,), _ = split(name, "parameters")
    others, suggested = other_values(NOTEBOOKS[name]), suggestions(NOTEBOOKS[name])
    assert set(others) == names([cell], ast.Store)
    for parameter, values in others.items():
        assert len(values) >= 2 and suggested.get(parameter) not in values, parameter


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_assertion_has_a_message(name):
    checks = nodes(code_cells(NOTEBOOKS[name]), ast.Assert)
    assert [ast.unparse(check) for check in checks if not check.msg] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_checks_of_sentences_come_last_and_quote_the_text(name):
    checks, _ = split(name, "sentence-checks")
    assert checks in ([], code_cells(NOTEBOOKS[name])[-1:])
    text = text_of(name)
    for check in nodes(checks, ast.Assert):
        assert ast.unparse(check.msg).startswith("quote("), ast.unparse(check)
        quoted = words(ast.literal_eval(check.msg.args[0]))
        assert len(quoted.split()) >= 3 and quoted in text, f"not in the text: {quoted}"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_removed_cell_only_quotes_numbers(name):
    """So no other cell can depend on it, and no edit fails where nobody can see."""
    removed, others = split(name, "remove-cell")
    assert not nodes(removed, (ast.Assert, ast.Import, ast.ImportFrom, ast.FunctionDef))
    assert all("glue(" in cell.source for cell in removed)
    shared = names(removed, ast.Store) & names(others, ast.Load)
    assert not shared, "give these names of their own"
