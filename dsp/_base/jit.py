"""Compile kernels (the inner loops) with numba, and hold their state between calls."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Fields = TypeVar("_Fields")
_Fields_co = TypeVar("_Fields_co", covariant=True)

_KERNELS: list[Any] = []


class Records(Protocol[_Fields_co]):
    """A numpy record array whose fields are those of a dataclass or a named tuple.

    A kernel cannot take a dataclass, but it can read and write a record's fields by name. So the
    class documents the fields and lets mypy check their names, and the array holds the values.
    Every field is stored as a float64, also a count or a flag.
    """

    def __getitem__(self, index: int, /) -> _Fields_co: ...
    def __len__(self) -> int: ...


def as_records(*states: _Fields) -> Records[_Fields]:
    """Copy instances of one dataclass into a record array, which a kernel can update in place."""
    values = [tuple(vars(state).values()) for state in states]
    return np.array(values, _record_type(cast(type, type(states[0]))))


def named_rows(rows: NDArray[np.float64], columns: type[_Fields]) -> Records[_Fields]:
    """View the rows of a contiguous array as records, with the field names of `columns`."""
    return rows.ravel().view(_record_type(cast(type, columns)))


@functools.cache
def _record_type(fields: type) -> np.dtype[np.void]:
    layout = [(name, np.float64) for name in inspect.get_annotations(fields)]
    return np.dtype((np.record, layout))  # with np.record, Python can read `state[0].name` too


def _compiler(*liberties: str) -> Callable[[_Function], _Function]:
    """Return a decorator that compiles a function on first use, and caches it on disk.

    The cache lies beside the code or, if that is read-only, in the user's cache folder.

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
"""It may round a product and a sum as one, which halves the time of a filter's feedback.

A plain kernel must not multiply complex numbers. numba compiles that product once in a process,
with the rounding of the first kernel that needs it, so the last digits of every AR spectrum would
depend on the order in which the kernels happened to be compiled.
"""
summing_kernel = _compiler("contract", "reassoc")
"""It may also add in any order, so that the compiler can vectorise its sums."""


@contextmanager
def announcing_compilation(announce: Callable[[float], None]) -> Iterator[None]:
    """Whenever a kernel is not in the cache, call `announce` with the share of kernels compiled.

    The call interrupts the code that needs the kernel, so `announce` must not read its state.
    """

    class Listener(event.Listener):  # type: ignore[misc]
        """Calls `announce` when numba begins to compile a kernel."""

        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] in _KERNELS:  # and not one of numba's own functions
                announce(sum(bool(each.overloads) for each in _KERNELS) / len(_KERNELS))

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
