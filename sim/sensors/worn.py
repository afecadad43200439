"""The simulated sensors, with noise and the steps of their converters: Heller's, and a few more."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import chain, count
from typing import NamedTuple

from fesgait.sim.body import anatomy
from fesgait.sim.body.anatomy import SIDES
from fesgait.sim.sensors.inertial import IMU_CHANNELS, wired_imus
from fesgait.sim.stroke.world import AnyWorld
from fesgait.sim.world import STEP_NS, World

_DEGREES = math.degrees(1)
_GRAVITY_M_S2 = 9.81
_FOOT_SWITCH_N, _PAD_FULL_N = 20.0, 150.0
_SHOULDER_SHARE = 0.25  # of a change in the arm's length; the elbow gives the rest
_NOISE_BLOCK = 500  # drawn at once, for speed


class Kind(NamedTuple):
    measure: Callable[[AnyWorld, int], float]  # for a side
    noise: float = 0.0  # r.m.s.
    step: float = 1.0


def _by_hand(measure: Callable[[World, int], float]) -> Callable[[AnyWorld, int], float]:
    """Of a crutch or a hand. On the walker after stroke, who uses neither, it reads zero."""
    return lambda world, side: measure(world, side) if isinstance(world, World) else 0.0


def _crutch_inclination_deg(world: World, side: int) -> float:
    pose = world.body.pose
    return (pose.pitch_rad - pose.arms[side].shoulder_rad) * _DEGREES


def _beam_broken(world: World, _: int) -> float:
    """The beam crosses from crutch to crutch at the height of the knees."""
    pose, size = world.body.pose, world.body.build.size
    tip_x_m = (pose.arms[0].tip.x_m + pose.arms[1].tip.x_m) / 2
    for leg in pose.legs:
        thigh_rad = leg.hip_rad - pose.pitch_rad
        knee_x_m = pose.hip_x_m + anatomy.THIGH_M * size * math.sin(thigh_rad)
        knee_z_m = pose.hip_z_m - anatomy.THIGH_M * size * math.cos(thigh_rad)
        beam_x_m = tip_x_m + (pose.shoulder_x_m - tip_x_m) * knee_z_m / max(0.1, pose.shoulder_z_m)
        if abs(knee_x_m - beam_x_m) < anatomy.KNEE_RADIUS_M * size:
            return 1.0
    return 0.0


def _heel_pad_n(world: AnyWorld, side: int) -> float:
    """The foot switch of a drop-foot stimulator: a force-sensitive resistor, soon saturated."""
    return min(world.body.pose.legs[side].heel.load_n, _PAD_FULL_N)


def _pressure_centre_percent(world: AnyWorld, side: int) -> float:
    leg = world.body.pose.legs[side]
    load_n = leg.heel.load_n + leg.toe.load_n
    return 100 * leg.toe.load_n / load_n if load_n > _FOOT_SWITCH_N else 0.0


def _ankle_moment_nm(world: AnyWorld, side: int) -> float:
    """Of the ground's push, about the ankle: what a gauge on the orthosis bends with."""
    return -float(world.body.data.joint(f"ankle_{SIDES[side]}").qfrc_passive[0])


def _ankle_m_s2(axial: bool, world: AnyWorld, side: int) -> float:
    """Without gravity, as Heller's."""
    body = world.body
    leg, place = body.pose.legs[side], body.place(f"ankle_{SIDES[side]}")
    shank_rad = leg.hip_rad - body.pose.pitch_rad - leg.knee_rad
    if axial:
        return float(body.readings[place + 2]) - _GRAVITY_M_S2 * math.cos(shank_rad)
    return float(body.readings[place]) - _GRAVITY_M_S2 * math.sin(shank_rad)


def _joint_deg_s(joint: str, world: AnyWorld, side: int) -> float:
    return float(world.body.data.joint(f"{joint}_{SIDES[side]}").qvel[0]) * _DEGREES


def _joint_deg_s2(joint: str, world: AnyWorld, side: int) -> float:
    """From the change of speed. MuJoCo's own figure leaves out its implicit damping."""
    body = world.body
    place = body.model.joint(f"{joint}_{SIDES[side]}").dofadr[0]
    return float(body.data.qvel[place] - body.speeds_before[place]) / STEP_NS * 1e9 * _DEGREES


def _shoulder_elevation_mm(world: World, _: int) -> float:
    return -500 * _SHOULDER_SHARE * sum(arm.extension_m for arm in world.body.pose.arms)


