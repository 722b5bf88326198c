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

_KERNELS: list[Any] = []


def _compiler(*liberties: str) -> Callable[[_Function], _Function]:
    """Compiles on first use, and caches on disk: in the user's cache if it cannot beside the code.

    numba's cache notices edits to the kernel's own file only, so a kernel calls no kernel
    and reads no constant from another file. Its caller allocates for it, and it copies in loops:
    numba takes seconds to compile an assignment to a slice.
    """
    options = {"cache": True, "nogil": True, "error_model": "numpy"}

    def compile_later(function: _Function) -> _Function:
        _KERNELS.append(numba.njit(fastmath=set(liberties), **options)(function))
        return cast(_Function, _KERNELS[-1])

    return compile_later


kernel = _compiler()
fusing_kernel = _compiler("contract")
"""May round a product and a sum as one, which halves the time of a filter's feedback."""
summing_kernel = _compiler("contract", "reassoc")
"""May also add in any order, so that the compiler can vectorise its sums."""


def new_state(**initial: float) -> State:
    """Build a kernel's state from its fields' first values."""
    return np.array([tuple(initial.values())], dtype=[(name, np.float64) for name in initial])


@contextmanager
def announcing_compilation(announce: Callable[[float], None]) -> Iterator[None]:
    """Whenever a kernel is not in the cache, call `announce` with the share that are ready.

    The call comes in the middle of whatever needs the kernel, so `announce` must not read that.
    """

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] in _KERNELS:  # and not one of numba's own functions
                announce(sum(bool(each.overloads) for each in _KERNELS) / len(_KERNELS))

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
