"""A Sphinx extension: API entries link to their definitions, and hide private fields.

By itself, ``sphinx.ext.viewcode`` finds no property and no inherited method.
"""

import inspect
from functools import cache, cached_property
from importlib import import_module
from typing import Any

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.inspect import stringify_signature

_MODULES = "", ".datasets", ".kernels", ".plots", ".theory", ".weights"


def _function_behind(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else member


@cache
def _methods() -> dict[str, Any]:
    """Return the function behind each public ``Class.member``, wherever it is."""
    methods = {}
    for suffix in _MODULES:
        module = import_module(f"nystrom_iw{suffix}")
        for class_name, public_class in inspect.getmembers(module, inspect.isclass):
            for name, member in inspect.getmembers(public_class):
                function = _function_behind(member)
                if inspect.isfunction(function) and not name.startswith("_"):
                    methods[f"{class_name}.{name}"] = function
    return methods


def _defining_module(app: Sphinx, module: str, name: str) -> str | None:
    return _methods()[name].__module__ if name in _methods() else None


def _source_and_places(app: Sphinx, module: str) -> tuple[str, dict[str, Any]]:
    """Return a module's code, and its definitions under their heirs' names too."""
    analyzer = ModuleAnalyzer.for_module(module)
    analyzer.find_tags()
    inherited = {
        name: analyzer.tags[function.__qualname__]
        for name, function in _methods().items()
        if function.__module__ == module and function.__qualname__ in analyzer.tags
    }
    return analyzer.code, analyzer.tags | inherited


def _public_signature(
    app: Sphinx, kind: str, name: str, thing: Any, *_: Any
) -> tuple[str, None] | None:
    if kind != "class":
        return None
    arguments = inspect.signature(thing).parameters.values()
    public = [each for each in arguments if not each.name.startswith("_")]
    if len(public) == len(arguments):
        return None
    return stringify_signature(inspect.Signature(public), show_annotation=False), None


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("sphinx.ext.autodoc")
    app.setup_extension("sphinx.ext.viewcode")
    app.connect("viewcode-follow-imported", _defining_module)
    app.connect("viewcode-find-source", _source_and_places)
    app.connect("autodoc-process-signature", _public_signature)
    return {"parallel_read_safe": True}
