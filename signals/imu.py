"""One IMU on a shank or a foot, at any angle: six raw axes in, the facts of the stride out.

Each sample is used once, with the time since the one before, so neither the tick's rate nor the
sensor's is assumed. Angles are positive toes up, which for a shank is the foot swinging forward.
"""

from math import atan2, degrees, hypot
from typing import NamedTuple

from fesgait.signals.sagittal import SagittalAxis, Vector
from fesgait.signals.steps import Steps
from fesgait.signals.stride_length import StrideLength

_GAP_S = 0.15  # a longer one cannot be integrated across
_ABSURD = 1e5  # in deg/s or m/s2: beyond any sensor's range
_JOLT_S = 0.02
_MOVING_DEG_S, _PAUSE_S, _REST_S = 30.0, 0.7, 1.5
_CALM_FADES_DEG_S2 = 10.0  # so that the calmest moment is of this stance, not of the chair before
_LEVEL_STRIDES = 5  # the zero of the pitch is a mean over about this many
_AXES: dict[str, Vector] = {
    f"{minus}{axis}": (sign * (axis == "x"), sign * (axis == "y"), sign * (axis == "z"))
    for minus, sign in (("", 1.0), ("-", -1.0))
    for axis in "xyz"
}


class Facts(NamedTuple):
    """What rules may read, in base units."""

    toe_off: bool = False
    contact: bool = False
    swing: bool = False
    pre_swing: bool = False
    walking: bool = False
    ready: bool = False
    pitch: float = 0.0
    pitch_rate: float = 0.0
    forward_acc: float = 0.0
    jolt: float = 0.0
    phase: float = 1.0
    stride_time: float = 0.0
    stride_length: float = 0.0


class Imu:
    def __init__(self, on_foot: bool = False, right: str | None = None) -> None:
        """`right`, such as '-y', is the axis that points roughly to the wearer's right."""
        from fesgait.signals.tilt import Tilt  # numpy and vqf load slowly, and few modes need them

        self.axis, self.steps = SagittalAxis(_AXES[right] if right else None), Steps()
        self._tilt, self._length = Tilt(), StrideLength() if on_foot else None
        self._facts: tuple[float, ...] = Facts()  # a plain tuple is much quicker to make
        self._sample_ns: int | None = None
        self._before = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # the rates, and the smoothed acceleration
        self._still_s = 0.0
        self._level: Vector = (0.0, 0.0, 1.0)  # which way is up at zero pitch
        self._calmest, self._calmest_deg_s, self._levelled = self._level, _ABSURD, 0

    def step(
        self, sample_ns: int, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
    ) -> tuple[float, ...]:
        """Call it on every tick with the latest sample. Returns the fields of `Facts`."""
        last_ns = self._sample_ns
        if (last_ns is not None and sample_ns <= last_ns) or not (
            hypot(gx, gy, gz, ax, ay, az) < _ABSURD  # NaN fails this too
        ):
            return self._facts
        self._sample_ns = sample_ns
        if last_ns is None or (dt_s := (sample_ns - last_ns) / 1e9) > _GAP_S:
            self._before = gx, gy, gz, ax, ay, az
            return self._interrupt()

        px, py, pz, sx, sy, sz = self._before
        kept = _JOLT_S / (_JOLT_S + dt_s)
        sx, sy, sz = (ax - sx) * kept, (ay - sy) * kept, (az - sz) * kept
        jolt = hypot(sx, sy, sz)
        self._before = gx, gy, gz, ax - sx, ay - sy, az - sz
        rotation = self._tilt.step(
            dt_s, 0.5 * (gx + px), 0.5 * (gy + py), 0.5 * (gz + pz), ax, ay, az
        )
        if rotation is None:
            return self._facts

        w, x, y, z = rotation
        ux, uy, uz = 2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)
        yaw = gx * ux + gy * uy + gz * uz
        hx, hy, hz = gx - yaw * ux, gy - yaw * uy, gz - yaw * uz
        axis, steps = self.axis, self.steps
        turning, still_s = hypot(hx, hy, hz), self._still_s
        self._still_s = 0.0 if turning > _MOVING_DEG_S else still_s + dt_s
        if still_s >= _REST_S and turning > _MOVING_DEG_S and not axis.known:
            axis.guess(hx, hy, hz)
            steps.start_from_rest()
        x, y, z = axis.right
        rate = hx * x + hy * y + hz * z
        fx, fy, fz = uy * z - uz * y, uz * x - ux * z, ux * y - uy * x  # forward, and level
        forward = ax * fx + ay * fy + az * fz

        if still_s < _PAUSE_S:
            axis.learn(dt_s, hx, hy, hz, rate)
        elif still_s < _REST_S <= self._still_s:
            axis.rest()

        swung = steps.swing
        if axis.known:
            steps.step(dt_s, rate, forward, jolt)
        elif axis.guessing:
            steps.step(dt_s, rate, forward, jolt)
            axis.judge_guess(rate, steps.swing or steps.pre_swing)
        elif swung or steps.walking:
            steps.interrupt()
        swing = steps.swing
        self._calmest_deg_s += _CALM_FADES_DEG_S2 * dt_s
        if not swing and (turning < self._calmest_deg_s or still_s > _PAUSE_S):
            self._calmest, self._calmest_deg_s = (ux, uy, uz), turning
            if not self._levelled:
                self._level = self._calmest
        if length := self._length:
            length.step(dt_s, rotation, ax, ay, az, turning, jolt, swing)

        lx, ly, lz = self._level
        along = (ux * x + uy * y + uz * z) * (lx * x + ly * y + lz * z)
        pitch = atan2(-(lx * fx + ly * fy + lz * fz), lx * ux + ly * uy + lz * uz - along)
        stride_s, since_s = steps.stride_s, steps.since_contact_s
        self._facts = facts = (
            False,
            False,
            swing,
            steps.pre_swing,
            steps.walking,
            axis.known,
            degrees(pitch),
            rate,
            forward,
            jolt,
            since_s / stride_s if since_s < stride_s else 1.0,
            stride_s,
            length.length_m if length else 0.0,
        )
        if swing == swung:
            return facts
        if swing:
            self._find_level()
        elif steps.walking:
            axis.keep()
        return swing, swung, *facts[2:]

    def _find_level(self) -> None:
        """Zero pitch is the posture at the calmest moment of a stance: foot flat, or standing."""
        self._levelled = count = min(self._levelled + 1, _LEVEL_STRIDES)
        (x, y, z), (cx, cy, cz) = self._level, self._calmest
        self._level = x + (cx - x) / count, y + (cy - y) / count, z + (cz - z) / count
        self._calmest_deg_s = _ABSURD

    def _interrupt(self) -> tuple[float, ...]:
        self._tilt.restart()
        self.steps.interrupt()
        if self._length:
            self._length.interrupt()
        self._facts = Facts._make(self._facts)._replace(
            swing=False, pre_swing=False, walking=False, phase=1.0
        )
        return self._facts
