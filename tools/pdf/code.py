"""Choose the code to print: what the site shows, and the folded code that it needs."""

import ast
import symtable
from collections.abc import Iterator

from nbformat import NotebookNode

from tools.chapters.source import code_cells, has_tag


def _globals(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    yield from (symbol for symbol in table.get_symbols() if symbol.is_global())
    for child in table.get_children():
        yield from _globals(child)


def _defined_and_used(statement: ast.stmt) -> tuple[set[str], set[str]]:
    code = ast.unparse(statement)
    names = list(_globals(symtable.symtable(code, "cell", "exec")))
    return (
        {name.get_name() for name in names if name.is_assigned() or name.is_imported()},
        {name.get_name() for name in names if name.is_referenced()},
    )


def _filled(statement: ast.stmt) -> set[str]:
    """Return the names of the arrays, lists and dictionaries that it adds to."""
    owners = [
        node.value
        for node in ast.walk(statement)
        if (isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store))
        or (isinstance(node, ast.Attribute) and node.attr == "append")
    ]
    names = (node for owner in owners for node in ast.walk(owner))
    return {node.id for node in names if isinstance(node, ast.Name)}


def printed_code(notebook: NotebookNode) -> dict[str, str]:
    """Return the code to print, by cell. A folded cell stops once it has served."""
    printed, needed = {}, set[str]()
    for cell in reversed(code_cells(notebook)):
        is_shown = not has_tag(cell, "hide-input") and not has_tag(cell, "remove-cell")
        lines = cell.source.splitlines()
        end = len(lines) if is_shown else 0
        for statement in reversed(ast.parse(cell.source).body):
            defined, used = _defined_and_used(statement)
            if not end and needed & (defined | _filled(statement)):
                end = statement.end_lineno or 0
            if end:
                # A loop or a function may use a name that it has just defined.
                own = set() if isinstance(statement, ast.Assign) else defined
                needed = (needed - defined) | (used - own)
        if end:
            printed[cell.id] = "\n".join(lines[:end]).strip()
    return printed
