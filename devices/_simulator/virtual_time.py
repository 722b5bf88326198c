"""Run live code on virtual time.

A night then passes as fast as it can be computed, and in the same way on every run.
"""

import asyncio
import selectors
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class _SkippingSelector(selectors.DefaultSelector):
    """Moves virtual time forward instead of waiting, whenever no I/O is ready."""

    now_s = real_share = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(timeout and timeout * self.real_share)
        if timeout and not ready:
            self.now_s += timeout
        return ready


class _VirtualLoop(asyncio.SelectorEventLoop):
    """Runs asyncio on the virtual time of a `_SkippingSelector`."""

    def __init__(self, real_share: float) -> None:
        self._time_selector = _SkippingSelector()
        self._time_selector.real_share = real_share
        super().__init__(self._time_selector)

    def time(self) -> float:
        return self._time_selector.now_s

    def run_in_executor(self, executor: Any, job: Callable[..., Any], *arguments: Any) -> Any:  # type: ignore[override]
        """Run the job at once, because virtual time would not wait for a thread."""
        done = self.create_future()
        try:
            done.set_result(job(*arguments))
        except Exception as error:
            done.set_exception(error)
        return done


def virtually(main: Coroutine[Any, Any, _Result], real_share: float = 0.0) -> _Result:
    """Run a coroutine on virtual time, and return its result.

    `real_share` is the fraction of each wait that really passes, so that other processes have time
    to answer.
    """
    with asyncio.Runner(loop_factory=lambda: _VirtualLoop(real_share)) as runner:
        return runner.run(main)


def now_s() -> float:
    """Return the running loop's time, which is virtual under `virtually`."""
    return asyncio.get_running_loop().time()
