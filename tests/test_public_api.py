"""The public names and their arguments. Run this module to record them again."""

import importlib
import inspect
import pkgutil
from functools import cached_property
from pathlib import Path

import nystrom_iw

RECORD = Path(__file__).with_name("public_api.txt")
MODULES = ["", ".datasets", ".kernels", ".plots", ".theory", ".weights"]


def arguments(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature([p for p in bare if p.name != "self"]))


def describe(name, thing):
    if not callable(thing) or inspect.isclass(thing) and issubclass(thing, Warning):
        yield name
        return
    yield name + arguments(thing)
    for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else []:
        is_property = isinstance(value, property | cached_property)
        owner = next((c for c in thing.__mro__ if member in vars(c)), object)
        if member.startswith(("_", "set_")) or "nystrom_iw" not in owner.__module__:
            continue
        if is_property or inspect.isfunction(value):
            yield f"{name}.{member}{'' if is_property else arguments(value)}"


def public_api():
    for suffix in MODULES:
        module = importlib.import_module(f"nystrom_iw{suffix}")
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))


def test_the_public_api_is_the_recorded_one():
    assert list(public_api()) == RECORD.read_text(encoding="utf-8").splitlines()


def test_every_other_module_is_private_or_holds_only_private_ones():
    found = pkgutil.walk_packages(nystrom_iw.__path__, "nystrom_iw.")
    visible = {m.name.removeprefix("nystrom_iw") for m in found if "._" not in m.name}
    for suffix in visible - set(MODULES):
        module = importlib.import_module(f"nystrom_iw{suffix}")
        names = [name for name in vars(module) if not name.startswith("_")]
        assert [name for name in names if f"{suffix}.{name}" not in visible] == []


if __name__ == "__main__":
    RECORD.write_text("\n".join(public_api()) + "\n", encoding="utf-8", newline="\n")
