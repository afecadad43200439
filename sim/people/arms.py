"""The things that the person can do with one arm and its crutch."""

import math

from fesgait.sim.body.anatomy import ARM_STIFFNESS_N_M, CRUTCH_REACH_M, SHOULDER_MOMENT_NM, Build
from fesgait.sim.body.dynamics import ArmEffort, clip
from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.people.gains import Steering, SwingThroughGains
from fesgait.sim.people.senses import Felt, Senses

CLEARANCE_M = 0.06  # of a tip that is being carried
LIGHT_TOUCH_N = 25.0  # enough to keep a tip from drifting
_LAG_SHARE = 1 - math.exp(-STEP_S / 0.035)
_LIMB_WEIGHT_NM = 15.0  # held out level
_SKID_LEVER_M = 0.5  # a greater moment for the load would make the tip skid
_SHORTEST_M = 1.26
_FULL_PUSH_M = 0.11  # aims past the elbow's stop


class ArmControl:
    """Call one of the skills, then `effort`, at each step."""

    def __init__(self, gains: SwingThroughGains, build: Build, side: int, felt: Felt) -> None:
        self.felt = felt
        self.lean_m = self.extra_n = 0.0  # a shift of weight, while at rest
        self._gains, self._build, self._side = gains, build, side
        self._step_s = STEP_S / build.pace
        self._extension_m = felt.extension_m
        self._wanted_nm = self._moment_nm = 0.0
        self._wanted_push_n: tuple[float, float] | None = None
        self._push_n = (0.0, 0.0)

    def steer(self, senses: Senses, steering: Steering, load_n: float) -> None:
        """With the tip planted, a shoulder moment moves the trunk."""
        moment_nm = (
            steering.bias_nm
            - steering.pitch_nm_rad * senses.pitch_rad
            - self._gains.pitch_damping_nm_s_rad * senses.pitch_rad_s
            + steering.speed_nm_s_m * senses.speed_m_s
            + steering.ahead_nm_m * (senses.shoulder_x_m - senses.tips_x_m[self._side])
        )
        self._wanted_nm = clip(moment_nm, -_SKID_LEVER_M * load_n, _SKID_LEVER_M * load_n)

    def extend(self, extension_m: float, speed_m_s: float) -> None:
        change_m = min(extension_m, _FULL_PUSH_M) - self._extension_m
        self._extension_m += clip(change_m, -speed_m_s * self._step_s, speed_m_s * self._step_s)

    def press(self, force_n: float) -> None:
        self._extension_m = self.felt.extension_m + force_n / ARM_STIFFNESS_N_M

    def press_at_least(self, force_n: float) -> None:
        touch_m = self.felt.extension_m + force_n / ARM_STIFFNESS_N_M
        self._extension_m = max(self._extension_m, touch_m)

    def rest(self, senses: Senses, load_n: float) -> None:
        """Stand on this crutch, with the tip ahead of the feet."""
        gains = self._gains
        self.steer(senses, gains.settle, load_n)
        lean_m = senses.shoulder_x_m - senses.foot_x_m - 0.2 - self.lean_m
        push_n = gains.settle_push_n + self.extra_n + gains.settle_stiffness_n_m * lean_m
        self.press(clip(push_n + gains.settle_damping_n_s_m * senses.speed_m_s, LIGHT_TOUCH_N, 400))

    def aim(self, senses: Senses, angle_rad: float, gap_m: float) -> None:
        """Turn the crutch to an angle from the vertical, with its tip `gap_m` above the floor."""
        gains, felt = self._gains, self.felt
        now_rad = felt.shoulder_rad - senses.pitch_rad
        self._wanted_nm = (
            gains.aim_stiffness_nm_rad * (angle_rad - now_rad)
            - gains.aim_damping_nm_s_rad * felt.shoulder_rad_s
        )
        self.extend((senses.shoulder_z_m - gap_m) / math.cos(now_rad) - CRUTCH_REACH_M, 0.7)

    def carry(self, senses: Senses, from_rad: float, spot_m: float, share: float) -> None:
        """Swing the crutch from an angle towards a spot on the floor, `share` of the way."""
        to_rad = math.atan2(spot_m - senses.shoulder_x_m, senses.shoulder_z_m)
        self.aim(senses, from_rad + (to_rad - from_rad) * ease(share), CLEARANCE_M)

    def lower(self, senses: Senses, spot_m: float, gap_m: float) -> None:
        self.aim(senses, math.atan2(spot_m - senses.shoulder_x_m, senses.shoulder_z_m), gap_m)

    def hold_out(self, senses: Senses, gap_m: float) -> None:
        """Hold the tip over its place ahead of the feet, or further out if the shoulder is low."""
        spot_m = senses.foot_x_m + self._gains.follow.place_ahead_m
        to_spot_rad = math.atan2(spot_m - senses.shoulder_x_m, senses.shoulder_z_m)
        clear_rad = math.acos(clip((senses.shoulder_z_m - 3 * gap_m) / _SHORTEST_M, 0.0, 1.0))
        self.aim(senses, max(to_spot_rad, clear_rad), gap_m)

    def grip_rail(self, senses: Senses, push_n: tuple[float, float]) -> None:
        """The crutch hangs from the forearm, clear of the floor, and bears nothing."""
        self.hold_out(senses, CLEARANCE_M)
        self._wanted_push_n = push_n

    def effort(self, senses: Senses, tremor_nm: float) -> ArmEffort:
        """In the units of the real body."""
        build = self._build
        weight_nm = _LIMB_WEIGHT_NM * math.sin(self.felt.shoulder_rad - senses.pitch_rad)
        total_nm = (self._wanted_nm + weight_nm + tremor_nm) * build.leverage
        total_nm = clip(total_nm, -SHOULDER_MOMENT_NM, SHOULDER_MOMENT_NM)
        self._moment_nm += (total_nm - self._moment_nm) * _LAG_SHARE
        wanted_n, self._wanted_push_n = self._wanted_push_n, None
        if wanted_n is None:
            self._push_n = (0.0, 0.0)
            return ArmEffort(self._moment_nm, self._extension_m * build.size)
        forward_n, up_n = self._push_n
        self._push_n = (
            forward_n + (wanted_n[0] * build.heft - forward_n) * _LAG_SHARE,
            up_n + (wanted_n[1] * build.heft - up_n) * _LAG_SHARE,
        )
        return ArmEffort(self._moment_nm, self._extension_m * build.size, self._push_n)


def ease(share: float) -> float:
    """From 0 to 1, with a gentle start and end."""
    share = clip(share, 0.0, 1.0)
    return share * share * (3 - 2 * share)
