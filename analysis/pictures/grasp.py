"""The picture of a simulated session with the orthosis."""

from itertools import pairwise
from pathlib import Path

from matplotlib.figure import Figure

from fesgait.analysis.gait.trace import Trace

_BLUE, _RED, _GREY = "#0072b2", "#cf1124", "#e4e7eb"


def save_hand_picture(trace: Trace, title: str, path: Path) -> None:
    figure = Figure(figsize=(13, 9), dpi=100, layout="constrained")
    figure.suptitle(title)
    effort, motor, travel, grip, tone = rows = figure.subplots(5, 1, sharex=True)
    end_s = trace.observations[-1][0]
    if "effort" in trace.signal_names:
        at = trace.signal_names.index("effort")
        effort.plot(
            [t for t, _ in trace.signals], [row[at] for _, row in trace.signals], color=_BLUE
        )
    drives = [*trace.orthosis, (end_s, trace.orthosis[-1][1])]
    times_s = [time_s for time_s, _ in drives]
    motor.step(times_s, [100 * drive["motor"] for _, drive in drives], where="post", color=_BLUE)
    braked = [(a, b - a) for (a, drive), (b, _) in pairwise(drives) if drive["brake"]]
    across = motor.get_xaxis_transform()
    motor.broken_barh(braked, (0, 1), transform=across, color=_GREY, label="brake on", zorder=0)
    key = "clicks_hz" if any(drive["clicks_hz"] for _, drive in drives) else "pitch_hz"
    tone.step(
        times_s, [drive[key] or float("nan") for _, drive in drives], where="post", color=_BLUE
    )
    seen_s, hands = [t for t, _ in trace.observations], [s["hand"] for _, s in trace.observations]
    travel.plot(seen_s, [hand["travel_mm"] for hand in hands], color=_BLUE)
    grip.plot(seen_s, [hand["grip_n"] for hand in hands], color=_BLUE)
    grip.axhline(
        hands[0]["crush_n"], color=_RED, linewidth=1, linestyle="--", label="cup is crushed"
    )
    lifted, across = [hand["lifted"] for hand in hands], grip.get_xaxis_transform()
    grip.fill_between(
        seen_s, 0, 1, lifted, transform=across, color="#d1f2dc", label="cup is lifted"
    )
    labels = ("Effort (%)", "Motor (%)", "Travel (mm)", "Grip (N)", f"{key[:-3].title()} (Hz)")
    for axes, label in zip(rows, labels, strict=True):
        axes.set_ylabel(label)
        axes.spines[["top", "right"]].set_visible(False)
        for time_s, fault in trace.faults:
            if fault["response"] != "warn":
                axes.axvline(time_s, color=_RED, linewidth=1)
    for axes in (motor, grip):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    tone.set(xlabel="Time (s)", xlim=(0, end_s))
    figure.savefig(path, metadata={"Software": "fesgait"})
