"""The event loop that every command runs on."""

import asyncio
import gc
from collections.abc import Coroutine
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def run_async(main: Coroutine[Any, Any, _Result]) -> _Result:
    gc.freeze()  # otherwise each full collection would search all the libraries' objects
    # aiomqtt needs add_reader, which Windows's default event loop lacks.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)
