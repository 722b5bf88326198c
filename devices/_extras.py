"""Import the optional dependencies, which are installed as extras."""

import importlib
import sys
from types import ModuleType

from devices.errors import InputError


def import_extra(module: str, *, extra: str, requirement: str, purpose: str) -> ModuleType:
    """Import a module, or say how to install it.

    The command names the library itself: it works from any folder, with or without a checkout.
    """
    try:
        return importlib.import_module(module)
    except ImportError:
        names = " ".join(f'"{each}"' for each in requirement.split())
        raise InputError(
            f"{purpose} needs the '{extra}' extra. Install it with: "
            f'"{sys.executable}" -m pip install {names}  '
            f'(or, in a checkout of pbwatch: pip install ".[{extra}]")'
        ) from None
