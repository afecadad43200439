"""Call a library in another process, so that a file which crashes it is only refused."""

import os
import pickle
import resource
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from fesgait.drivers.readers.errors import TOO_LARGE, FileError, unpacking

T = TypeVar("T")
# What the process may use, and as much again for each megabyte of the file.
_MEMORY_BYTES, _MEMORY_BYTES_PER_MB = 2 * 2**30, 50 * 2**20
_CPU_S, _CPU_S_PER_MB = 20, 3


def require(path: Path, kind: str, module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise FileError(path, 0, f"to read {kind}, run: pip install 'fesgait[{extra}]'")


def apart(unpack: Callable[[Path], T], path: Path, kind: str) -> T:
    """`unpack` must be a module's own function, and give what can be pickled."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((unpack, path, kind)),
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
        check=False,
    )
    if done.returncode == -signal.SIGXCPU:
        raise FileError(path, 0, f"this {kind} file takes too long to unpack. Export it again.")
    if done.returncode and b"memory allocation" in done.stderr:
        raise FileError(path, 0, TOO_LARGE)
    if done.returncode:
        message = f"this {kind} file is damaged (it crashed the library that reads it)."
        raise FileError(path, 0, f"{message} Export it again.")
    result: T | FileError = pickle.loads(done.stdout)
    if isinstance(result, FileError):
        raise result
    return result


def _serve() -> None:
    answer, sys.stdout = sys.stdout.buffer, sys.stderr  # a library may print
    unpack, path, kind = pickle.load(sys.stdin.buffer)
    size_mb = path.stat().st_size >> 20
    for limit, most in (
        (resource.RLIMIT_AS, _MEMORY_BYTES + size_mb * _MEMORY_BYTES_PER_MB),
        (resource.RLIMIT_CPU, _CPU_S + size_mb * _CPU_S_PER_MB),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError, OSError):  # a lower one is in force, or the system has none
            resource.setrlimit(limit, (most, resource.getrlimit(limit)[1]))
    try:
        with unpacking(path, kind):
            result = pickle.dumps(unpack(path))
    except FileError as error:
        result = pickle.dumps(error)
    answer.write(result)
    answer.flush()


if __name__ == "__main__":
    _serve()
