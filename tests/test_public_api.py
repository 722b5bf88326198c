"""docs/reference/api.md covers every public name, with its true signature."""

import dataclasses
import enum
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

PACKAGES = ("dsp", "devices", "streamer", "replay_data")
PAGE = (Path(__file__).parents[1] / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
# An entry is a bullet that begins with the name, together with its indented lines.
ENTRIES = {match[1]: match[0] for match in re.finditer(r"^- `(\w+).*(\n  .*)*", PAGE, re.MULTILINE)}


def public_modules():
    for package in map(importlib.import_module, PACKAGES):
        yield package
        for module in pkgutil.iter_modules(package.__path__):
            if not module.name.startswith("_"):
                yield importlib.import_module(f"{package.__name__}.{module.name}")


MODULES = list(public_modules())
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


def public_members(cls):
    """Return the names of a class's public methods, properties, fields and enum members."""
    if issubclass(cls, enum.Enum):
        return set(cls.__members__)
    own = [base for base in cls.__mro__ if base.__module__.split(".")[0] in PACKAGES]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return {name for name in names if not name.startswith("_")}


def call_text(name, function):
    """Return a signature as the page writes it, without `self` and without types."""
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    text = f"`{name}{inspect.Signature(parameters)}`"
    return text.replace("<built-in function warn>", "warnings.warn")


def test_the_page_names_every_public_module():
    assert [module.__name__ for module in MODULES if f"`{module.__name__}`" not in PAGE] == []


def test_no_module_defines_a_public_name_outside_its_all():
    unlisted = [
        f"{module.__name__}.{name}"
        for module in MODULES
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__
        and not name.startswith("_")
        and name not in module.__all__
    ]
    assert unlisted == []


def test_the_page_has_an_entry_for_every_public_name_and_for_no_other():
    assert ENTRIES.keys() == PUBLIC.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_signature_on_the_page(name):
    assert call_text(name, PUBLIC[name]) in ENTRIES[name]


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_its_members_on_the_page(name):
    cls, entry = PUBLIC[name], ENTRIES[name]
    if entry.startswith(f"- `{name}("):
        assert call_text(name, cls) in entry
    for member in public_members(cls):
        value = getattr(cls, member, None)
        assert (call_text(member, value) if inspect.isfunction(value) else f"`{member}`") in entry


def test_every_public_class_and_function_has_a_docstring():
    def has_docstring(name):
        value = PUBLIC[name]
        # A dataclass with no docstring is given its signature as one.
        is_generated = dataclasses.is_dataclass(value) and value.__doc__.startswith(f"{name}(")
        return bool(value.__doc__) and not is_generated

    assert [name for name in CLASSES + FUNCTIONS if not has_docstring(name)] == []
