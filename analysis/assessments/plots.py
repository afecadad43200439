"""The picture of each assessment."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from fesgait.analysis.assessments.pendulum import Pendulum, Swings
from fesgait.analysis.assessments.series import averaged
from fesgait.analysis.assessments.stiffness import Stiffness
from fesgait.analysis.assessments.stretch import Stretches
from fesgait.analysis.assessments.swing_model import THRESHOLD_NM

_BLUE, _ORANGE, _GREEN, _GREY = "#0072b2", "#d55e00", "#009e73", "#9aa5b1"
_MOST_TRIALS, _MOST_KINDS, _SHOWN_S = 6, 12, 4.5


def _png(figure: Figure, title: str) -> bytes:
    figure.suptitle(title, parse_math=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        for text in legend.get_texts() if (legend := axes.get_legend()) else ():
            text.set_parse_math(False)
    figure.savefig(stream := BytesIO(), format="png", metadata={"Software": "fesgait"})
    return stream.getvalue()


def _figure() -> Figure:
    return Figure(figsize=(12, 8), dpi=100, layout="constrained")


def _legend(axes: Any, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize="small", **options)


def pendulum_picture(swings: Swings, found: Pendulum, title: str) -> bytes:
    figure, count = _figure(), min(len(found.drops), _MOST_TRIALS)
    grid = figure.add_gridspec(2 + bool(swings.emg), count)
    whole, time_s = figure.add_subplot(grid[0, :]), swings.time_s
    whole.plot(time_s, swings.angle_deg, color=_BLUE, linewidth=1)
    whole.set(ylabel="Knee (deg)", xlabel="Time (s)")
    extension = -1 if found.result["flexion"] == "positive" else 1
    for number, drop in enumerate(found.drops):
        marks = [drop.release, drop.turns[0]]
        whole.plot(
            time_s[marks],
            swings.angle_deg[marks],
            "o",
            color=_ORANGE,
            markersize=4,
            label="release and first swing" * (not number),
        )
        whole.plot(
            time_s[[drop.release, drop.end - 1]],
            [extension * drop.rest_deg] * 2,
            ":",
            color=_GREEN,
            label="rest" * (not number),
        )
    _legend(whole, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    if swings.emg:
        axes = figure.add_subplot(grid[1, :], sharex=whole)
        for name, values in swings.emg.items():
            axes.plot(time_s, averaged(values, swings.rate_hz, 0.05), linewidth=0.8, label=name)
        axes.set_ylabel("EMG")
        _legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncols=4)
    first = None
    for at, (trial, (since_s, torque_nm)) in enumerate(
        zip(found.result["trials"][:count], found.torques, strict=False)
    ):
        first = first or (axes := figure.add_subplot(grid[-1, 0], ylabel="Extending torque (Nm)"))
        axes = figure.add_subplot(grid[-1, at], sharey=first) if at else axes
        axes.axhspan(-THRESHOLD_NM, THRESHOLD_NM, color="#e4e7eb")
        axes.plot(since_s, torque_nm, color=_BLUE)
        for way in (1, -1):
            axes.fill_between(
                since_s,
                way * THRESHOLD_NM,
                torque_nm,
                way * torque_nm > THRESHOLD_NM,
                color=_BLUE,
                alpha=0.25,
            )
        if trial["a_nm"]:
            axes.plot(
                since_s,
                trial["a_nm"] * np.exp(-trial["b_per_s"] * (since_s - since_s[0])),
                "--",
                color=_ORANGE,
                label="a exp(-b t)",
            )
        axes.set(
            xlabel="From the release (s)",
            title=f"{at + 1}: {trial['type']}{', voluntary EMG' * bool(trial['voluntary_emg'])}",
        )
        _legend(axes)
    return _png(figure, title)


def stretch_picture(found: Stretches, title: str) -> bytes:
    figure, kinds = _figure(), found.result["kinds"][-_MOST_KINDS:]
    (angles, torques, emgs), (loops, damping, sizes) = figure.subplots(2, 3)
    means, lines = found.averages[-_MOST_KINDS:], found.result["against_speed"]
    muscle = max(
        lines,
        key=lambda name: max(k["emg"].get(name, {"size": 0})["size"] for k in kinds),
        default="",
    )
    for kind, mean, colour in zip(
        kinds, means, colormaps["viridis"](np.linspace(0.85, 0, len(kinds))), strict=True
    ):
        since_s = (np.arange(len(mean.angle_deg)) - mean.first) / mean.rate_hz
        style = {"color": colour, "linewidth": 1.2}
        angles.plot(
            since_s,
            mean.start_deg + mean.angle_deg,
            label=f"{kind['kind']} (n = {kind['count']})",
            **style,
        )
        if mean.torque_nm is not None:
            torques.plot(since_s, mean.torque_nm, **style)
            loops.plot(mean.start_deg + mean.angle_deg, mean.torque_nm, **style)
        if muscle in mean.emg:
            emgs.plot(since_s, averaged(mean.emg[muscle], mean.rate_hz, 0.02), **style)
        if kind["damping_nm_s_rad"] is not None:
            damping.plot(kind["peak_speed_deg_s"], kind["damping_nm_s_rad"], "o", color=colour)
    for name in lines:
        points = sorted(
            (t["peak_speed_deg_s"], t["emg"][name]["size"])
            for t in found.result["trials"]
            if name in t["emg"]
        )
        sizes.plot(*zip(*points, strict=True), "o", markersize=4, alpha=0.7, label=name)
    since, speed = "From the onset (s)", "Peak speed (deg/s)"
    labels = (
        (since, "Angle (deg)"),
        (since, "Torque (Nm)"),
        (since, f"EMG of {muscle}"),
        ("Angle (deg)", "Torque (Nm)"),
        (speed, "Equivalent damping (Nm s/rad)"),
        (speed, "Reflex EMG"),
    )
    for axes, (x, y) in zip(figure.axes, labels, strict=True):
        axes.set_xlabel(x)
        axes.set_ylabel(y, parse_math=False)
        if not axes.lines:  # the signals do not allow it
            axes.remove()
    grid = figure.add_gridspec(
        1 + (len(figure.axes) > 3),
        min(3, (len(figure.axes) + 1) // 2 if len(figure.axes) > 3 else len(figure.axes)),
    )
    for at, axes in enumerate(figure.axes):
        axes.set_subplotspec(grid[at])
    figure.set_figheight(4.5 if grid.nrows == 1 else 8)
    damping.axhline(0, color=_GREY, linewidth=0.8)
    _legend(sizes, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    figure.legend(
        *angles.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize="small",
    )
    return _png(figure, title)


def stiffness_picture(found: Stiffness, title: str) -> bytes:
    figure, record, result = _figure(), found.record, found.result
    panels = figure.subplot_mosaic("aa;bb;cd", height_ratios=(1, 2, 1.6))
    first = max(0, int(np.argmax(found.held_out)) - round(record.rate_hz))
    shown = slice(first, first + round(_SHOWN_S * record.rate_hz))
    time_s, torque = found.time_s[shown], panels["b"]
    panels["a"].plot(time_s, np.degrees(record.motion[shown, 2]), color="#52606d")
    panels["a"].set_ylabel("Angle (deg)")
    torque.sharex(panels["a"])
    torque.fill_between(
        time_s,
        0,
        1,
        found.held_out[shown].tolist(),
        transform=torque.get_xaxis_transform(),
        color="#eef2f6",
        label="not fitted",
    )
    torque.plot(time_s, record.torque_nm[shown], color="#1f2933", linewidth=1.8, label="measured")
    torque.plot(
        time_s,
        found.model.intrinsic_nm[shown],
        color=_GREEN,
        linewidth=1,
        label=f"intrinsic alone, {result['vaf_intrinsic_percent']:.0f} %",
    )
    torque.plot(
        time_s,
        found.model.predict()[shown],
        color=_ORANGE,
        linewidth=1,
        label=f"whole model, {result['vaf_percent']:.0f} %",
    )
    torque.set(ylabel="Resisting torque (Nm)", xlabel="Time (s)")
    _legend(torque, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    since_s = np.linspace(0, 0.6, 300)
    for way, reflex in result["reflex"].items():
        gain, delay_ms, w, ratio = (
            (each["value"] for each in list(reflex.values())[:4]) if reflex else (0, 0, 1, 0.5)
        )
        late_s, root = (
            np.maximum(0, since_s - delay_ms / 1000),
            w * np.emath.sqrt(ratio**2 - 1 + 1e-9),
        )
        response = np.real(
            gain * w**2 * np.exp(-ratio * w * late_s) * np.sinh(root * late_s) / root
        )
        panels["c"].plot(
            since_s, np.radians(response), label=f"angle {way}" + ": none" * (not reflex)
        )
    panels["c"].set(xlabel="After a sudden stretch (s)", ylabel="Reflex torque (Nm/deg)")
    _legend(panels["c"])
    frequency_hz, power = found.spectrum
    panels["d"].semilogy(frequency_hz[frequency_hz < 20], power[frequency_hz < 20], color=_BLUE)
    if result["tremor_hz"]:
        panels["d"].axvline(result["tremor_hz"], color=_ORANGE, linestyle="--", label="tremor")
    panels["d"].set(xlabel="Frequency (Hz)", ylabel="Unexplained (Nm²/Hz)")
    _legend(panels["d"])
    return _png(figure, title)
