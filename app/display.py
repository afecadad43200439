"""Results in words, for a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Result = dict[str, Any]
_GAIT_FIGURES = (
    ("distance_m", "distance", "{:.1f} m"),
    ("speed_m_s", "speed", "{:.2f} m/s"),
    ("stride_length_m", "stride length", "{:.2f} m"),
    ("stride_time_s", "stride time", "{:.2f} s"),
    ("body_swing_s", "body swing", "{:.2f} s"),
    ("peak_hip_deg", "peak hip flexion", "{:.0f} deg"),
    ("peak_knee_deg", "peak knee flexion", "{:.0f} deg"),
)


@contextmanager
def stride_progress(total: int) -> Iterator[Callable[[int, str], None]]:
    """On standard error: a bar on a terminal, and a line for each tenth of the walk elsewhere."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress

        columns = ("strides", BarColumn(), MofNCompleteColumn(), "{task.description}")
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("", total=total)
            yield lambda strides, state: bar.update(task, completed=strides, description=state)
        return
    shown = {0}

    def report(strides: int, state: str) -> None:
        if (tenth := strides * 10 // max(1, total)) not in shown:
            shown.add(tenth)
            print(f"stride {strides} of {total}", file=sys.stderr)

    yield report


def describe_sim(result: Result, asked: int) -> Iterator[str]:
    steps = ["stood up" if result["stood"] else "did not stand up"]
    if asked:
        steps.append(f"walked {result['strides']} of {asked} strides")
    if result["fell"] or result["stood"]:
        steps.append(
            "FELL" if result["fell"] else "sat down" if result["seated"] else "did not sit"
        )
    yield f"Simulated {result['mode']}, seed {result['seed']}: {', '.join(steps)}."
    for key, label, form in _GAIT_FIGURES:
        if result[key]:
            yield _row(label, form.format(result[key]))
    yield _row("session", f"{result['duration_s']:.1f} s, ending in state {result['final_state']}")
    yield from _endnotes(result)


def describe_run(result: Result) -> Iterator[str]:
    ending = "the patient FELL" if result["fell"] else f"ended in state {result['final_state']}"
    yield f"Ran {result['mode']} at {result['rate_hz']:g} Hz: {ending}."
    yield _row("ticks", f"{result['ticks']}, and {result['missed_ticks']} missed")
    yield _row("period error, p99", f"{result['period_error_p99_us']} us")
    yield _row("tick time, p99", f"{result['tick_p99_us']} us")
    yield from _endnotes(result)


def describe_pulse(result: Result) -> Iterator[str]:
    dose = "{current_ma:g} mA, {pulse_width_us:g} us, {frequency_hz:g} Hz".format(**result)
    ending = "done" if result["final_state"] == "done" and not result["faults"] else "cut short"
    yield f"Burst of at most {dose} on channel {result['channel']}: {ending}."
    yield from _endnotes(result)


def describe_replay(result: Result) -> Iterator[str]:
    for move in result["transitions"]:
        yield f"{move['time_s']:10.3f} s  {move['from']} -> {move['to']}  ({move['rule']})"
    yield f"{len(result['transitions'])} transitions in {result['duration_s']:.2f} s."
    if result["matches_recording"]:
        yield "Transitions and output match the recording exactly."
    elif result["matches_recording"] is False:
        yield f"This departs from the recording at {result['first_difference_s']:.3f} s."
    yield from _endnotes(result)


def _endnotes(result: Result) -> Iterator[str]:
    for fault in sorted(result["faults"] + result["warnings"], key=lambda f: f["time_s"]):
        yield _row(f"{fault['response']} at {fault['time_s']:.2f} s", fault["message"])
    yield from (_row("note", note) for note in result.get("notes", ()))
    if result["recording_error"]:
        yield _row("recording is cut", result["recording_error"])
    yield from (_row(key, result[key]) for key in ("recording", "picture") if result.get(key))


def _row(label: str, value: str) -> str:
    return f"  {label:<19} {value}"
