"""IMU samples for tests: a drawn shank that walks, sits and fidgets, and the real recordings."""

import csv
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from fesgait.analysis.gait.events import EventScore, score_events
from fesgait.signals.imu import Facts, Imu

COLUMNS = [f"shank_{sensor}_{axis}" for sensor in ("gyro", "acc") for axis in "xyz"]
SETTLING_S, WITHIN_S = 8.0, 0.1
_DRAWN_HZ = 1000


class Leg(NamedTuple):
    time_s: np.ndarray
    axes: np.ndarray  # a row for each sample: three rates, then three accelerations
    contacts_s: list[float]
    toe_offs_s: list[float]

    def turned(self, seed: int) -> "Leg":
        """As if the sensor had been strapped on at a random angle."""
        turn = Rotation.random(random_state=seed).as_matrix()
        return self._replace(axes=np.c_[self.axes[:, :3] @ turn, self.axes[:, 3:] @ turn])

    def rows(self, chosen) -> "Leg":
        return self._replace(time_s=self.time_s[chosen], axes=self.axes[chosen])

    def save(self, path: Path) -> Path:
        header = ",".join(["time_s", *COLUMNS])
        np.savetxt(path, np.c_[self.time_s, self.axes], "%.4f", ",", header=header, comments="")
        return path

    def follow(self, imu: Imu | None = None) -> dict[str, np.ndarray]:
        step, times_ns = (imu or Imu()).step, np.rint(self.time_s * 1e9).astype(int).tolist()
        rows = [step(ns, *row) for ns, row in zip(times_ns, self.axes.tolist(), strict=True)]
        return dict(zip(Facts._fields, np.array(rows, float).T, strict=True))

    def score(self, facts, from_s: float = SETTLING_S) -> tuple[EventScore, EventScore]:
        found_s = (self.time_s[facts[name] > 0].tolist() for name in ("contact", "toe_off"))
        return self.score_times(*found_s, from_s)

    def score_times(
        self, contacts_s, toe_offs_s, from_s=SETTLING_S
    ) -> tuple[EventScore, EventScore]:
        """Of contacts and toe-offs. The references stop short of the end, and so does the score."""
        until_s = min(self.time_s[-1] - 1, max(self.contacts_s + self.toe_offs_s) + WITHIN_S)
        return (
            score_events(contacts_s, self.contacts_s, WITHIN_S, from_s, until_s),
            score_events(toe_offs_s, self.toe_offs_s, WITHIN_S, from_s, until_s),
        )


