"""The people around the patient. They go by what they see and hear."""

import random

from fesgait.sim.body import Body, Pose
from fesgait.sim.muscles import STEP_S

_UPRIGHT_M = 0.85  # hip height
_CHAIR_FETCH_S = 1.5
_CHAIR_AFTER_ALARM_S = 10.0  # nobody was expecting to need it
_CHAIR_ERROR_M = 0.015
_SHORTEST_STRIDE_M = 0.3
_PATIENCE_S, _PATIENCE_AFTER_ALARM_S = 10.0, 20.0


class Watch:
    """What anyone in the room can see of the patient."""

    def __init__(self) -> None:
        self.strides = 0
        self.fell = False
        self.seated = True
        self.upright = False
        self.on_crutches = False
        self.still_s = self.seated_s = 0.0
        self._foot_x_m = 0.0

    def step(self, pose: Pose) -> None:
        left, right = pose.legs
        landed = left.heel.load_n + left.toe.load_n + right.heel.load_n + right.toe.load_n > 100
        if landed and pose.foot_x_m - self._foot_x_m > _SHORTEST_STRIDE_M and not self.fell:
            self.strides, self._foot_x_m = self.strides + 1, pose.foot_x_m
        # Dropping onto the seat from half its height above is a fall too.
        dropped = pose.seat_load_n > 0 and pose.hip_z_m_s < -1.5
        self.fell |= dropped or pose.hip_z_m < 0.5 or abs(pose.pitch_rad) > 1.3
        self.seated = pose.seat_load_n > 200 and not self.fell
        self.seated_s = self.seated_s + STEP_S if self.seated else 0.0
        self.upright = pose.hip_z_m > _UPRIGHT_M
        self.on_crutches = all(arm.tip.load_n > 5 for arm in pose.arms)
        self.still_s = self.still_s + STEP_S if abs(pose.shoulder_x_m_s) < 0.1 else 0.0


class Assistant:
    """Takes the chair and its rails away for a walk, and brings them back afterwards."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._walking = False
        self._fetch_s = 0.0  # still needed to bring the chair

    def hear(self, sound: str) -> None:
        if sound == "walk":
            self._walking = True
        elif sound in ("stop", "sit", "alarm") and self._walking:
            self._walking = False
            self._fetch_s = _CHAIR_AFTER_ALARM_S if sound == "alarm" else _CHAIR_FETCH_S

    def step(self, body: Body, watch: Watch) -> None:
        self._fetch_s -= STEP_S
        if body.chair_x_m is not None:
            if self._walking and watch.on_crutches and body.grips_n == [None, None]:
                body.place_chair(None)
        elif (
            self._fetch_s < 0
            and not self._walking
            and watch.upright
            and watch.still_s > _CHAIR_FETCH_S
        ):
            body.place_chair(body.pose.foot_x_m + self._rng.gauss(0, _CHAIR_ERROR_M))


class Therapist:
    """Runs one session: stand, a number of strides, sit. After an alarm, goes straight to sit."""

    def __init__(self, strides: int) -> None:
        self._strides = strides
        self._last = ""
        self._waited_s = 0.0
        self._strides_seen = 0
        self._alarmed = False
        self._on_rails_s = 0.0

    def hear(self, sound: str) -> None:
        self._alarmed |= sound == "alarm"

    def step(self, body: Body, watch: Watch) -> str | None:
        """The command to give now, if any."""
        self._waited_s += STEP_S
        if watch.strides > self._strides_seen:
            self._strides_seen, self._waited_s = watch.strides, 0.0
        self._on_rails_s = self._on_rails_s + STEP_S if None not in body.grips_n else 0.0
        if command := self._decide(watch):
            self._last, self._waited_s = command, 0.0
        return command

    def _decide(self, watch: Watch) -> str | None:
        stuck = self._waited_s > (_PATIENCE_AFTER_ALARM_S if self._alarmed else _PATIENCE_S)
        settled = watch.still_s > 0.5
        match self._last:
            case "":
                return "stand" if self._waited_s > 0.5 else None
            case "stand" if watch.upright and settled and self._waited_s > 4.5:
                return "walk" if self._strides and not self._alarmed else "sit"
            case "stand" if stuck:
                return "sit"
            case "walk" if watch.strides >= self._strides or self._alarmed or stuck:
                return "stop"
            case "stop" if (self._on_rails_s > 0.5 and settled) or stuck:
                return "sit"
            case "sit" if (watch.seated_s > 0.5 and self._waited_s > 4) or stuck:
                return "quit"
        return None
