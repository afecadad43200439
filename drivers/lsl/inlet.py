"""The process behind the `lsl` driver: find one stream, and pass on its samples and times."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pylsl

from fesgait.drivers.base import DeviceError, machine_ns
from fesgait.drivers.clocks import lead_ns
from fesgait.drivers.relay import READY, Feed, join_tick

FASTEST_HZ = 5000
_SEARCH_S, _ANSWER_S = 1.0, 5.0
_PULL_S, _GATHER_S = 0.02, 0.002
_LOST_AFTER_S = 10.0  # no signal may be older than this; a cut cable gives no other sign
_BUFFER_S = 2
_ROWS_A_MESSAGE = 16
_AHEAD_S, _BEHIND_S = 1.0, 60.0  # a stamp outside these is by some other clock
_RATE_TOLERANCE = 0.02
_LOST = (pylsl.util.LostError, pylsl.util.TimeoutError)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:40]) + ", ..." * (len(names) > 40)


def _labels(info: Any) -> list[str]:
    labels, channel = [], info.desc().child("channels").child("channel")
    while not channel.empty():
        labels.append(channel.child_value("label").strip())
        channel = channel.next_sibling("channel")
    # With too few or too many, nobody can tell which is which.
    return labels if len(labels) == info.channel_count() else [""] * info.channel_count()


def _column(wanted: str, labels: list[str]) -> int:
    """By its label, in any case if that is not in doubt, or else by its number from 1."""
    found = [at for at, label in enumerate(labels) if label == wanted]
    found = found or [at for at, label in enumerate(labels) if label.lower() == wanted.lower()]
    if len(found) == 1:
        return found[0]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(labels):
        return int(wanted) - 1
    trouble = f"{len(found)} channels labelled" if found else "no channel"
    labelled = f"one of {_listed(labels)}, or " if any(labels) else ""
    raise DeviceError(
        f"has {trouble} {wanted!r}. Give as the signal's channel "
        f"{labelled}a number from 1 to {len(labels)}."
    )


@dataclass
class Source:
    stream: str
    host: str | None
    source_id: str | None
    wait_s: float
    timestamps: bool
    channels: Sequence[str]
    emg_rates_hz: Mapping[str, float]

    def connect(self) -> None:
        found = self._find()
        try:
            # liblsl's own recovery would not look at the labels again.
            self._inlet = pylsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
            self._check(self._inlet.info(_ANSWER_S))
            self._inlet.time_correction(_ANSWER_S)  # only the first takes long
            self._inlet.open_stream(_ANSWER_S)
        except _LOST:
            message = f"the stream {self.stream!r} does not answer. Check its computer's firewall."
            raise DeviceError(message) from None
        except DeviceError as error:
            raise DeviceError(f"the stream {self.stream!r} {error}") from None
        self.host = found.hostname()  # no other computer may stand in for it later
        self._last_ns = 0

    def _find(self) -> Any:
        deadline_s = time.monotonic() + self.wait_s
        while True:
            seen = pylsl.resolve_streams(_SEARCH_S)
            found = [
                info
                for info in seen
                if info.name() == self.stream
                and self.host in (None, info.hostname())
                and self.source_id in (None, info.source_id())
            ]
            if len(found) == 1:
                return found[0]
            if found or time.monotonic() >= deadline_s:
                break
        there = "; ".join(
            f"{info.name()[:60]!r} on {info.hostname()[:60]!r} from {info.source_id()[:60]!r}"
            for info in (found or seen)[:10]
        )
        if found:
            raise DeviceError(
                f"{len(found)} streams fit: {there}. Choose one with the option host or source_id."
            )
        others = f"There is {there}." if seen else "There is none at all."
        raise DeviceError(
            f"no stream {self.stream!r} was found in {self.wait_s:g} s. {others} "
            "Start its program, or check the name and the network."
        )

    def _check(self, info: Any) -> None:
        self._rate_hz = rate_hz = info.nominal_srate()
        if info.channel_format() == pylsl.cf_string:
            raise DeviceError("holds text. Only streams of numbers can be read.")
        if rate_hz > FASTEST_HZ:
            raise DeviceError(f"runs at {rate_hz:g} Hz. Send it at {FASTEST_HZ} Hz or less.")
        for name, emg_hz in self.emg_rates_hz.items():
            if rate_hz and abs(emg_hz / rate_hz - 1) > _RATE_TOLERANCE:
                raise DeviceError(
                    f"runs at {rate_hz:g} Hz, but the rig reads EMG from {name!r} at {emg_hz:g} Hz."
                    " Give it the stream's rate."
                )
        labels = _labels(info)
        columns = {name: _column(name, labels) for name in self.channels}
        self._blocks = {name: at for name, at in columns.items() if name in self.emg_rates_hz}
        self._singles = {name: at for name, at in columns.items() if name not in self._blocks}

    def pass_on(self, feed: Feed) -> None:
        """Until the stream is lost."""
        heard_s = time.monotonic()
        with suppress(*_LOST):
            while time.monotonic() - heard_s < _LOST_AFTER_S:
                first, stamp_s = self._inlet.pull_sample(_PULL_S)
                if first is not None:
                    rows, stamps_s = self._inlet.pull_chunk(0.0)
                    self._give(feed, [first, *rows], [stamp_s, *stamps_s])
                    heard_s = time.monotonic()
                feed.listen()
                time.sleep(_GATHER_S)  # so that a fast stream makes few messages

    def _give(self, feed: Feed, rows: list[list[float]], stamps_s: list[float]) -> None:
        if self.timestamps:
            shift_s = self._inlet.time_correction(_ANSWER_S) - lead_ns(pylsl.local_clock) / 1e9
            times_s = [stamp_s + shift_s for stamp_s in stamps_s]
        else:
            period_s, now_s = 1 / self._rate_hz if self._rate_hz else 0.0, machine_ns() / 1e9
            times_s = [now_s - period_s * later for later in reversed(range(len(rows)))]
        now_ns = machine_ns()
        for age_s in (now_ns / 1e9 - time_s for time_s in times_s):
            if not -_AHEAD_S < age_s < _BEHIND_S:
                why = f"a sample is stamped {abs(age_s):.1f} s {'ago' if age_s > 0 else 'ahead'}"
                feed.drop("", f"{why}. Stamp by LSL's clock, or set the option timestamps to false")
                return
        times_ns = []
        for time_s in times_s:  # chunks may overlap, and a signal takes no sample out of order
            self._last_ns = max(self._last_ns, min(now_ns, round(time_s * 1e9)))
            times_ns.append(self._last_ns)
        for at in range(0, len(rows), _ROWS_A_MESSAGE):
            part = rows[at : at + _ROWS_A_MESSAGE]
            feed.give("", self._readings(part, times_ns[at : at + len(part)]), len(part))

    def _readings(self, rows: list[list[float]], times_ns: list[int]) -> list[tuple[int, Any]]:
        readings: list[tuple[int, dict[str, Any]]] = [
            (time_ns, {name: row[at] for name, at in self._singles.items()})
            for time_ns, row in zip(times_ns, rows, strict=True)
        ]
        readings[-1][1].update({n: [row[at] for row in rows] for n, at in self._blocks.items()})
        return [reading for reading in readings if reading[1]]


def main() -> None:
    line, brief = join_tick()
    source, feed = Source(**brief), Feed(line)
    try:
        source.connect()
    except DeviceError as error:
        line.send(str(error))
        return
    line.send(READY)
    source.wait_s = 0.0
    with suppress(EOFError):
        while True:
            source.pass_on(feed)
            while not _reconnects(source):
                feed.listen()


def _reconnects(source: Source) -> bool:
    with suppress(DeviceError):  # meanwhile its signals are stale, which is fault enough
        source.connect()
        return True
    return False


if __name__ == "__main__":
    main()
