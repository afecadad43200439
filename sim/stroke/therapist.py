"""What is seen of the walker after stroke, and the therapist who runs their session by it."""

from collections.abc import Sequence

from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.muscles import STEP_S
from fesgait.sim.stroke.body import Posture

_SHORTEST_STRIDE_M = 0.2
_STANCE_S, _STILL_M_S = 0.1, 0.08
_BEFORE_S, _AT_REST_S, _PATIENCE_S = 0.5, 1.0, 12.0


class Watch:
    """Strides are those of the right foot."""

    seated, lifts = False, 0  # there is no chair

    def __init__(self, build: Build) -> None:
        self.strides = 0
        self.fell = False
        self.still_s = self._down_s = 0.0
        self._size = build.size
        self._ankle_x_m = 0.0

    @property
    def upright(self) -> bool:
        return not self.fell

    def step(self, pose: Posture) -> None:
        left, right = pose.legs
        self._down_s = self._down_s + STEP_S if right.heel.load_n else 0.0
        if self._down_s > _STANCE_S and not self.fell:
            self.strides += pose.ankles_x_m[1] - self._ankle_x_m > _SHORTEST_STRIDE_M
            self._ankle_x_m = pose.ankles_x_m[1]
        self.fell |= pose.hip_z_m < 0.5 * self._size or abs(pose.pitch_rad) > 1.3
        stepping = max(abs(left.knee_rad_s), abs(right.knee_rad_s)) > 1
        still = abs(pose.centre_x_m_s) < _STILL_M_S and not stepping and not self.fell
        self.still_s = self.still_s + STEP_S if still else 0.0


class Therapist:
    """Has the patient stand, walk and halt, and only then stops the stimulation."""

    def __init__(self, strides: int, seconds: float, then: Sequence[str] = ()) -> None:
        """`seconds` are of standing before each walk. `then` are modes to walk as far again in."""
        self.asks_to_halt = False  # by voice, which the controller does not hear
        self._strides, self._seconds, self._then = strides, seconds, list(then)
        self._last = ""
        self._waited_s = 0.0
        self._strides_seen = self._goal = 0
        self._alarmed = False

    def hear(self, sound: str) -> None:
        self._alarmed |= sound == "alarm"

    def step(self, watch: Watch) -> str | None:
        """The command to give now, if any."""
        self._waited_s += STEP_S
        if watch.strides > self._strides_seen and not self.asks_to_halt:
            self._strides_seen, self._waited_s = watch.strides, 0.0
        if command := self._decide(watch):
            self._last, self._waited_s = command.partition(" ")[0], 0.0
            # Halting takes a stride, so it is asked for one early.
            self._goal, self.asks_to_halt = watch.strides + max(1, self._strides - 1), False
        return command

    def _decide(self, watch: Watch) -> str | None:
        stuck = self._waited_s > _PATIENCE_S
        if self._last == "walk" and not self.asks_to_halt:
            if watch.strides >= self._goal or self._alarmed or stuck:
                self.asks_to_halt, self._waited_s = True, 0.0
            return None
        at_rest = stuck or min(watch.still_s, self._waited_s) > _AT_REST_S
        onward = f"mode {self._then[0]}" if self._then and not self._alarmed else "sit"
        match self._last:
            case "":
                return "stand" if self._waited_s > _BEFORE_S else None
            case "walk":
                return "stop" if at_rest else None
            case "sit":
                return "quit" if self._waited_s > _BEFORE_S else None
            case "stand" | "mode":
                if self._waited_s < _AT_REST_S + self._seconds * (not self._alarmed):
                    return None
                if self._strides and not self._alarmed:
                    return "walk"
            case _ if self._waited_s < _BEFORE_S:
                return None
        del self._then[:1]
        return onward
