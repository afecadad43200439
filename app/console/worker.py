"""Slow work runs in other processes, so that it cannot hold up an emergency stop."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

from fesgait.drivers.base import DeviceError
from fesgait.drivers.readers.errors import FileError
from fesgait.states.text.problems import ConfigError

T = TypeVar("T")
_MOST_WAITING = 16


class Refused(Exception):
    """The message is for the page."""


def _settle() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(15)

    def follow_the_console() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    threading.Thread(target=follow_the_console, daemon=True).start()


def _call(function: Callable[..., T], *arguments: Any) -> T:
    try:
        return function(*arguments)
    except ConfigError as error:
        raise Refused(" ".join(problem.message for problem in error.problems[:3])) from None
    except FileError as error:
        raise Refused(error.message) from None
    except (DeviceError, OSError) as error:
        raise Refused(str(error)) from None


class Worker:
    def __init__(self) -> None:
        self._pool, self._waiting = self._new_pool(), 0

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _settle)

    async def run(self, function: Callable[..., T], *arguments: Any) -> T:
        if self._waiting >= _MOST_WAITING:
            raise Refused("the console is busy; try again")
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._pool.submit(_call, function, *arguments))
        except BrokenProcessPool:
            self._pool = self._new_pool()
            raise Refused("that work was ended; try again") from None
        finally:
            self._waiting -= 1

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        for child in multiprocessing.active_children():
            with suppress(OSError):
                child.terminate()
