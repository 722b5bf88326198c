"""Live code on virtual time: a night passes as fast as it can be computed, the same every run."""

import asyncio
import selectors
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class _Skipping(selectors.DefaultSelector):
    now_s = real_share = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(timeout and timeout * self.real_share)
        self.now_s += 0 if ready else timeout or 0
        return ready


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self, real_share: float) -> None:
        self._skipping = _Skipping()
        self._skipping.real_share = real_share
        super().__init__(self._skipping)

    def time(self) -> float:
        return self._skipping.now_s

    def run_in_executor(self, executor: Any, job: Callable[..., Any], *arguments: Any) -> Any:  # type: ignore[override]
        """At once, since time would run on without a thread's result."""
        done = self.create_future()
        try:
            done.set_result(job(*arguments))
        except Exception as error:
            done.set_exception(error)
        return done


def virtually(main: Coroutine[Any, Any, _Result], real_share: float = 0.0) -> _Result:
    """Skip ahead whenever nothing is ready. `real_share` gives other processes time to answer."""
    with asyncio.Runner(loop_factory=lambda: _VirtualLoop(real_share)) as runner:
        return runner.run(main)


def now_s() -> float:
    return asyncio.get_running_loop().time()
