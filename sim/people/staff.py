"""The people around the patient. They go by what they see and hear."""

import random
from collections.abc import Sequence

from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.dynamics import Body, Pose
from fesgait.sim.body.muscles import STEP_S

_UPRIGHT_M = 0.85  # hip height
_CHAIR_FETCH_S = 1.5
_CHAIR_AFTER_ALARM_S = 10.0  # nobody was expecting to need it
_CHAIR_ERROR_M = 0.015
_SHORTEST_STRIDE_M = 0.2
_SCUFF_S = 0.1  # so brief a touch does not end a stride
_LIFTED_RAD = 0.6  # of a knee, in a seated exercise
_RISE_S = 4.5
_PATIENCE_S, _PATIENCE_AFTER_ALARM_S = 12.0, 20.0


class Watch:
    """What anyone in the room can see of the patient. Strides are those of the right foot."""

    def __init__(self, build: Build) -> None:
        self.strides = self.lifts = 0
        self.fell = False
        self.seated = True
        self.upright = False
        self.on_crutches = self.grasping = False
        self.still_s = self.seated_s = self._down_s = 0.0
        self._size, self._heft = build.size, build.heft
        self._toe_x_m: float | None = None
        self._lifted = False

    def step(self, pose: Pose) -> None:
        size, (left, right) = self._size, pose.legs
        if self._toe_x_m is None or self.seated:
            self._toe_x_m = right.toe.x_m
        self._down_s = self._down_s + STEP_S if right.heel.load_n or right.toe.load_n else 0.0
        if self._down_s > _SCUFF_S and not self.fell:
            self.strides += right.toe.x_m - self._toe_x_m > _SHORTEST_STRIDE_M * size
            self._toe_x_m = right.toe.x_m
        if self.seated:
            lifted = min(left.knee_rad, right.knee_rad) < _LIFTED_RAD + 0.3 * self._lifted
            self.lifts, self._lifted = self.lifts + (lifted > self._lifted), lifted
        # Dropping onto the seat from half its height above is a fall too.
        dropped = pose.seat_load_n > 0 and pose.hip_z_m_s < -1.5
        self.fell |= dropped or pose.hip_z_m < 0.5 * size or abs(pose.pitch_rad) > 1.3
        self.seated = pose.seat_load_n > 200 * self._heft and not self.fell
        self.seated_s = self.seated_s + STEP_S if self.seated else 0.0
        self.upright = pose.hip_z_m > _UPRIGHT_M * size
        self.on_crutches = pose.arms[0].tip.load_n > 5 and pose.arms[1].tip.load_n > 5
        still = abs(pose.shoulder_x_m_s) < 0.1 and abs(right.toe.x_m - left.toe.x_m) < 0.2 * size
        self.still_s = self.still_s + STEP_S if still else 0.0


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
    """Runs one session: stand, wait, walk, sit. After an alarm, goes straight to sit."""

    def __init__(
        self,
        strides: int,
        seconds: float,
        then: Sequence[str] = (),
        exercise: str | None = None,
        sway_s: float = 0.0,
    ) -> None:
        """`then` are modes to walk as far again in. `exercise` is a command for the chair."""
        self._strides, self._seconds, self._exercise = strides, seconds, exercise
        self._then, self._sway_s = list(then), sway_s
        self._last = ""
        self._waited_s = 0.0
        self._strides_seen = self._goal = 0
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
        if command := self._coach(watch) if self._exercise else self._decide(watch):
            self._last, self._waited_s = command.partition(" ")[0], 0.0
            self._goal = watch.strides + self._strides
        return command

    def _coach(self, watch: Watch) -> str | None:
        if not self._last:
            return self._exercise if self._waited_s > 0.5 else None
        if self._last == "stop":
            return "quit" if self._waited_s > 3 else None
        over = self._waited_s > self._seconds and not watch.grasping
        return "stop" if over or self._alarmed else None

    def _decide(self, watch: Watch) -> str | None:
        patience_s = _PATIENCE_S + self._sway_s * (self._last == "walk" and not watch.strides)
        stuck = self._waited_s > (_PATIENCE_AFTER_ALARM_S if self._alarmed else patience_s)
        settled, going_on = watch.still_s > 0.5, self._then and not self._alarmed
        stood_s = self._waited_s - (0 if self._alarmed else self._seconds)
        match self._last:
            case "":
                return "stand" if self._waited_s > 0.5 else None
            case "stand" | "mode" if watch.upright and settled and stood_s > _RISE_S:
                if self._strides and not self._alarmed:
                    return "walk"
                return f"mode {self._then.pop(0)}" if going_on else "sit"
            case "stand" | "mode" if stuck and (not watch.upright or stood_s > _PATIENCE_S):
                return "sit"
            case "walk" if watch.strides >= self._goal or self._alarmed or stuck:
                return "stop"
            case "stop" if (self._on_rails_s > 0.5 and settled) or stuck:
                return f"mode {self._then.pop(0)}" if going_on and not stuck else "sit"
            case "sit" if (watch.seated_s > 0.5 and self._waited_s > 4) or stuck:
                return "quit"
        return None