class Drawn:
    """A shank moved along smooth curves. It is geometry, with no forces: no model of a person."""

    def __init__(self, height_m: float = 0.25) -> None:
        """`height_m` is that of the sensor above the ankle."""
        self._height_m = height_m
        self._parts = [np.zeros((1, 5))]  # pitch, roll and yaw in degrees; the ankle's x and z
        self._contacts_s: list[float] = []
        self._toe_offs_s: list[float] = []

    @property
    def now_s(self) -> float:
        return sum(map(len, self._parts)) / _DRAWN_HZ

    @property
    def yaw_deg(self) -> float:
        return self._parts[-1][-1, 2]

    def stand(self, seconds: float) -> "Drawn":
        return self._add(np.zeros((round(seconds * _DRAWN_HZ), 5)))

    def walk(self, strides: int, stride_s: float = 1.2, length_m: float = 1.0) -> "Drawn":
        """From mid-stance to mid-stance."""
        share = np.arange(1, round(stride_s * _DRAWN_HZ) + 1) / (stride_s * _DRAWN_HZ)
        pitch = PchipInterpolator([0, 0.25, 0.44, 0.74, 0.84, 1], [0, -12, -45, 22, 10, 0])(share)
        swung = np.clip((share - 0.28) / 0.48, 0, 1)
        ahead_m, up_m = length_m * swung**2 * (3 - 2 * swung), 0.08 * np.sin(np.pi * swung**2)
        for _ in range(strides):
            self._toe_offs_s.append(self.now_s + 0.41 * stride_s)
            self._contacts_s.append(self.now_s + 0.76 * stride_s)
            self._add(np.c_[pitch, 0 * share, 0 * share, ahead_m, up_m])
        return self

    def turn(self, degrees: float, seconds: float, axis: int = 0, hinge_m: float = 0.0) -> "Drawn":
        """About a joint this far above the ankle. The axes are pitch, roll and yaw."""
        share = np.arange(1, round(seconds * _DRAWN_HZ) + 1) / (seconds * _DRAWN_HZ)
        part = np.zeros((len(share), 5))
        part[:, axis] = degrees * (1 - np.cos(np.pi * share)) / 2
        before = np.radians(self._parts[-1][-1, 0])
        pitch = before + np.radians(part[:, 0])
        part[:, 3] = hinge_m * (np.sin(pitch) - np.sin(before))
        part[:, 4] = hinge_m * (np.cos(before) - np.cos(pitch))
        return self._add(part)

    def to_and_fro(self, degrees: float, out_s: float, back_s: float, times: int = 3, **joint):
        for _ in range(times):
            self.turn(degrees, out_s, **joint).turn(-degrees, back_s, **joint)
        return self

    def _add(self, part: np.ndarray) -> "Drawn":
        self._parts.append(self._parts[-1][-1] + part)
        return self

    def pitch_deg(self, rate_hz: int = 100) -> np.ndarray:
        return np.concatenate(self._parts)[:: _DRAWN_HZ // rate_hz, 0]

    def leg(self, rate_hz: int = 100, seed: int = 0) -> Leg:
        """With x forward, y left and z up, and with noise and a gyroscope's bias."""
        path = gaussian_filter1d(np.concatenate(self._parts), 8, axis=0, mode="nearest")
        pose = Rotation.from_euler("ZYX", np.c_[path[:, 2], -path[:, 0], path[:, 1]], degrees=True)
        poses, every = pose.as_matrix(), slice(None, None, _DRAWN_HZ // rate_hz)
        place_m = np.c_[path[:, 3], 0 * path[:, 3], path[:, 4]] + self._height_m * poses[:, :, 2]
        force = np.gradient(np.gradient(place_m, axis=0), axis=0) * _DRAWN_HZ**2 + [0, 0, 9.81]
        back = poses[every].transpose(0, 2, 1)
        spin = back @ np.gradient(poses, axis=0)[every] * _DRAWN_HZ
        rates = np.degrees(spin[:, [2, 0, 1], [1, 2, 0]])
        axes, rng = (
            np.c_[rates, (back @ force[every, :, None])[..., 0]],
            np.random.default_rng(seed),
        )
        axes += rng.normal(0, [0.3] * 3 + [0.05] * 3, axes.shape)
        axes[:, :3] += rng.normal(0, 0.5, 3)
        return Leg(np.arange(len(axes)) / rate_hz, axes, self._contacts_s, self._toe_offs_s)


NO_STEPS: dict[str, Callable[[Drawn], Drawn]] = {
    "standing": lambda leg: leg.stand(10),
    "swaying": lambda leg: leg.to_and_fro(-4, 0.7, 0.7),
    "twisting the leg": lambda leg: leg.to_and_fro(60, 0.4, 0.4, axis=2),
    "turning on the spot": lambda leg: leg.turn(180, 1.5, axis=2),
    "rocking sideways": lambda leg: leg.to_and_fro(10, 0.5, 0.5, axis=1),
    "sitting down": lambda leg: leg.turn(-25, 0.8).turn(25, 0.8),
    "dropping into a chair": lambda leg: leg.turn(-25, 0.45).turn(25, 0.4),
    "squatting": lambda leg: leg.to_and_fro(-30, 0.8, 0.8),
    "drawing the foot under a chair": lambda leg: leg.to_and_fro(-35, 0.4, 1, hinge_m=0.43),
    "stretching the knee": lambda leg: leg.to_and_fro(70, 1.2, 0.5, 6, hinge_m=0.43),
    "swinging a seated leg": lambda leg: (
        leg.turn(-25, 0.5, hinge_m=0.43)
        .to_and_fro(50, 0.5, 0.5, 8, hinge_m=0.43)
        .turn(25, 0.5, hinge_m=0.43)
    ),
}


@cache
def _table(path: Path) -> dict[str, np.ndarray]:
    with path.open() as stream:
        names = stream.readline().strip().split(",")
        return dict(zip(names, np.loadtxt(stream, delimiter=",").T, strict=True))


def real_leg(path: Path, side: str, segment: str) -> Leg:
    table = _table(path)
    axes = [table[f"{side}_{segment}_{sensor}_{x}"] for sensor in ("gyr", "acc") for x in "xyz"]
    with path.with_name(f"{path.stem}_events.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["side"] == side]
    contacts_s, toe_offs_s = (
        [float(row["time_s"]) for row in rows if row["event"] == event]
        for event in ("contact", "toe_off")
    )
    return Leg(table["time_s"], np.column_stack(axes), contacts_s, toe_offs_s)


def stroke_shanks(data: Path) -> dict[tuple[str, str], Leg]:
    paths = sorted((data / "walking_imu_stroke").glob("pp??.csv"))
    return {(p.stem, side): real_leg(p, side, "shank") for p in paths for side in ("left", "right")}


def against_markers(data: Path, seed: int) -> tuple[Leg, dict, float, list[tuple[float, float]]]:
    """The leg and its facts; the pitch's r.m.s. error; and each stride's length, ours and true."""
    folder = data / "walking_imu_optical"
    leg = real_leg(folder / "5047.csv", "left", "foot").turned(seed)
    facts, markers = leg.follow(Imu(on_foot=True)), _table(folder / "5047_markers.csv")
    time_s = markers["time_s"]
    errors_deg = np.interp(time_s, leg.time_s, facts["pitch"]) - markers["left_pitch_deg"]
    flat_s = np.array([s + 0.25 for s in leg.contacts_s if s >= SETTLING_S])
    heel_mm = (np.interp(flat_s, time_s, markers[f"left_heel_{x}_mm"]) for x in "xy")
    true_m = np.hypot(*map(np.diff, heel_mm)) / 1000
    ours_m = np.interp(flat_s[1:] + 0.35, leg.time_s, facts["stride_length"])
    # In the turn the references skip a step, so that interval is not one stride.
    single = np.diff(flat_s) < 1.5 * np.median(np.diff(flat_s))
    rms_deg = float(np.sqrt(np.nanmean(errors_deg[time_s >= SETTLING_S] ** 2)))
    return leg, facts, rms_deg, list(zip(ours_m[single], true_m[single], strict=True))
