"""Measure what is found from an IMU, for docs/imu.md.

FESGAIT_DATA=/path/to/data .venv/bin/python -m benchmarks.imu [PART]...
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from fesgait.analysis.gait.events import EventScore
from fesgait.app.common.config_files import open_mode
from fesgait.app.recordings.replay import ReplayOptions, replay
from fesgait.signals.imu import Imu
from fesgait.signals.steps import Thresholds
from tests.support.imu import NO_STEPS, Drawn, Leg, against_markers, stroke_shanks

Scores = tuple[EventScore, EventScore]  # of contacts and of toe-offs
TURNS = 5


def _data() -> Path:
    return Path(os.environ["FESGAIT_DATA"])


def _say(title: str, legs: Iterable[Scores]) -> None:
    print(title)
    for name, scores in zip(("contacts", "toe-offs"), zip(*legs, strict=True), strict=True):
        whole = sum(scores, EventScore())
        errors_ms = 1000 * np.array(whole.errors_s)
        print(
            f"  {name}: {len(errors_ms)} of {whole.references}, {whole.extra} extra, worst leg "
            f"{min(len(s.errors_s) / s.references for s in scores):.0%}; error in ms: median "
            f"{np.median(errors_ms):+.0f}, median size {np.median(abs(errors_ms)):.0f}, "
            f"95th percentile of size {np.percentile(abs(errors_ms), 95):.0f}",
            flush=True,
        )


def _replayed(leg: Leg) -> Scores:
    with tempfile.TemporaryDirectory() as folder:
        path = leg.save(Path(folder) / "leg.csv")
        moves = replay(open_mode("gait-phase-imu"), path, ReplayOptions())["transitions"]
    times_s = ([m["time_s"] for m in moves if m["to"] == state] for state in ("stance", "swing"))
    return leg.score_times(*times_s)


def stroke() -> None:
    legs = list(stroke_shanks(_data()).values())
    turned = [leg.turned(seed) for seed, leg in enumerate(legs * TURNS)]
    _say(f"gait-phase-imu by replay, each shank turned {TURNS} ways", map(_replayed, turned))


def left_out() -> None:
    """Choose the thresholds on five people, and score them on the sixth."""
    legs = {key: leg.turned(n) for n, (key, leg) in enumerate(stroke_shanks(_data()).items())}
    scores: list[dict[tuple[str, str], Scores]] = []
    for share, speed, jolt in product((0.3, 0.6, 0.9), (0.05, 0.15, 0.4), (1.0, 2.0, 4.0)):
        scores.append({})
        for key, leg in legs.items():
            imu = Imu()
            imu.steps.thresholds = replace(
                Thresholds(), toe_off_share=share, least_speed_m_s=speed, jolt_m_s2=jolt
            )
            scores[-1][key] = leg.score(leg.follow(imu))

    def cost_s(each: dict[tuple[str, str], Scores], without: str) -> float:
        rest = [score for (person, _), both in each.items() if person != without for score in both]
        return sum(s.missed + s.extra + sum(map(abs, s.errors_s)) for s in rest)

    chosen = (min(scores, key=lambda each: cost_s(each, key[0]))[key] for key in legs)
    _say(f"each person left out of a choice among {len(scores)} settings", chosen)


def spoiled() -> None:
    def clipped(leg: Leg) -> Leg:
        most = np.repeat([250, 2 * 9.81], 3)
        return leg._replace(axes=leg.axes.clip(-most, most))

    rng = np.random.default_rng(0)
    ways = {
        "at 50 Hz": lambda leg: leg.rows(slice(None, None, 2)),
        "a fifth of the samples lost": lambda leg: leg.rows(rng.random(len(leg.time_s)) > 0.2),
        "clipped at 250 deg/s and 2 g": clipped,
        "a bias of 3 deg/s": lambda leg: leg._replace(axes=leg.axes + np.repeat([3**0.5, 0], 3)),
    }
    legs = [leg.turned(seed) for seed, leg in enumerate(stroke_shanks(_data()).values())]
    for title, spoil in ways.items():
        _say(title, (leg.score(leg.follow()) for leg in map(spoil, legs)))


def optical() -> None:
    for seed in range(TURNS):
        leg, facts, rms_deg, strides_m = against_markers(_data(), seed)
        errors = np.array([100 * (ours / true - 1) for ours, true in strides_m])
        print(
            f"pitch {rms_deg:.2f} deg r.m.s.; {len(errors)} strides: mean {errors.mean():+.1f} %, "
            f"mean size {abs(errors).mean():.1f} %, worst {abs(errors).max():.1f} %"
        )
    _say("the foot, against motion capture", [leg.score(facts)])


def no_steps() -> None:
    """Drawn movements, before any walk and after one, with the sensor at three heights."""
    for name, move in NO_STEPS.items():
        trials = list(product((0, 6), (0.1, 0.25, 0.35), range(3)))
        lifts = 0
        for strides, height_m, seed in trials:
            drawn = Drawn(height_m).stand(3).walk(strides).stand(2)
            from_s = drawn.now_s
            leg = move(drawn).stand(2).leg(seed=seed).turned(seed)
            facts = leg.follow()
            lifts += (facts["swing"] + facts["pre_swing"])[leg.time_s > from_s].any()
        print(f"{name}: a lift in {lifts} of {len(trials)}")


def cost() -> None:
    """Each sample's least time in five runs, which leaves out interruptions by other processes."""
    leg = Drawn().stand(2).walk(30).leg(200)
    samples = list(zip(range(0, 10**12, 5 * 10**6), leg.axes.tolist(), strict=False))
    for on_foot in (False, True):
        spans_ns = []
        for _ in range(5):
            step = Imu(on_foot).step
            for sample_ns, row in samples:
                began_ns = time.perf_counter_ns()
                step(sample_ns, *row)
                spans_ns.append(time.perf_counter_ns() - began_ns)
        spans_us = np.reshape(spans_ns, (5, -1)).min(axis=0) / 1000
        figures = np.percentile(spans_us, [50, 99, 100]).round(1)
        print("foot" if on_foot else "shank", "median, p99 and most, us a sample:", *figures)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stroke, left_out, spoiled, optical, no_steps, cost)}
    for name in sys.argv[1:] or parts:
        parts[name]()
