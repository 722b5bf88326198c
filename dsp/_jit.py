"""How kernels are compiled, and how they keep state between calls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

State = Any
"""A one-element record array. Its kernel reads and writes the fields by name."""


def kernel(function: _Function) -> _Function:
    """Compile on first use and cache on disk.

    numba's cache notices edits to the kernel's own file only, so a kernel calls no kernel
    and reads no constant from another file.
    """
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def new_state(**initial: float) -> State:
    """Build a kernel's state from its fields' first values."""
    return np.array([tuple(initial.values())], dtype=[(name, np.float64) for name in initial])


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` whenever a kernel is not in the cache, before it is compiled."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            announce()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
