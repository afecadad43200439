"""`fesgait report`, and the folder of sessions that it draws on."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC
from pathlib import Path
from typing import Any

from fesgait.analysis.reports.pages import OPENING, session_page, trend_page
from fesgait.analysis.reports.timeline import WHOLE, Span, Timeline, read_timeline
from fesgait.app.assess.from_recording import illustrated
from fesgait.app.common.embedded_files import RecordedFiles
from fesgait.app.common.saving import ASSESSMENT_ENDING, whole_file
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.recording import Recording, reading
from fesgait.states.text.problems import ConfigError, shown

MOST_NOTE_CHARACTERS = 20_000
_SUMMARY_VERSION = 1
_OURS = re.escape(OPENING.encode())
Data = dict[str, Any]


def heading_of(recording: Recording) -> Data:
    """What its first bytes tell."""
    facts, path = recording.metadata, recording.path
    with reading(recording):
        started = recording.started
        return {
            "file": path.name,
            **{key: facts[key] for key in ("patient", "mode", "rig", "clock")},
            "started": started.astimezone(UTC).isoformat(),
            "when": f"{started.astimezone():%Y-%m-%d %H:%M}",
        }


def headings_in(folder: Path) -> Iterator[Data | FileError]:
    for path in sorted(folder.glob("*.mcap")):
        try:
            yield heading_of(Recording(path))
        except FileError as error:
            yield error


def notes_path(path: Path) -> Path:
    return path.with_suffix(".notes.txt")


def notes_of(path: Path) -> str:
    with suppress(OSError), notes_path(path).open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.read(MOST_NOTE_CHARACTERS)
    return ""


def timeline_of(recording: Recording, span: Span = WHOLE) -> Timeline:
    files = RecordedFiles(recording)
    states = [state for mode in files.modes() for state in mode.states.values()]
    stepping = {str(state.name) for state in states if state.committed or state.posture.swings}
    return read_timeline(recording, str(files.mode().initial), stepping, span)


def summary_of(path: Path) -> Data:
    """Kept in a hidden folder, because a trend would otherwise read every recording each time."""
    recording, kept = Recording(path), path.parent / ".summaries" / f"{path.stem}.json"
    stamp = [_SUMMARY_VERSION, path.stat().st_size, path.stat().st_mtime_ns]
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (summary := json.loads(kept.read_text()))["stamp"] == stamp:
            return dict(summary) | heading_of(recording)
    summary = RecordedFiles(recording).gait() | {"stamp": stamp}
    summary["total_mc"] = sum(summary["charge_mc"].values())
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        kept.write_text(json.dumps(summary))
    return summary | heading_of(recording)


def report_session(path: Path, out: Path) -> Data:
    summary, recording = summary_of(path), Recording(path)
    page = session_page(summary, timeline_of(recording), notes_of(path), illustrated(recording))
    with whole_file(report := out / f"{path.stem}.html", _OURS) as stream:
        stream.write(page.encode(errors="replace"))
    return {"report": str(report), "patient": summary["patient"], "sessions": 1}


def report_trend(folder: Path, code: str | None, out: Path) -> Data:
    found = list(headings_in(folder))
    headings = [h for h in found if isinstance(h, dict) and h["clock"] != "replay"]
    results = list(_assessments_in(folder))
    assessments = [each for each in results if isinstance(each, dict)]
    codes = sorted({each["patient"] for each in (*headings, *assessments)})
    if code not in codes and (code or len(codes) != 1):
        advice = (
            f"Choose one with --patient: {', '.join(codes)}." if codes else "It has no sessions."
        )
        trouble = f"no session here is of patient {shown(code)}." if code else "whose trend?"
        raise ConfigError.about(str(folder), f"{trouble} {advice}")
    code = code or codes[0]
    sessions, skipped = (
        [],
        [
            f"{Path(e.file).name}: {e.message}"
            for e in (*found, *results)
            if isinstance(e, FileError)
        ],
    )
    for heading in sorted(
        (h for h in headings if h["patient"] == code), key=lambda h: h["started"]
    ):
        try:
            sessions.append(summary_of(folder / heading["file"]))
        except (FileError, ConfigError) as error:
            skipped.append(str(error))
    own = sorted((each for each in assessments if each["patient"] == code), key=lambda e: e["when"])
    name = "".join(
        c if c.isalnum() or c in "-_" else "_" for c in code
    )  # a file can claim any code
    with whole_file(report := out / f"{name[:48]}-trend.html", _OURS) as stream:
        stream.write(trend_page(code, sessions, own, skipped).encode(errors="replace"))
    return {
        "report": str(report),
        "patient": code,
        "sessions": len(sessions),
        "assessments": len(own),
    }


def _assessments_in(folder: Path) -> Iterator[Data | FileError]:
    for path in sorted(folder.glob(f"*{ASSESSMENT_ENDING}")):
        try:
            found = json.loads(path.read_text())
            headline = {
                str(k): None if v is None else float(v) for k, v in found["headline"].items()
            }
            words = {key: str(found[key]) for key in ("patient", "kind", "side", "when")}
            if found["patient"]:
                yield words | {"headline": headline, "simulated": bool(found["simulated"])}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            yield FileError(path, 0, "this is not an assessment's result.")
