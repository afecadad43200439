"""Draw the walker after stroke: film strips, and the shank's turning beside real people's.

FESGAIT_DATA=/path/to/data .venv/bin/python -m benchmarks.stroke_pictures FOLDER

The recordings are those of Ensink, Hofstad, Theunissen and Keijsers (2024). Each sensor, real or
simulated, is read about its own main axis of turning, with the forward swing positive.
"""

import os
import sys
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from fesgait.analysis.pictures.stick_figure import strokes
from tests.support.stroke import SIDES, Case, simulation

SEED, STRIDES, FROM_S, SHOWN_S = 7000, 15, 7.0, 5.0
# A real person, their speed in m/s, and the nearest that the walker has.
PAIRS = (("pp01", 0.4, 0.5), ("pp11", 0.8, 0.8), ("pp09", 0.9, 0.9), ("pp12", 1.1, 1.0))
COLOURS = ("#d55e00", "#0072b2")
FRAMES, FRAME_WIDTH_M = 12, 0.95


def trace_of(case: Case) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        session = simulation(case, Path(folder), SEED, STRIDES, all_signals=True)
        session.run()
        return session.trace()


def sagittal_deg_s(axes_deg_s: Any) -> Any:
    rate = axes_deg_s @ np.linalg.svd(axes_deg_s, full_matrices=False)[2][0]
    return rate * np.sign(np.mean(rate**3))


def swing_peaks(time_s: Any, rate_deg_s: Any) -> Any:
    apart = round(0.7 / (time_s[1] - time_s[0]))
    return find_peaks(rate_deg_s, height=0.6 * np.percentile(rate_deg_s, 99), distance=apart)[0]


def plot_shanks(axes: Axes, title: str, time_s: Any, gyros_deg_s: list[Any]) -> None:
    facts = []
    for side, colour, gyro_deg_s in zip(SIDES, COLOURS, gyros_deg_s, strict=True):
        rate = sagittal_deg_s(gyro_deg_s)
        peaks, shown = swing_peaks(time_s, rate), time_s < time_s[0] + SHOWN_S
        axes.plot(time_s[shown] - time_s[0], rate[shown], color=colour, linewidth=1, label=side)
        trough = np.median([rate[a:b].min() for a, b in pairwise(peaks)])
        facts.append(f"{side} {np.median(rate[peaks]):.0f} and {trough:.0f} deg/s")
    print(f"{title}: stride {np.median(np.diff(time_s[peaks])):.2f} s, {', '.join(facts)}")
    axes.set_title(title, loc="left", fontsize=10)
    axes.grid(alpha=0.3)


def shanks(data: Path, path: Path) -> None:
    figure = Figure(figsize=(13, 9), layout="constrained")
    rows = figure.subplots(len(PAIRS), 2, sharex=True, sharey=True)
    for (real_axes, own_axes), (person, real_m_s, own_m_s) in zip(rows, PAIRS, strict=True):
        real = np.genfromtxt(data / f"{person}.csv", delimiter=",", names=True)
        gyros = [np.column_stack([real[f"{s}_shank_gyr_{a}"] for a in "xyz"]) for s in SIDES]
        plot_shanks(real_axes, f"Real {person}, {real_m_s} m/s", real["time_s"], gyros)
        own = trace_of(Case(speed_m_s=own_m_s))
        steady = (own["time_s"] > FROM_S) & (own["time_s"] < own["time_s"][-1] - 5)
        gyros = [np.column_stack([own[f"shank_gyro_{a}_{s}"] for a in "xyz"]) for s in SIDES]
        title = f"Simulated left drop foot, {own_m_s} m/s"
        plot_shanks(own_axes, title, own["time_s"][steady], [gyro[steady] for gyro in gyros])
    rows[0][1].legend(loc="upper right", ncols=2)
    figure.supxlabel("Time (s)")
    figure.supylabel("Shank's angular rate (deg/s)")
    figure.savefig(path)


def asymmetry(trace: dict[str, Any]) -> str:
    steady, facts = (trace["time_s"] > FROM_S) & (trace["time_s"] < trace["time_s"][-1] - 5), []
    for side, other in (SIDES, SIDES[::-1]):
        ahead_m = (trace[f"ankle_{side}_x_m"] - trace[f"ankle_{other}_x_m"])[steady]
        steps, knee_deg = find_peaks(ahead_m, prominence=0.3)[0], trace[f"knee_{side}"][steady]
        down = trace[f"heel_switch_{side}"] + trace[f"toe_switch_{side}"]
        strides = [slice(a, b) for a, b in pairwise(steps)]
        air = np.mean([(down[steady][stride] == 0).mean() for stride in strides])
        bent_deg = np.mean([knee_deg[stride].max() for stride in strides])
        facts.append(
            f"{side}: step {ahead_m[steps].mean():.2f} m, in the air {100 * air:.0f} %, "
            f"knee {np.median(knee_deg[down[steady] > 0]):.0f} deg in stance, "
            f"{bent_deg:.0f} at most"
        )
    return "; ".join(facts)


def film_strips(path: Path) -> None:
    figure = Figure(figsize=(13, 4.8), layout="constrained")
    cases = {
        "A simulated right drop foot (dark), stimulated": Case("right"),
        "With the electrode off": Case("right", off="tibialis_anterior"),
    }
    for axes, (title, case) in zip(figure.subplots(2), cases.items(), strict=True):
        trace = trace_of(case)
        print(f"{title}. {asymmetry(trace)}")
        ahead_m = trace["ankle_left_x_m"] - trace["ankle_right_x_m"]
        first, last = find_peaks(ahead_m, prominence=0.3)[0][5:7]
        points = [name.removesuffix("_x_m") for name in trace if name.endswith("_x_m")]
        for frame, at in enumerate(np.linspace(first, last, FRAMES, endpoint=False).astype(int)):
            pose = {name: (trace[f"{name}_x_m"][at], trace[f"{name}_z_m"][at]) for name in points}
            for line, colour, width in strokes(pose, frame * FRAME_WIDTH_M - pose["hip"][0]):
                axes.plot(*zip(*line, strict=True), color=colour, linewidth=width)
            since_s = trace["time_s"][at] - trace["time_s"][first]
            axes.text(frame * FRAME_WIDTH_M, -0.06, f"{since_s:.2f} s", ha="center", va="top")
        axes.axhline(0, color="#cbd2d9", linewidth=1, zorder=0)
        axes.set(aspect="equal", ylim=(-0.2, 1.8))
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_axis_off()
    figure.savefig(path)


if __name__ == "__main__":
    (out := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    film_strips(out / "stroke.png")
    if "FESGAIT_DATA" in os.environ:
        shanks(Path(os.environ["FESGAIT_DATA"]) / "walking_imu_stroke", out / "shanks.png")
    else:
        print("Set FESGAIT_DATA to draw the shanks beside real people's.")
