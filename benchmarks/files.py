"""Processor time to read files of each kind, at one size and at ten times that size."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fesgait.app.api import load
from tests.support import signal_files

MOST_RATIO = 15  # ten, with room for noise; a time that grew with the square would give 100
Values = Any  # a row for each sample, and four columns


def _rows(values: Values, lead: Callable[[int], str], delimiter: str = "\t") -> str:
    return "".join(
        delimiter.join([lead(n), *(f"{value:.4f}" for value in row)]) + "\n"
        for n, row in enumerate(values.tolist())
    )


def _seconds(n: int) -> str:
    return f"{n / 1000:.3f}"


def _reading(n: int) -> str:
    return f"09:{n // 60_000 % 60:02}:{n % 60_000 / 1000:06.3f}"


def _labchart(values: Values) -> str:
    head = "Interval=\t0.001 s\nChannelTitle=\ta\tb\tc\td\n"
    return "".join(head + _rows(block, _seconds) for block in np.split(values, len(values) // 1000))


def _trigno(values: Values) -> str:
    head = "Application:, Trigno Discover (1.7.0)\nCollection Length (seconds):, 1\nShank (1)\n"
    head += "sensor mode: 55\nACC (G), a (mV), b (mV), c (mV), d (mV)\n100 Hz" + ", 1000 Hz" * 4
    return f"{head}\n" + _rows(values, lambda n: "0.98" * (n < len(values) // 10), ", ")


def _trc(values: Values) -> str:
    head = "DataRate\tCameraRate\tUnits\n1000\t1000\tmm\nFrame#\tTime\theel\n\t\tX1\tY1\tZ1\n"
    return head + _rows(values[:, :3], lambda n: f"{n + 1}\t{_seconds(n)}")


def _xdf(values: Values) -> Any:
    header = "<name>EMG</name><channel_count>4</channel_count><nominal_srate>1000</nominal_srate>"
    header += "<channel_format>float32</channel_format>"
    return signal_files.xdf([(header, "f", np.arange(len(values)) / 1000, values)])  # type: ignore[no-untyped-call]


def _edf(values: Values) -> bytes:
    import edfio

    return edfio.Edf(
        [edfio.EdfSignal(column, 1000) for column in values.T], annotations=()
    ).to_bytes()


# By kind: how many times the usual number of rows, so that the quick ones can be timed.
KINDS: dict[str, tuple[int, Callable[[Values], Any]]] = {
    "table": (1, lambda v: "time\ta\tb\tc\td\n" + _rows(v, _seconds)),
    "decimal commas": (1, lambda v: "t;a;b;c;d\n" + _rows(v, _seconds, ";").replace(".", ",")),
    "clock readings": (1, lambda v: "time\ta\tb\tc\td\n" + _rows(v, _reading)),
    "batches": (1, lambda v: "time_ms\ta\tb\tc\td\n" + _rows(v, lambda n: str(n // 8 * 8))),
    "LabChart blocks": (1, _labchart),
    "Trigno Discover": (1, _trigno),
    "TRC": (1, _trc),
    "workbook": (1, lambda v: signal_files.book(a=[[*"abcd"], *v.round(4).tolist()])),  # type: ignore[no-untyped-call]
    "XDF": (1, _xdf),
    "MATLAB": (10, lambda v: signal_files.mat({"emg": v, "fs": 1000})),  # type: ignore[no-untyped-call]
    "EDF": (10, _edf),
    "C3D": (10, lambda v: signal_files.c3d(84, 1000 * v)),  # type: ignore[no-untyped-call]
}


def _cpu_s() -> float:
    """With that of the process in which a library runs."""
    own, children = (
        resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime


def _timed_load(path: Path) -> tuple[float, int]:
    start_s = _cpu_s()
    longest = max(len(signal.values) for signal in load(path).values())
    return _cpu_s() - start_s, longest


def read_s(path: Path, make: Callable[[Values], Any], rows: int) -> float:
    """The least of three, each in a new process: a second reading reuses the first's memory."""
    content = make(np.random.default_rng(0).normal(size=(rows, 4)))
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        times_s, counts = zip(*pool.map(_timed_load, [path] * 3, chunksize=1), strict=True)
    assert set(counts) == {rows}, counts
    return float(min(times_s))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--thousands", type=int, default=30, help="of rows in the smaller file")
    rows, ratios = 1000 * parser.parse_args().thousands, []
    print(f"{'':16} {'rows':>8} {'time':>8} {'x10':>8} {'ratio':>6}")
    with tempfile.TemporaryDirectory() as folder:
        for kind, (times, make) in KINDS.items():
            count = times * rows
            short_s, long_s = (read_s(Path(folder) / "a", make, n) for n in (count, 10 * count))
            ratios.append(long_s / short_s)
            print(
                f"{kind:16} {count:8} {short_s:6.3f} s {long_s:6.3f} s {ratios[-1]:6.1f}",
                flush=True,
            )
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
