"""The response of a joint to stretches at several speeds, after Barak (1977)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fesgait.analysis.assessments.leg import Body
from fesgait.analysis.assessments.series import Unfit, averaged, rounded, runs, torque_sign
from fesgait.analysis.assessments.stretches import Record, Stretch, average, cut, kinds
from fesgait.drivers.readers.signals import Array

MOST_STRETCHES, _MOST_NOTES = 1000, 10
_ENVELOPE_S, _BURST_S, _LATE_S = 0.02, 0.02, 0.2
_DEVIATIONS, _RATIO = 5.0, 2.0  # a burst is above both, of the rest before the stretch
_NO_REFLEX = {"onset_s": None, "latency_ms": None, "size": 0.0}
Data = dict[str, Any]


@dataclass
class Stretches:
    result: Data
    averages: list[Stretch]  # one for each of the result's kinds


def assess_stretch(records: Sequence[Record], body: Body) -> Stretches:
    notes: list[str] = []
    stretches = [stretch for record in records for stretch in cut(record, notes)]
    del notes[_MOST_NOTES:]
    if not 0 < len(stretches) <= MOST_STRETCHES:
        message = (
            f"it has {len(stretches)} stretches. This needs 1 to {MOST_STRETCHES}, each of 2° "
            "or more, at over 3°/s, and from rest."
        )
        raise Unfit(message)
    if _torque_is_reversed(stretches):
        stretches = [
            replace(s, torque_nm=None if s.torque_nm is None else -s.torque_nm) for s in stretches
        ]
    groups = kinds(stretches)
    averages = [average(group) for group in groups]
    described = [
        {"kind": _name(mean, group), "count": len(group), **_measure(mean, body, group)}
        for mean, group in zip(averages, groups, strict=True)
    ]
    named = {
        id(stretch): kind["kind"]
        for kind, group in zip(described, groups, strict=True)
        for stretch in group
    }
    trials = [
        rounded({"file": s.source, "time_s": s.time_s, "kind": named[id(s)]})
        | _measure(s, body, [s])
        for s in stretches
    ]
    notes += ["there is no torque, so there is no energy or damping; name one with --torque"] * all(
        s.torque_nm is None for s in stretches
    )
    notes += ["there is no EMG, so there is no reflex latency or size"] * (
        not any(s.emg for s in stretches)
    )
    if any(
        kind["damping_nm_s_rad"] and kind["damping_per_volume_n_s_m2"] is None for kind in described
    ):
        notes.append("relative damping needs the weight, the shank's length and the calf's girth")
    return Stretches(
        {
            "kinds": described,
            "against_speed": _against_speed(described),
            "trials": trials,
            "notes": notes,
        },
        averages,
    )


def _name(mean: Stretch, group: Sequence[Stretch]) -> str:
    travel_deg, speed_deg_s = np.mean([(s.travel_deg, s.peak_speed_deg_s) for s in group], axis=0)
    return (
        mean.label
        or f"{'cycle' if mean.returns else 'stretch'} {travel_deg:.0f} deg, {speed_deg_s:.0f} deg/s"
    )


def _torque_is_reversed(stretches: Sequence[Stretch]) -> bool:
    rows = [
        np.column_stack([np.gradient(s.speed_deg_s), s.speed_deg_s, s.angle_deg, s.torque_nm])
        for s in stretches
        if s.torque_nm is not None
    ]
    return bool(rows) and torque_sign((table := np.vstack(rows))[:, :3], table[:, 3]) < 0


def _measure(stretch: Stretch, body: Body, group: Sequence[Stretch]) -> Data:
    """Stretches by hand differ, and their average is slower than any: so speeds are of `group`."""
    figures: Data = {
        "start_deg": stretch.start_deg,
        "travel_deg": float(np.mean([each.travel_deg for each in group])),
        "peak_speed_deg_s": float(np.mean([each.peak_speed_deg_s for each in group])),
        "cycles": stretch.cycles,
        "catch_deg": None if stretch.label else _catch_deg(stretch),
        **dict.fromkeys(
            (
                "peak_torque_nm",
                "energy_j",
                "damping_nm_s_rad",
                "damping_per_weight_m_s",
                "damping_per_volume_n_s_m2",
            )
        ),
    }
    if (torque_nm := stretch.torque_nm) is not None:
        figures["peak_torque_nm"] = float(torque_nm[np.argmax(np.abs(torque_nm))])
        if stretch.returns:
            speed_rad_s = np.radians(stretch.speed_deg_s)
            energy_j = float(torque_nm @ speed_rad_s) / stretch.rate_hz
            figures["energy_j"] = energy_j / stretch.cycles
            figures["damping_nm_s_rad"] = damping = (
                energy_j * stretch.rate_hz / float(speed_rad_s @ speed_rad_s)
            )
            figures["damping_per_weight_m_s"], figures["damping_per_volume_n_s_m2"] = (
                body.relative_damping(damping)
            )
    reflexes = {name: _reflex(stretch, values) for name, values in stretch.emg.items()}
    for name in reflexes if len(group) > 1 and not stretch.label else ():
        # One stray burst survives the average of a few stretches by hand.
        seen = [bool(_reflex(each, each.emg[name])["size"]) for each in group if name in each.emg]
        if 2 * sum(seen) <= len(seen):
            reflexes[name] = _NO_REFLEX
    return rounded(figures) | {"emg": reflexes}


def _catch_deg(stretch: Stretch) -> float | None:
    """Where a fast stretch by hand is first stopped, or thrown back."""
    speed = np.sign(stretch.travel_deg) * stretch.speed_deg_s
    fastest = int(np.argmax(speed))
    stopped = np.flatnonzero(speed[fastest:] <= 0)
    if stretch.returns or speed[fastest] < 100 or not len(stopped):
        return None
    onward_deg = stretch.angle_deg[fastest + stopped[0] :]
    # At the end of a plain ramp it stops too, but neither goes on nor is thrown back.
    return stretch.start_deg + float(onward_deg[0]) if np.ptp(onward_deg) > 2 else None


def _reflex(stretch: Stretch, emg: Array) -> Data:
    """The size is the peak of the envelope above rest, in the channel's own unit."""
    rate_hz, first = stretch.rate_hz, stretch.first
    envelope = averaged(emg, rate_hz, _ENVELOPE_S)
    rest, during = (
        envelope[: first - first // 8],
        envelope[first : stretch.last + round(_LATE_S * rate_hz)],
    )
    level = max(rest.mean() + _DEVIATIONS * rest.std(), _RATIO * rest.mean())
    burst = next(((a, b) for a, b in runs(during > level) if b - a >= _BURST_S * rate_hz), None)
    if burst is None:
        return _NO_REFLEX
    # The envelope begins to rise half its window early, so the onset is sought in the samples.
    near = emg[first + burst[0] : first + burst[1]]
    onset = burst[0] + int(np.argmax(near > max(level, 0.1 * during[slice(*burst)].max())))
    size = float(during.max() - rest.mean())
    onset_s = stretch.time_s + onset / rate_hz if stretch.source else None
    return rounded({"onset_s": onset_s, "latency_ms": 1000 * onset / rate_hz, "size": size})


def _against_speed(described: Sequence[Data]) -> Data:
    """For each muscle, over the stretches in the direction that it answers most."""
    lines: Data = {}
    for name in dict.fromkeys(name for kind in described for name in kind["emg"]):
        own = [kind for kind in described if name in kind["emg"]]
        strongest = max(own, key=lambda kind: kind["emg"][name]["size"])
        own = [kind for kind in own if kind["travel_deg"] * strongest["travel_deg"] > 0]
        speeds, sizes = np.array(
            [(kind["peak_speed_deg_s"], kind["emg"][name]["size"]) for kind in own]
        ).T
        slope = (
            float(np.polyfit(speeds, sizes, 1)[0]) if np.ptp(speeds) > 0.2 * speeds.max() else None
        )
        figures = (
            {
                "size_per_100_deg_s": slope and 100 * slope,
                "least_speed_deg_s": float(speeds[sizes > 0].min()),
            }
            if sizes.any()
            else None
        )
        lines[name] = figures and rounded(
            figures | {"latency_ms": strongest["emg"][name]["latency_ms"]}
        )
    return lines
