"""Follow a simulated session, then sum it up and draw it, here or in a process of its own."""

import marshal
import signal
from contextlib import suppress
from multiprocessing import Pipe, Process
from multiprocessing.connection import Connection
from pathlib import Path
from queue import Queue
from threading import Thread
from typing import Any

from fesgait.analysis.gait.dose import DoseMeter
from fesgait.analysis.gait.figures import GaitMeter
from fesgait.analysis.gait.samples import captured
from fesgait.analysis.gait.trace import Trace, mixed_gaits, modes_walked
from fesgait.controller.recording.mcap_file import FileRecorder, Header
from fesgait.controller.tick.session import Entry
from fesgait.drivers.base import DeviceError

_HAND_KEYS = ("grasps", "peak_grip_n", "crushed", "dropped")
_BATCH_TICKS, _BATCHES_WAITING = 100, 500


class Summary:
    """With a `path`, also writes the recording there, and the picture beside it."""

    def __init__(self, header: Header, path: Path | None = None) -> None:
        self.trace = Trace(header["signals"])
        self._header, self._path = header, path
        self._meter, self._dose = GaitMeter(), DoseMeter()
        if path:
            from fesgait.analysis.pictures.walk import (
                SessionPicture,  # matplotlib is slow to import
            )

            self._file, self._picture = FileRecorder(path.open("wb"), header), SessionPicture()

    def record(self, entry: Entry) -> None:
        time_ns, _, _, _, signals, pulses, events = entry
        trace, time_s, muscles = self.trace, time_ns / 1e9, self._header["muscles"]
        if self._path:
            self._file.record(entry)
        if signals:
            trace.signals.append((time_s, signals))
        if pulses is not None:
            trace.currents_ma.append((time_s, {muscles[pulse[0]]: pulse[1] for pulse in pulses}))
            self._dose.change(time_s, {muscles[pulse[0]]: pulse[1:] for pulse in pulses})
            self._meter.stimulate(time_s, (muscles[pulse[0]] for pulse in pulses))
        for topic, message in events:
            if topic != "/commands":
                getattr(trace, topic[1:]).append((time_s, message))
            if topic == "/observations":
                self._meter.add(captured(time_s, message))

    def finish(self) -> dict[str, Any]:
        observations = self.trace.observations
        strides, (end_s, last) = self._meter.strides, observations[-1]
        figures = self._meter.figures()
        result = {
            "stood": any(seen["upright"] for _, seen in observations),
            "strides": len(strides),
            "fell": last["fell"],
            "seated": last["seated"],
            **{key: last[key] for key in ("standing_still",) if key in last},
            "lifts": last["lifts"],
            **{key: last["hand"][key] for key in _HAND_KEYS if "hand" in last},
            **figures,
            "distance_m": figures["distance_m"] or 0,
            "charge_mc": self._dose.charge_mc(end_s),
            "duration_s": end_s,
            "recording": self._path and str(self._path),
            "recording_error": None,
            "picture": None,
            "notes": mixed_gaits(self._header["metadata"]["mode"], self.trace.changes, strides),
        }
        if self._path:
            self._file.close()
            result["recording_error"] = self._file.error
            try:
                title, picture = self._title(result), self._path.with_suffix(".png")
                if "hand" in last and not result["stood"]:
                    from fesgait.analysis.pictures.grasp import save_hand_picture

                    save_hand_picture(self.trace, title, picture)
                else:
                    self._picture.save(self.trace, strides, title, picture)
                result["picture"] = str(picture)
            except OSError as error:
                result["recording_error"] = self._file.error or f"no picture: {error.strerror}"
        return result

    def _title(self, result: dict[str, Any]) -> str:
        facts = self._header["metadata"]
        walked = modes_walked(facts["mode"], self.trace.changes, self._meter.strides)
        title = f"Simulated {' and '.join(walked) or facts['mode']}, seed {facts['seed']}"
        title += f": {result['strides']} strides" if result["strides"] else ""
        title += f" at {result['speed_m_s']:.2f} m/s" if result["speed_m_s"] else ""
        return title + (", then a fall" if result["fell"] else "")


class RemoteSummary:
    """The same on another core, which takes a third off the wait. Nothing is ever dropped."""

    def __init__(self, header: Header, path: Path) -> None:
        self._batch: list[Entry] = []
        self._pipe, far_end = Pipe()
        self._process = Process(
            target=_serve, args=(far_end, self._pipe, header, path), daemon=True
        )
        self._process.start()
        far_end.close()

    def record(self, entry: Entry) -> None:
        self._batch.append(entry)
        if len(self._batch) == _BATCH_TICKS:
            self._send()

    def finish(self) -> dict[str, Any]:
        if self._batch:
            self._send()
        self._send()  # an empty batch marks the end
        try:
            return dict(self._pipe.recv())
        except (EOFError, OSError):
            raise DeviceError("the process that writes the recording has ended.") from None
        finally:
            self._process.join()

    def _send(self) -> None:
        with suppress(OSError):  # reported by `finish`
            self._pipe.send_bytes(marshal.dumps(self._batch))
        self._batch = []


def _serve(pipe: Connection, near_end: Connection, header: Header, path: Path) -> None:
    near_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    batches: Queue[bytes] = Queue(_BATCHES_WAITING)

    def receive() -> None:
        """So that the session need not wait while the picture is laid out."""
        with suppress(EOFError, OSError):
            while True:
                batches.put(pipe.recv_bytes())
        batches.put(b"")

    Thread(target=receive, daemon=True).start()
    summary = Summary(header, path)
    while data := batches.get():
        if not (batch := marshal.loads(data)):
            pipe.send(summary.finish())
            return
        for entry in batch:
            summary.record(entry)
