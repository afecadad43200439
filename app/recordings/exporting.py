"""`fesgait export`: a recording in the formats of other programs."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from io import TextIOWrapper
from pathlib import Path
from typing import Any, BinaryIO

from fesgait.analysis.reports.edf import Edf
from fesgait.analysis.reports.export import Export
from fesgait.analysis.reports.timeline import WHOLE, Span
from fesgait.app.common.embedded_files import RecordedFiles
from fesgait.app.common.saving import whole_file
from fesgait.app.recordings.reporting import timeline_of
from fesgait.drivers.readers.recording import Recording, reading
from fesgait.states.text.problems import ConfigError

# How an earlier export begins. Only such a file may be replaced.
_OURS = {
    "csv": rb"time \(s\),.*state,events\r\n",
    "edf": rb"0 .{86}Startdate \S+ X X fesgait ",
    "c3d": rb"(?s).P.*Simulated by fesgait",
    "gif": rb"(?s)GIF89a.{,1000}Made by fesgait",
}
Writer = Callable[[Export, BinaryIO], list[str]]  # it returns notes for the user


def export(path: Path, kinds: Sequence[str], out: Path, span: Span = WHOLE) -> dict[str, Any]:
    """`span` is the part of the session that a GIF shows."""
    files = RecordedFiles(recording := Recording(path))
    wired = files.rig().channels
    muscles = {str(muscle) for mode in files.modes() for muscle in mode.muscles if muscle in wired}
    result, notes = dict[str, Any](), list[str]()
    with reading(recording):
        table = Export(recording, str(files.mode().initial), sorted(muscles, key=wired.__getitem__))
        writers: dict[str, Writer] = {
            "csv": _csv,
            "edf": _edf,
            "c3d": _c3d,
            "gif": partial(_gif, span=span),
        }
        for kind in kinds:
            with whole_file(target := out / f"{path.stem}.{kind}", _OURS[kind]) as stream:
                notes += writers[kind](table, stream)
            result[kind] = str(target)
    return result | {"notes": recording.flaws() + notes}


def _csv(table: Export, stream: BinaryIO) -> list[str]:
    table.write_csv(text := TextIOWrapper(stream, "utf-8", "replace", newline=""))
    text.detach()
    return []


def _edf(table: Export, stream: BinaryIO) -> list[str]:
    return Edf(table).write(stream)


def _c3d(table: Export, stream: BinaryIO) -> list[str]:
    if find_spec("ezc3d") is None:
        raise ConfigError.about("--format", "to write C3D, run: pip install 'fesgait[c3d]'")
    from fesgait.analysis.reports.c3d import BodyFile

    return BodyFile(table.recording, table.muscles).write(stream)


def _gif(table: Export, stream: BinaryIO, span: Span) -> list[str]:
    from fesgait.analysis.pictures.animation import Animation, Caption, Film, Moment

    timeline, facts = timeline_of(table.recording, span), table.recording.metadata
    if not timeline.frames:
        message = f"this session lasts {timeline.duration_s:.1f} s. Choose a span within it."
        raise ConfigError.about("--span", message)
    rig = RecordedFiles(table.recording).rig()
    captions = [
        Caption(event["time_s"], "Mark: " * (kind == "mark") + event["words"], kind == "fault")
        for event in timeline.events
        if (kind := event["kind"]) in ("mark", "fault") and span[0] <= event["time_s"] <= span[1]
    ]
    moments = [Moment(**vars(frame)) for frame in timeline.frames]
    if rig.file.orthosis and not timeline.peak_ma:  # the body only sits, and has no fingers
        moments = [moment._replace(points_m=None) for moment in moments]
    title = f"{facts['mode']}{', simulated' * rig.simulated}"
    animation = Animation(Film(title, timeline.units, timeline.peak_ma, moments, captions))
    animation.write(stream)
    faster = f"the GIF plays at {animation.speed} times the session's pace. For less, use --span"
    return [faster] * (animation.speed > 1)
