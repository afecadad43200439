"""Toe-off and contact, from the pitch rate and the acceleration of a shank or a foot.

A step begins with a roll: the segment pitches back, ever faster, as the heel rises. The toes leave
as that roll dies away. Sitting down, or drawing the foot under a chair, gives the same roll, but
about a joint that stays where it is, so the sensor stops when the roll does. In a step it is still
travelling forward, and only then is it a toe-off.

A muscle needs warning, so pre-swing is told earlier and less surely: the roll has grown about as
brisk as that of a step, and the sensor is moving forward.

Contact is the first jolt after the peak of the forward swing, or the roll that follows a soft
landing. The end of the forward swing is no sign of it, since a stiff leg can swing in two humps.
"""

from dataclasses import dataclass

_CALM_DEG_S = 15.0
_LEAST_ROLL_DEG = 6.0
_USUAL_SHARE = 0.6  # of the last step's roll: less than this in mid-walk is a wobble in stance
_ROLL_OVER_S = 0.1  # of calm
_LONGEST_ROLL_S = 2.5  # past this, the integral of the acceleration has drifted
_LEVER_M_PER_DEG = 0.005  # 0.29 m from the joint
_BEYOND_DRIFT_M_S = 0.4
_LOADING_S = 0.15  # after contact, until the foot is flat
_SHORTEST_STANCE_S, _SHORTEST_SWING_S = 0.25, 0.15
_LONGEST_SWING_S = 2.0
_LEAST_SWING_DEG_S, _BRISK_SWING_DEG_S = 40.0, 80.0
_SWING_DUE_S = 0.5  # after toe-off
_STALLED_S = 0.25
_LONGEST_STRIDE_S = 4.0


@dataclass
class Thresholds:
    least_roll_deg_s: float = 40.0
    brisk_roll_deg_s: float = 100.0  # for the pre-swing of a first step
    toe_off_share: float = 0.6  # of the roll's peak rate
    least_speed_m_s: float = 0.15  # forward, beyond what the roll explains
    jolt_m_s2: float = 2.0  # for each 100 deg/s of the swing's peak
    landing_share: float = 0.3  # a roll at this share of the swing's peak is a contact


class Steps:
    def __init__(self) -> None:
        self.thresholds = Thresholds()
        self.swing = self.pre_swing = False
        self.walking = False  # a stride has just been completed, and the next is not overdue
        self.stride_s = 0.0  # the median of the last three
        self.since_contact_s = _LONGEST_STRIDE_S
        self._strides_s: list[float] = []
        self._in_phase_s = _LONGEST_STRIDE_S
        self._peak = 0.0  # of the roll or of the swing, in deg/s
        self._last_roll_deg_s = 0.0
        self._rolled_deg = self._rolling_s = self._speed_m_s = self._moved_m = 0.0  # in this roll
        self._stalled_s = 0.0

    def interrupt(self) -> None:
        """Samples were lost. End any swing, and time no stride across the gap."""
        self._begin(swing=False)
        self.walking, self.since_contact_s = False, _LONGEST_STRIDE_S

    def start_from_rest(self) -> None:
        """In a roll that has already begun, so the sensor may be moving backwards."""
        self.interrupt()
        self._in_phase_s, self._speed_m_s = _LONGEST_STRIDE_S, -_LEVER_M_PER_DEG * _CALM_DEG_S

    def step(self, dt_s: float, rate: float, forward_m_s2: float, jolt_m_s2: float) -> None:
        self._in_phase_s += dt_s
        self.since_contact_s += dt_s
        if self.swing:
            if self._lands(dt_s, rate, jolt_m_s2):
                self._land()
        elif self._in_phase_s > _LOADING_S:
            if self._leaves(dt_s, rate, forward_m_s2):
                self._last_roll_deg_s = self._peak or self._last_roll_deg_s
                self._begin(swing=True)
            elif self.walking and self.since_contact_s > 1.5 * self.stride_s:
                self.walking = False

    def _leaves(self, dt_s: float, rate: float, forward_m_s2: float) -> bool:
        limits, peak = self.thresholds, self._peak
        self._speed_m_s = speed = self._speed_m_s + forward_m_s2 * dt_s
        self._moved_m += speed * dt_s
        self._rolling_s += dt_s
        if rate < 0.0:
            self._rolled_deg -= rate * dt_s
            if -rate > peak:
                self._peak = peak = -rate
        rolling = peak > limits.least_roll_deg_s
        usual = _USUAL_SHARE * self._last_roll_deg_s if self.walking else 0.0
        if (
            rolling
            and peak > usual
            # A seated leg's roll carries the sensor backwards, and drift may do the rest.
            and (self.walking or self._moved_m > 0.0 or speed > _BEYOND_DRIFT_M_S)
            and self._rolled_deg > _LEAST_ROLL_DEG
            and self._in_phase_s > _SHORTEST_STANCE_S
            and self._rolling_s < _LONGEST_ROLL_S
        ):
            beyond_m_s = speed - _LEVER_M_PER_DEG * abs(rate)
            if -rate < limits.toe_off_share * peak and beyond_m_s > limits.least_speed_m_s:
                return True
            if speed > limits.least_speed_m_s and -rate > (usual or limits.brisk_roll_deg_s):
                self.pre_swing = True
        if rate < -_CALM_DEG_S:
            self._stalled_s = 0.0
            return False
        self._stalled_s += dt_s
        if rate > 0.0 or not rolling or self._stalled_s > _ROLL_OVER_S:
            self._forget_roll()
        # In mid-walk, a brisk forward swing is a step even if its roll was missed.
        return rate > _BRISK_SWING_DEG_S and self.walking and self._in_phase_s > 0.4 * self.stride_s

    def _lands(self, dt_s: float, rate: float, jolt_m_s2: float) -> bool:
        limits, peak, swung_s = self.thresholds, self._peak, self._in_phase_s
        if rate > peak:
            self._peak = peak = rate
        if peak < _LEAST_SWING_DEG_S:
            if -rate > self._last_roll_deg_s:  # the roll had not ended after all
                self._last_roll_deg_s = -rate
            return swung_s > _SWING_DUE_S
        self._stalled_s = self._stalled_s + dt_s if rate < _CALM_DEG_S else 0.0
        return swung_s > _SHORTEST_SWING_S and (
            (rate < 0.5 * peak and jolt_m_s2 > limits.jolt_m_s2 * peak / 100.0)
            or rate < -limits.landing_share * peak
            or self._stalled_s > _STALLED_S
            or swung_s > _LONGEST_SWING_S
        )

    def _land(self) -> None:
        swung = self._peak >= _LEAST_SWING_DEG_S
        self._begin(swing=False)
        if not swung:
            return
        self.walking = self.since_contact_s < _LONGEST_STRIDE_S
        if self.walking:
            self._strides_s = last = [*self._strides_s[-2:], self.since_contact_s]
            self.stride_s = sorted(last)[1] if len(last) == 3 else last[-1]
        self.since_contact_s = 0.0

    def _begin(self, swing: bool) -> None:
        self.swing, self._in_phase_s, self._stalled_s = swing, 0.0, 0.0
        self._forget_roll()

    def _forget_roll(self) -> None:
        self.pre_swing = False
        self._peak = self._rolled_deg = self._rolling_s = self._speed_m_s = self._moved_m = 0.0
