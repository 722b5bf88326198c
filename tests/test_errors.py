"""Every error that pbwatch defines has one root."""

import importlib
import inspect
from pathlib import Path

from devices import InputError, PbwatchError

ROOT = Path(__file__).parents[1]


def test_every_error_derives_from_the_root():
    errors = set()
    for package in ("devices", "dsp", "streamer"):
        for path in (ROOT / package).rglob("*.py"):
            if path.name == "__main__.py":
                continue
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            for _, found in inspect.getmembers(importlib.import_module(name), inspect.isclass):
                if found.__module__ == name and issubclass(found, BaseException):
                    errors.add(found)
    assert InputError in errors
    assert [error for error in errors if not issubclass(error, PbwatchError)] == []


def test_bad_input_is_still_a_value_error():
    assert issubclass(InputError, ValueError)
