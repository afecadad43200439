"""The report of a session, and a patient's trend: each one HTML page that needs nothing else."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from fesgait.analysis.gait.figures import LABELS
from fesgait.analysis.reports.charts import over_sessions, over_time, state_bands
from fesgait.analysis.reports.timeline import Frame, Timeline

Data = Mapping[str, Any]
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_CHARTS, _MOST_LINES = 5, 6
_TRENDS = ("speed_m_s", "stride_length_m", "stride_time_s", "peak_crutch_load_n")
_STYLE = Path(__file__).with_name("report.css").read_text()
OPENING = (
    '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
)


def _page(title: str, parts: Iterable[str]) -> str:
    return (
        f"{OPENING}<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><main><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "</main>\n<footer>Made by "
        "fesgait, which is research software. These are measurements, not "
        "diagnoses.</footer></body></html>\n"
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[object]], otherwise: str = "None.") -> str:
    lines = ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows]
    if not lines:
        return _text(otherwise)
    lines.insert(0, "".join(f"<th>{escape(cell)}</th>" for cell in head))
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _text(words: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(words)}</p>'


def _plain(name: str) -> str:
    return name.replace("_", " ")


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(10 * seconds), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def session_page(
    summary: Data,
    timeline: Timeline,
    notes: str,
    assessments: Sequence[tuple[Iterable[str], bytes | None]],
) -> str:
    """Each of `assessments` is its findings in words, and its picture."""
    facts = (
        "{mode} on rig {rig}, {when}, for ".format(**summary)
        + f"{_clock(timeline.duration_s)} min."
    )
    flags = ["Simulated: no person took part."] * summary["simulated"]
    flags += ["The simulated person fell."] * timeline.fell + [
        f"{n.capitalize()}." for n in summary["notes"]
    ]
    parts = [_text(facts), *(_text(flag, "flag") for flag in flags)]
    if notes:
        parts += ["<h2>Notes</h2>", _text(notes, "notes")]
    for lines, png in assessments:
        parts += ["<h2>Assessment</h2>", _text("\n".join(lines), "notes")]
        if png:
            source = f"data:image/png;base64,{b64encode(png).decode()}"
            parts.append(f'<img alt="Plots of the assessment" src="{source}">')
    if not assessments:
        parts += [
            '<div class="pair"><div>',
            *_gait(summary),
            "</div><div>",
            *_dose(summary, timeline),
            "</div></div>",
        ]
    for title, kinds in (
        ("Faults and warnings", ("fault", "warning")),
        ("Changes made", ("change",)),
    ):
        rows = [
            (_clock(e["time_s"]), e["words"], e.get("response", ""))
            for e in timeline.events
            if e["kind"] in kinds
        ]
        head = ("Time", "What happened", "Response") if "fault" in kinds else ("Time", "Change")
        parts += [f"<h2>{title}</h2>", _table(head, (row[: len(head)] for row in rows))]
    if marks := [e for e in timeline.events if e["kind"] == "mark"]:
        numbered = [(n, _clock(e["time_s"]), e["words"]) for n, e in enumerate(marks, 1)]
        parts += ["<h2>Marks</h2>", _table(("Number", "Time", "Mark"), numbered)]
    if timeline.events_left_out:
        parts.append(_text(f"{timeline.events_left_out} more events are in the recording.", "flag"))
    for title, frames in (
        ("The whole session", timeline.frames),
        ("The first steps", timeline.detail),
    ):
        parts += [f"<h2>{title}</h2>", *_charts(timeline, frames)] if len(frames) > 1 else []
    return _page(f"Session of patient {summary['patient']}", parts)


def _gait(summary: Data) -> list[str]:
    if not summary["strides"]:
        return ["<h2>Gait</h2>", _text("No strides were taken.")]
    rows = [(label, form.format(summary[key])) for key, label, form in LABELS if key in summary]
    missing = [
        f"{label} ({summary['left_out'][key]})"
        for key, label, _ in LABELS
        if key in summary["left_out"]
    ]
    aside = f"Means, by {summary['source']}." + (
        f" Left out: {'; '.join(missing)}." if missing else ""
    )
    return [
        "<h2>Gait</h2>",
        _table(("Figure", "Value"), [("strides", summary["strides"]), *rows]),
        _text(aside, "aside"),
    ]


def _dose(summary: Data, timeline: Timeline) -> list[str]:
    rows = [
        (
            _plain(muscle),
            f"{mc:.1f} mC",
            f"{timeline.peak_ma[muscle]:.0f} mA",
            f"{timeline.time_on_s[muscle]:.0f} s",
        )
        for muscle, mc in summary["charge_mc"].items()
    ]
    return [
        "<h2>Dose</h2>",
        _table(("Muscle", "Charge", "Peak", "On"), rows, "No current was given."),
    ]


def _charts(timeline: Timeline, frames: Sequence[Frame]) -> list[str]:
    span = frames[0].time_s, frames[-1].time_s
    made_s = [event["time_s"] for event in timeline.events if event["kind"] == "mark"]
    marks = [(event["time_s"], "") for event in timeline.events if event["kind"] == "fault"]
    marks += [(time_s, str(number)) for number, time_s in enumerate(made_s, 1)]
    charts = [state_bands([(frame.time_s, frame.state) for frame in frames], span, marks)]
    for side in ("left", "right"):
        muscles = sorted(muscle for muscle in timeline.peak_ma if muscle.endswith(side))
        series = {
            _plain(m.rpartition("_")[0]): [(f.time_s, f.currents_ma.get(m, 0)) for f in frames]
            for m in muscles
        }
        charts += [over_time(f"Current, {side} (mA)", series, span, marks)] if series else []
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for at, (name, unit) in enumerate(timeline.units.items()):
        if unit != "switch":
            groups.setdefault((unit, name.partition("_")[0] * name.startswith("crutch")), {})[
                name
            ] = at
    for (unit, _), places in list(groups.items())[:_MOST_CHARTS]:
        series = {
            _plain(name): [(f.time_s, value) for f in frames for value in (f.lows[at], f.highs[at])]
            for name, at in list(places.items())[:_MOST_LINES]
        }
        charts.append(over_time(f"Sensors ({unit})", series, span, marks))
    return charts


def trend_page(
    code: str, sessions: Sequence[Data], assessments: Sequence[Data], skipped: Sequence[str]
) -> str:
    """Both lists are oldest first."""
    parts = [_text(f"Sessions: {len(sessions)}. Assessments: {len(assessments)}.")]
    if any(each["simulated"] for each in (*sessions, *assessments)):
        parts.append(_text("Those marked simulated were not made with a person.", "flag"))
    parts += [_text(f"Left out: {words}", "flag") for words in skipped]
    labels = {
        key: f"{label.capitalize()} ({form.split()[-1]})"
        for key, label, form in LABELS
        if key in _TRENDS
    }
    labels |= {"strides": "Strides", "total_mc": "Charge (mC)"}
    walks = [session for session in sessions if session["strides"]]
    parts += _trends("Walking", walks, "mode", labels)
    rows = [
        (
            s["when"],
            _marked(s, "mode"),
            _clock(s["duration_s"]),
            s["strides"],
            f"{s['speed_m_s']:.2f}" if "speed_m_s" in s else "",
            f"{s['total_mc']:.0f}",
            s["fault_count"],
        )
        for s in sessions
    ]
    parts += [
        "<h2>Sessions</h2>",
        _table(("When", "Mode", "Minutes", "Strides", "m/s", "mC", "Faults"), rows),
    ]
    for kind in dict.fromkeys(each["kind"] for each in assessments):
        own = [{**each, **each["headline"]} for each in assessments if each["kind"] == kind]
        keys = list(dict.fromkeys(key for each in own for key in each["headline"]))
        parts += _trends(f"{kind.capitalize()} test", own, "side", {key: key for key in keys})
        rows_of = (
            (
                e["when"],
                _marked(e, "side"),
                *("" if e.get(k) is None else f"{e[k]:.3g}" for k in keys),
            )
            for e in own
        )
        parts.append(_table(("When", "Limb", *keys), rows_of))
    return _page(f"Trend of patient {code}", parts)


def _marked(entry: Data, key: str) -> str:
    return f"{entry[key] or 'side not given'}{', simulated' * entry['simulated']}"


def _trends(title: str, entries: Sequence[Data], by: str, labels: Mapping[str, str]) -> list[str]:
    charts = []
    for key, label in labels.items():
        series: dict[str, list[tuple[float, float]]] = {}
        for at, entry in enumerate(entries):
            if entry.get(key) is not None:
                series.setdefault(_marked(entry, by), []).append((at, entry[key]))
        charts += (
            [over_sessions(label, series, [e["when"][:10] for e in entries])] if series else []
        )
    return [f'<h2>{escape(title)}</h2><div class="pair">', *charts, "</div>"] if charts else []
