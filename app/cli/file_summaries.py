"""What was found in recorded files, in words for a terminal."""

from collections.abc import Iterator
from typing import Any

from fesgait.app.common.terminal_text import columns, notes, plain

Result = dict[str, Any]
_MOST_CASES, _LONGEST_LABEL = 40, 60


def describe_file(result: Result) -> Iterator[str]:
    yield f"{result['kind'][0].upper()}{result['kind'][1:]}: {len(result['channels'])} channels."
    rows = [["channel", "unit", "rate", "samples", "time", "range", ""]]
    for channel in result["channels"]:
        rate_hz, counts = channel["rate_hz"], ("missing", "gaps")
        rows.append(
            [
                channel["name"],
                channel["unit"] or "-",
                f"{rate_hz:.6g} Hz" if rate_hz else "not stated",
                str(channel["samples"]),
                _span(channel["start_s"], channel["end_s"]) if "end_s" in channel else "",
                "{min:.4g} to {max:.4g}".format(**channel) if channel["samples"] else "empty",
                ", ".join(f"{channel[key]} {key}" for key in counts if channel.get(key)),
            ]
        )
    yield from columns(rows)
    if result["events"]:
        yield "Events:"
        kinds = [[label[:_LONGEST_LABEL], str(count)] for label, count in result["events"].items()]
        yield from columns(kinds[:_MOST_CASES])
        if len(kinds) > _MOST_CASES:
            yield f"  and {len(kinds) - _MOST_CASES} more, which --json lists"
    yield from notes(result)


def _span(start_s: float, end_s: float) -> str:
    """A date or a time of day in seconds needs more digits."""
    if abs(start_s) < 1000:
        return f"{start_s:.6g} to {end_s:.6g} s"
    return f"{start_s:.3f} to {end_s:.3f} s"


def describe_onsets(result: Result) -> Iterator[str]:
    onsets_s, bursts = result["onsets_s"], result["bursts"]
    yield (
        f"{plain(result['channel'])}: {len(onsets_s)} onsets in {len(bursts)} bursts; "
        f"{result['artefacts']} artefacts blanked."
    )
    for burst in bursts:
        on_s, off_s = burst["onset_s"], burst["offset_s"]
        again = [f"{s:.3f}" for s in onsets_s if on_s < s and (off_s is None or s < off_s)]
        ending = "the end" if off_s is None else f"{off_s:.3f} s"
        rises = f", rising again at {', '.join(again)}" if again else ""
        yield f"  {on_s:9.3f} s to {ending}{rises}"
    yield from notes(result)
    if result["plot"]:
        yield f"Wrote {result['plot']}"


def describe_learned(result: Result) -> Iterator[str]:
    if result["kind"] == "examples":
        yield f"{result['rules']} rules from {result['examples']} examples:"
        yield from (f"  {plain(case)}" for case in result["cases"][:_MOST_CASES])
        if len(result["cases"]) > _MOST_CASES:
            yield f"  and {len(result['cases']) - _MOST_CASES} more cases"
        yield f"Misclassified: {result['training_error_percent']:g} % of those."
        if result["held_out_error_percent"] is not None:
            yield f"In runs left out to prune it: {result['held_out_error_percent']:g} %."
    else:
        yield from (f"  {name}: {text}" for name, text in result["define"].items())
        yield from (_learned_levels if result["kind"] == "levels" else _learned_rule)(result)
    yield from notes(result)
    yield from (f"Wrote {result[key]}" for key in ("file", "plot", "table") if key in result)


def _learned_levels(result: Result) -> Iterator[str]:
    yield (
        "With each {left_out} left out in turn, the r.m.s. error is {rms_error_percent:g} %, "
        "against "
        "{steady_error_percent:g} % for a steady level. The correlation is {correlation}."
    ).format(**result)


def _learned_rule(result: Result) -> Iterator[str]:
    yield f"  when: {result['rule']}"
    yield "With each {left_out} left out in turn, over {events} events:".format(**result)
    if result["mean_error_ms"] is not None:
        yield (
            "  timing error    {mean_error_ms:g} ms on average; "
            "bias {bias_ms:+g} ms, SD {spread_ms:g} ms"
        ).format(**result)
    yield f"  misses          {result['misses']}"
    yield "  false triggers  {false_triggers}, or {false_per_min:g} a minute".format(**result)
    yield "Sensors, best first, by a quicker estimate than the one above:"
    keys = ("rules", "mean_error_ms", "misses", "false_per_min")
    shown = [row for at, row in enumerate(result["ranking"]) if at < 5 or len(row["sensors"]) == 1]
    rows = [
        [*("-" if row[key] is None else f"{row[key]:g}" for key in keys), ", ".join(row["sensors"])]
        for row in shown
    ]
    yield from columns([["rules", "error, ms", "misses", "false a minute", ""], *rows])
