"""The person's part in rising and sitting down: pushing on the two rails.

They steer the waist along a path that they have learned, and the trunk to a lean that suits it.
With one hand further along than the other, the hands can lift, pull and turn the trunk at once.
"""

import math
from collections.abc import Sequence

from fesgait.sim.body import anatomy
from fesgait.sim.body.dynamics import arm_strength_n, clip
from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.people.arms import ease
from fesgait.sim.people.gains import TransferGains
from fesgait.sim.people.senses import Senses

_SEATED_THIGH_RAD, _SEATED_PITCH_RAD = 1.40, 0.05
_LEAN_TIME_S = 0.9
_TRUNK_MOMENT_NM = 170.0  # of the trunk's and arms' weight about the hips, leaning level
_CRUTCHES_MOMENT_NM = 20.0  # of holding them out, seated
_THRIFT = 0.01  # how much the person minds effort, against missing what they want
_SWEEPS = 12

Vector = tuple[float, float, float]  # forward force, upward force, and moment over its lever


class Transfer:
    def __init__(self, gains: TransferGains, build: anatomy.Build) -> None:
        self._gains, self._build = gains, build
        self._move = gains.sink
        self.risen = 0.0  # where the waist should be: 0 on the seat, 1 upright
        self._lean = 0.0  # 0 resting, 1 ready to leave the seat
        self._forward = 0.0  # 0 just risen, 1 with the hips pushed forward
        self._waited_s = 0.0

    @property
    def upright(self) -> bool:
        return self._move is self._gains.rise and self._forward == 1

    def begin(self, up: bool) -> None:
        if (move := self._gains.rise if up else self._gains.sink) is not self._move:
            self._move, self._waited_s = move, 0.0

    def step(self) -> None:
        rising = self._move is self._gains.rise
        self._waited_s += STEP_S
        if self._waited_s > self._move.wait_s:
            self.risen += (STEP_S if rising else -STEP_S) / self._move.time_s
            self.risen = clip(self.risen, 0.0, 1.0)
        if self.risen == 1:
            self._forward = min(1.0, self._forward + STEP_S / self._gains.forward_time_s)
        elif self.risen == 0:
            self._forward = 0.0
        self._lean += (STEP_S if rising or self.risen else -STEP_S) / _LEAN_TIME_S
        self._lean = clip(self._lean, 0.0, 1.0)

    def pushes(
        self, senses: Senses, chair_x_m: float, hands: Sequence[int] = (0, 1)
    ) -> list[tuple[float, float]]:
        """The force from each of `hands` that comes nearest to what is wanted, within strength."""
        ways: list[tuple[Vector, float, float]] = []  # effect of one newton, least, most
        for hand in hands:
            grip_x_m, grip_z_m = chair_x_m + anatomy.GRIP_AHEAD_M[hand], anatomy.RAIL_HEIGHT_M
            arm_x_m, arm_z_m = senses.shoulder_x_m - grip_x_m, senses.shoulder_z_m - grip_z_m
            length_m = max(1e-6, math.hypot(arm_x_m, arm_z_m))
            reaches = length_m <= anatomy.ARM_REACH_M
            size, share = self._build.size, reaches / self._build.heft
            along_n, across_n = (n * share for n in arm_strength_n(length_m * size, size))
            for x, z, least_n, most_n in (
                (arm_x_m / length_m, arm_z_m / length_m, -anatomy.ARM_PULL_N * share, along_n),
                (arm_z_m / length_m, -arm_x_m / length_m, -across_n, across_n),
            ):
                lever_m = (grip_z_m - senses.waist_z_m) * x - (grip_x_m - senses.waist_x_m) * z
                ways.append(((x, z, lever_m / self._gains.pitch_lever_m), least_n, most_n))
        forces_n = _share_out(self._wanted(senses), ways)
        parts = [(x * n, z * n) for ((x, z, _), _, _), n in zip(ways, forces_n, strict=True)]
        return [(a[0] + b[0], a[1] + b[1]) for a, b in zip(parts[::2], parts[1::2], strict=True)]

    def _wanted(self, senses: Senses) -> Vector:
        gains, share = self._gains, ease(self.risen)
        # The trunk straightens before the hips go forward, or it would jack-knife.
        straight, forward = ease(2 * self._forward), ease(1.5 * self._forward - 0.5)
        top_lean_rad = _between(gains.risen_lean_rad, gains.standing_lean_rad, forward)
        top_pitch_rad = _between(gains.risen_pitch_rad, gains.standing_pitch_rad, straight)
        thigh_rad = _between(_SEATED_THIGH_RAD, -top_lean_rad, share)
        shank_rad = _between(self._move.shank_rad, top_lean_rad, share)
        x_m = anatomy.SHANK_M * math.sin(shank_rad) - anatomy.THIGH_M * math.sin(thigh_rad)
        z_m = anatomy.SHANK_M * math.cos(shank_rad) + anatomy.THIGH_M * math.cos(thigh_rad)
        forward_n = gains.forward_stiffness_n_m * (senses.foot_x_m + x_m - senses.waist_x_m)
        forward_n -= gains.forward_damping_n_s_m * senses.waist_x_m_s
        # Bent knees need the most help, and straight ones hardly any.
        up_n = self._move.lift_n * math.sin(max(0.0, thigh_rad)) * min(1.0, 8 * self.risen)
        up_n += gains.up_stiffness_n_m * (anatomy.ANKLE_HEIGHT_M + z_m - senses.waist_z_m)
        up_n -= gains.up_damping_n_s_m * senses.waist_z_m_s
        at_seat_rad = _between(_SEATED_PITCH_RAD, self._move.lean_rad, ease(self._lean))
        pitch_rad = _between(at_seat_rad, top_pitch_rad, share)
        pitch_nm = gains.pitch_stiffness_nm_rad * (pitch_rad - senses.pitch_rad)
        pitch_nm -= gains.pitch_damping_nm_s_rad * senses.pitch_rad_s
        pitch_nm -= _TRUNK_MOMENT_NM * math.sin(senses.pitch_rad) + _CRUTCHES_MOMENT_NM * (
            1 - share
        )
        return forward_n * self._lean, max(0.0, up_n), pitch_nm / gains.pitch_lever_m


def _share_out(wanted: Vector, ways: Sequence[tuple[Vector, float, float]]) -> list[float]:
    """Bounded least squares, improving one force at a time."""
    forces_n = [0.0] * len(ways)
    forward, up, turn = wanted  # what is still missing
    for _ in range(_SWEEPS):
        for index, ((x, z, t), least_n, most_n) in enumerate(ways):
            before_n = forces_n[index]
            gain_n = (forward * x + up * z + turn * t - _THRIFT * before_n) / (1 + t * t + _THRIFT)
            forces_n[index] = clip(before_n + gain_n, least_n, most_n)
            gain_n = forces_n[index] - before_n
            forward, up, turn = forward - gain_n * x, up - gain_n * z, turn - gain_n * t
    return forces_n


def _between(start: float, end: float, share: float) -> float:
    return start + (end - start) * share
