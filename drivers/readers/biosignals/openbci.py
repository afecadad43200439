"""The OpenBCI GUI. Its time stamps say when a batch reached the computer, so the rate is used."""

from fesgait.drivers.readers.signals import Array, Asked, Signals, named_apart
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.columns import Columns
from fesgait.drivers.readers.table.header import Column
from fesgait.drivers.readers.table.preamble import stated_rate_hz, value_after
from fesgait.drivers.readers.times import SECONDS, unstated_unit

_LATE_SHARE, _LATE_S = 0.02, 0.5  # beyond both, the stamps disagree with the rate


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not file.find("openbci raw"):
        return None
    table = Table(file)
    if not table.header_line:  # early versions describe the columns in words
        count = int(min(value_after(table.preamble, "number of channels") or 0, 64))
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count))]
        named = [Column(n, name, name, "uV" if n else "") for n, name in enumerate(names)]
        table.name(named[: len(table.columns)] + table.columns[len(named) :])
    rate_hz = asked.rate_hz or stated_rate_hz(table.preamble, file.notes)
    channels = Columns(table, [], Asked(), rate_hz).channels()
    stamps = [channel for channel in channels if channel.name.lower().startswith("timestamp")]
    channels = [channel for channel in channels if channel not in stamps]
    if stamps and rate_hz:
        _check(stamps[0].values, rate_hz, file.notes)
    return Signals(file.path, "OpenBCI", named_apart(channels), [], file.notes)


def _check(stamps: Array, rate_hz: float, notes: list[str]) -> None:
    stamps = stamps[(stamps > 0) & (stamps < 1e30)]
    if len(stamps) > 1 and stamps[-1] > stamps[0] and (unit := unstated_unit(stamps, rate_hz)):
        span_s, counted_s = (stamps[-1] - stamps[0]) * SECONDS[unit], len(stamps) / rate_hz
        if abs(span_s - counted_s) > max(_LATE_S, _LATE_SHARE * span_s):
            notes.append(
                f"its time stamps span {span_s:.1f} s, but its samples fill {counted_s:.1f} s at "
                f"{rate_hz:g} Hz. Samples were lost, or it was paused"
            )
