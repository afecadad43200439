"""The results of sessions in words, for a terminal."""

from collections.abc import Iterator
from typing import Any

from fesgait.analysis.gait.figures import LABELS

Result = dict[str, Any]
_MOST_RUNS_LISTED = 10


def describe_sim(result: Result) -> Iterator[str]:
    steps = ["stood up" if result["stood"] else "did not stand up"]
    if result["lifts"] and not result["stood"]:
        steps = [f"lifted a leg {result['lifts']} times"]
    if "grasps" in result and not result["stood"]:
        steps = steps if result["lifts"] else []
        steps.append(
            f"held the cup {result['grasps']} times, with at most {result['peak_grip_n']} N"
        )
        steps += [f"{what.upper()} it" for what in ("crushed", "dropped") if result[what]]
    if result["strides"] > result["strides_asked"] > 0:
        steps.append(f"walked {result['strides']} strides ({result['strides_asked']} asked)")
    elif result["strides_asked"]:
        steps.append(f"walked {result['strides']} of {result['strides_asked']} strides")
    if "standing_still" in result:  # the walker after stroke has no chair
        halt = "halted" if result["standing_still"] else "did not halt"
        steps = ["began standing", *steps[1:], "FELL" if result["fell"] else halt]
    elif result["fell"] or result["stood"]:
        steps.append(
            "FELL" if result["fell"] else "sat down" if result["seated"] else "did not sit"
        )
    yield f"Simulated {result['mode']}, seed {result['seed']}: {', '.join(steps)}."
    yield from _figures(result)
    yield _row("charge", f"{sum(result['charge_mc'].values()):.0f} mC")
    yield _row("session", f"{result['duration_s']:.1f} s, ending in state {result['final_state']}")
    yield from _endnotes(result)


def describe_joint(result: Result) -> Iterator[str]:
    yield f"Simulated {result['mode']}, seed {result['seed']}, for {result['duration_s']:.0f} s."
    yield from result["findings"]
    yield from _endnotes(result)


def _figures(result: Result) -> Iterator[str]:
    for key, label, form in LABELS:
        counted = key in ("toe_drags", "false_steps") and result.get(key)
        if counted or (result["strides"] and result.get(key) is not None):
            yield _row(label, form.format(result[key]))


def describe_gait(result: Result) -> Iterator[str]:
    what = f"{'Simulated ' * result['simulated']}{result['mode']}, patient {result['patient']}"
    yield f"{what}: {result['strides']} strides, by {result['source']}."
    yield from _figures(result)
    yield "Charge:" if result["charge_mc"] else "No charge was given."
    yield from (_row(muscle, f"{mc:.1f} mC", 24) for muscle, mc in result["charge_mc"].items())
    reasons: dict[str, list[str]] = {}
    for key, label, _ in LABELS:
        if result["strides"] and key in result["left_out"]:
            reasons.setdefault(result["left_out"][key], []).append(label)
    yield from (f"Left out: {', '.join(labels)}: {why}." for why, labels in reasons.items())
    yield from (f"Note: {note}." for note in result["notes"])


def describe_sweep(result: Result) -> Iterator[str]:
    who = f"{result['patients']} drawn patients" if result["patients"] > 1 else "one patient"
    yield (
        f"Simulated {result['mode']}, {result['sessions']} sessions of {who}: "
        f"{result['completed']} completed, {result['stopped']} stopped, {result['falls']} fell."
    )
    others = [run for run in result["runs"] if run["outcome"] != "completed"]
    for run in others[:_MOST_RUNS_LISTED]:
        facts = [f"{run['mass_kg']:g} kg", f"{run['height_m']:g} m"]
        facts += [f"{name} {value}" for name, value in run["settings"].items()]
        words = f"{run['outcome']} after {run['strides']} strides ({', '.join(facts)})"
        yield _row(f"seed {run['seed']}", words)
    if len(others) > _MOST_RUNS_LISTED:
        yield _row("", f"and {len(others) - _MOST_RUNS_LISTED} more")
    yield from (_row(key, result[key]) for key in ("table", "plot"))


def describe_calibration(result: Result) -> Iterator[str]:
    if not result["patient_file"]:
        yield "Nothing was changed."
    elif result["finished"]:
        yield f"Wrote {result['patient_file']}."
    else:
        yield f"Cut short, so nothing was changed. What was found is in {result['patient_file']}."
    if result["previous"]:
        yield _row("previous version", result["previous"])
    yield from _endnotes(result)


def describe_run(result: Result) -> Iterator[str]:
    ending = "the patient FELL" if result["fell"] else f"ended in state {result['final_state']}"
    yield f"Ran {result['mode']} at {result['rate_hz']:g} Hz: {ending}."
    yield _row("ticks", f"{result['ticks']}, and {result['missed_ticks']} missed")
    yield _row("period error, p99", f"{result['period_error_p99_us']} us")
    yield _row("tick time, p99", f"{result['tick_p99_us']} us")
    words = {"priority": "priority", "memory_locked": "locked memory"}
    yield _row(
        "realtime", ", ".join("no " * (not result["realtime"][k]) + w for k, w in words.items())
    )
    yield from _endnotes(result)


def describe_pulse(result: Result) -> Iterator[str]:
    dose = "{current_ma:g} mA, {pulse_width_us:g} us, {frequency_hz:g} Hz".format(**result)
    ending = "done" if result["final_state"] == "done" and not result["faults"] else "cut short"
    yield f"Burst of at most {dose} on channel {result['channel']}: {ending}."
    yield from _endnotes(result)


def describe_replay(result: Result) -> Iterator[str]:
    told = [(m["time_s"], "{from} -> {to}  ({rule})".format(**m)) for m in result["transitions"]]
    told += [(mark["time_s"], f"mark {mark['text']}") for mark in result["marks"]]
    for time_s, words in sorted(told, key=lambda each: each[0]):
        yield f"{time_s:10.3f} s  {words}"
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


def _row(label: str, value: str, width: int = 19) -> str:
    return f"  {label:<{width}} {value}"
