"""Every fault, and the response to it in each posture. docs/safety.md prints this table."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from fesgait.drivers.base import WeakOutput, describe_error


class Response(IntEnum):
    """In rising order: a later fault can raise the response, never lower it."""

    NONE = 0
    WARN = 1
    HOLD = 2
    LOWER = 3
    OFF = 4

    def __str__(self) -> str:
        return self.name.lower()


class Cause(NamedTuple):
    kind: str
    target: str = ""  # the signal, muscle or device concerned
    detail: str = ""


def stimulator_cause(error: Exception, device: str = "") -> Cause:
    kind = "stimulator_weak" if isinstance(error, WeakOutput) else "stimulator_fault"
    return Cause(kind, device, describe_error(error))


@dataclass(frozen=True)
class Kind:
    seated: Response
    upright: Response
    meaning: str
    advice: str


_WARN = (Response.WARN, Response.WARN)
_HOLD = (Response.OFF, Response.HOLD)
_LOWER = (Response.OFF, Response.LOWER)
_OFF = (Response.OFF, Response.OFF)
_CHECK_SENSOR = "Check the sensor and its lead, then reset."
_CHECK_FORMAT = "Make the device and its options in the rig agree."
_BRING_CHAIR = "Bring a chair if the patient is upright."

KINDS = {
    "emergency_stop": Kind(*_OFF, "Emergency stop", "Support the patient. Release it, then reset."),
    "stimulator_fault": Kind(
        *_OFF, "The stimulator failed", "Support the patient. Check it and its leads, then reset."
    ),
    "guard_off": Kind(*_OFF, "The controller was late, and the guard ended the output", "Reset."),
    "shutdown": Kind(*_LOWER, "The session was told to end", _BRING_CHAIR),
    "time_on_spent": Kind(*_LOWER, "A muscle's time-on budget is spent", _BRING_CHAIR),
    "stalled": Kind(*_LOWER, "The loop stalled", _BRING_CHAIR),
    "controller_error": Kind(*_LOWER, "The controller met an internal error", _BRING_CHAIR),
    "stimulator_weak": Kind(*_LOWER, "The stimulator cannot keep up a dose", _BRING_CHAIR),
    "guard_holding": Kind(
        *_LOWER, "The controller was late, and the guard took over", _BRING_CHAIR
    ),
    "guard_lost": Kind(*_LOWER, "The guard has died", f"{_BRING_CHAIR} Then start a new session."),
    "descent_stuck": Kind(*_LOWER, "The mode began a descent, and did not end it", _BRING_CHAIR),
    "stop_lost": Kind(*_LOWER, "The emergency stop is out of reach", f"{_BRING_CHAIR} Mend it."),
    "sensor_stale": Kind(*_HOLD, "A sensor has gone silent", _CHECK_SENSOR),
    "sensor_unreadable": Kind(*_HOLD, "A sensor sends what cannot be read", _CHECK_FORMAT),
    "sensor_invalid": Kind(*_HOLD, "A sensor gives no number", _CHECK_SENSOR),
    "sensor_range": Kind(*_HOLD, "A sensor is out of range", _CHECK_SENSOR),
    "sensor_stuck": Kind(*_HOLD, "A sensor is stuck", _CHECK_SENSOR),
    "sensor_loose": Kind(*_HOLD, "An EMG electrode is loose", "Fix it back on, then reset."),
    "sensor_saturated": Kind(*_HOLD, "An EMG amplifier is saturated", _CHECK_SENSOR),
    "device_error": Kind(*_HOLD, "A sensor or panel driver failed", "Check it, then reset."),
    "rule_error": Kind(*_HOLD, "A rule divided by zero or overflowed", "Sit, then mend the mode."),
    "law_failed": Kind(*_HOLD, "The control law failed, and has been ended", "Sit, then mend it."),
    "dose_limit": Kind(*_HOLD, "The gate cut a dose", "Sit, then review the patient file."),
    "orthosis_fault": Kind(*_HOLD, "The orthosis failed", "Free the hand, and check the motor."),
    "grip_force": Kind(*_HOLD, "The grip is too strong", "Press release, then check the orthosis."),
    "lock_time": Kind(
        *_HOLD, "The grip has lasted too long", "Sit, and it opens. Rest, then reset."
    ),
    "discomfort": Kind(*_HOLD, "The patient pressed the button", "Ask what they felt, then reset."),
    "servo_torque": Kind(*_HOLD, "The torque passed its limit", "Let the joint relax, then reset."),
    "servo_range": Kind(*_HOLD, "The joint is out of range", "Bring it back by hand, then reset."),
    "servo_fault": Kind(*_HOLD, "The servo failed", "Free the limb, and check the servo."),
    "heart_rate": Kind(*_HOLD, "The heart rate is too high", "Let the patient sit and rest."),
    "harness": Kind(*_HOLD, "The harness is bearing weight", "Support the patient, then sit."),
    "knee_buckling": Kind(*_HOLD, "A loaded knee is giving way", "Support the patient, then sit."),
    "fatigue": Kind(*_WARN, "A muscle is likely to be tiring", "Plan to sit and rest."),
    "lock_time_low": Kind(*_WARN, "The grip will soon open by itself", "Put the object down."),
    "overruled": Kind(*_WARN, "A safety rule overruled the mode", "See what fesgait check says."),
    "outvoted": Kind(*_WARN, "A sensor has failed, and is outvoted", "Mend it at the next rest."),
    "sensor_glitch": Kind(*_WARN, "A bad sample was dropped", "Check the lead if this recurs."),
    "input_dropped": Kind(*_WARN, "Input was not understood, and was dropped", _CHECK_FORMAT),
    "time_on_low": Kind(*_WARN, "A fifth of a muscle's time-on budget is left", "Plan to sit."),
    "found_running": Kind(*_WARN, "The stimulator was running, and was stopped", "Check the skin."),
    "late_tick": Kind(*_WARN, "A tick came late", "Close other programs."),
    "console_lost": Kind(*_WARN, "The console has gone", "Open it again, or use fesgait ctl."),
    "sync_lost": Kind(*_WARN, "The sync output gives no pulses", "Align by the wall clock."),
    "stream_lost": Kind(*_WARN, "The published streams are incomplete", "Use the recording."),
    "recorder": Kind(*_WARN, "The recording is incomplete", "Check the disk."),
}


@dataclass(frozen=True)
class Fault:
    time_ns: int
    cause: Cause
    response: Response

    @property
    def message(self) -> str:
        kind, (_, target, detail) = KINDS[self.cause.kind], self.cause
        about = ", ".join(part for part in (target, detail.rstrip(".")) if part)
        return f"{kind.meaning}{f' ({about})' if about else ''}. {kind.advice}"

    def as_json(self) -> dict[str, str | float]:
        return {
            "time_s": self.time_ns / 1e9,
            "kind": self.cause.kind,
            "target": str(self.cause.target),  # plain, to be sent to other processes
            "response": str(self.response),
            "message": self.message,
        }