_SIDED = {
    "crutch": Kind(_by_hand(lambda w, side: w.body.pose.arms[side].tip.load_n), 1.5, 0.5),
    "heel": Kind(lambda w, side: w.body.pose.legs[side].heel.load_n, 4.0, 2.0),
    "toe": Kind(lambda w, side: w.body.pose.legs[side].toe.load_n, 4.0, 2.0),
    "hip": Kind(lambda w, side: w.body.pose.legs[side].hip_rad * _DEGREES, 0.15, 0.125),
    "knee": Kind(lambda w, side: w.body.pose.legs[side].knee_rad * _DEGREES, 0.15, 0.125),
    "hand_switch": Kind(_by_hand(lambda w, side: w.person.gait.pressed == side)),
    "heel_switch": Kind(lambda w, side: w.body.pose.legs[side].heel.load_n > _FOOT_SWITCH_N),
    "toe_switch": Kind(lambda w, side: w.body.pose.legs[side].toe.load_n > _FOOT_SWITCH_N),
    "crutch_inclination": Kind(_by_hand(_crutch_inclination_deg), 0.15, 0.125),
    "pressure_centre": Kind(_pressure_centre_percent, 1.0, 0.5),
    "ankle_moment": Kind(_ankle_moment_nm, 0.3, 0.125),
    "ankle_axial": Kind(partial(_ankle_m_s2, True), 0.1, 0.03125),
    "ankle_transverse": Kind(partial(_ankle_m_s2, False), 0.1, 0.03125),
    "hip_speed": Kind(partial(_joint_deg_s, "hip"), 2.0, 0.5),
    "knee_speed": Kind(partial(_joint_deg_s, "knee"), 2.0, 0.5),
    "hip_acceleration": Kind(partial(_joint_deg_s2, "hip"), 30.0, 8.0),
    "knee_acceleration": Kind(partial(_joint_deg_s2, "knee"), 30.0, 8.0),
}
_SINGLE = {
    "hand_switch": Kind(_by_hand(lambda w, _: w.person.gait.pressed == 1)),  # the right one
    "emergency_stop": Kind(lambda w, _: 0.0),  # only an injected fault presses it
    "torso_inclination": Kind(lambda w, _: w.body.pose.pitch_rad * _DEGREES, 0.15, 0.125),
    "infra_red": Kind(_by_hand(_beam_broken)),
    "shoulder_elevation": Kind(_by_hand(_shoulder_elevation_mm), 0.3, 0.25),
    "heart_rate": Kind(lambda w, _: w.heart_rate_bpm, 1.0, 1.0),
    "grip_force": Kind(lambda w, _: w.hand.grip_n, 0.1, 0.0625),
    "splint_travel": Kind(lambda w, _: 1000 * w.hand.travel_m, 0.1, 0.125),
    "splint_open": Kind(lambda w, _: w.hand.fully_open),
}
_KINDS = {
    **{
        f"{name}_{s}": (kind, side) for side, s in enumerate(SIDES) for name, kind in _SIDED.items()
    },
    **{name: (kind, 0) for name, kind in _SINGLE.items()},
    # Last, because a sensor's noise is seeded by its place here.
    **{f"heel_pad_{s}": (Kind(_heel_pad_n, 2.0, 1.0), side) for side, s in enumerate(SIDES)},
}
CHANNELS = (*_KINDS, *IMU_CHANNELS)
STEPS = {name: kind.step for name, (kind, _) in _KINDS.items()}
# MuJoCo measures these itself, which spares working out the whole pose.
_DIRECT = {"crutch": ("tip", 1.0), "heel": ("heel", 1.0), "toe": ("toe", 1.0)}
_DIRECT |= {"hip": ("hip", _DEGREES), "knee": ("knee", _DEGREES)}


def needs_accelerometers(channels: Collection[str]) -> bool:
    return any(name.startswith(("ankle_axial", "ankle_transverse")) for name in channels)


class Sensors:
    def __init__(
        self,
        world: AnyWorld,
        channels: Collection[str],
        seed: int,
        errors: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        """`errors` are the offset and the scale of sensors that need calibrating."""
        self.on_jig: dict[str, float] = {}  # sensors off the body, and what is applied to each
        self._world, self._errors = world, errors or {}
        self._direct: list[tuple[str, int, float, float, Iterator[float]]] = []
        self._others: list[tuple[str, Kind, int, Iterator[float]]] = []
        self._imus = wired_imus(channels, world.body.build.size, STEP_NS / 1e9, seed)
        for number, (name, (kind, side)) in enumerate(_KINDS.items()):
            if name not in channels:
                continue
            # A stream of its own, so that wiring one more sensor changes no other.
            noise = _noise_steps([seed, number], kind.noise / kind.step)
            direct = _DIRECT.get(name.rpartition("_")[0])
            if direct and (direct[0] != "tip" or isinstance(world, World)):
                place = world.body.place(f"{direct[0]}_{SIDES[side]}")
                self._direct.append((name, place, direct[1] / kind.step, kind.step, noise))
            else:
                self._others.append((name, kind, side, noise))

    def measure(self) -> dict[str, float]:
        world, true = self._world, self._world.body.readings.tolist()
        values = {
            name: (true[place] * scale + next(noise)) // 1 * step
            for name, place, scale, step, noise in self._direct
        }
        for name, (measure, _, step), side, noise in self._others:
            values[name] = (measure(world, side) / step + next(noise)) // 1 * step
        for imu in self._imus:
            values.update(zip(imu.names, imu.measure(world.body.pose), strict=True))
        for name, applied in self.on_jig.items():
            if name in _KINDS:  # an IMU stays on the leg
                kind, side = _KINDS[name]
                values[name] += applied - kind.measure(world, side)
        for name, (offset, scale) in self._errors.items():
            if name in values:
                values[name] = values[name] * scale + offset
        return values


def _noise_steps(seed: list[int], rms_steps: float) -> Iterator[float]:
    from numpy.random import default_rng  # slow to import, and a check of a rig does without it

    rng = default_rng(seed)
    blocks = (rng.normal(0.5, rms_steps, _NOISE_BLOCK).tolist() for _ in count())  # the 0.5 rounds
    return chain.from_iterable(blocks)
