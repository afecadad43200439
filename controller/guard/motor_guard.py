"""The guard of a motor: a process that owns its port, and lets each command expire.

It passes on what the same device senses. Unlike stimulation, a motor is always safe to stop.
"""

import select
import sys
from collections.abc import Sequence
from typing import Any, TypeGuard

from fesgait.controller.guard.launch import GuardProcess, adopt_driver
from fesgait.controller.processes.priority import relax
from fesgait.drivers.base import (
    Actuator,
    DeviceError,
    Driver,
    Observer,
    Panel,
    Reading,
    Sensor,
    Stimulator,
    describe_error,
    machine_ns,
)

EXPIRY_NS = 65_000_000
_STEP_S, _RENEW_NS = 0.001, 4_000_000


def needs_guard(driver: Driver) -> TypeGuard[Actuator]:
    other_roles = isinstance(driver, Panel | Observer | Stimulator)
    return isinstance(driver, Actuator) and driver.guarded and not other_roles


class GuardedActuator(Sensor, Actuator):
    """Stands in the controller for a driver that runs in the guard."""

    def __init__(self, driver: Actuator) -> None:
        super().__init__(driver.options, driver.setup)
        self._driver = driver
        self._tone = 0.0, 0.0
        self._sent: tuple[int, Any] = -_RENEW_NS, None
        self._epoch_ns = sys.maxsize
        self._trouble: str | None = None

    def open(self) -> None:
        self.guard = GuardProcess(__name__, self._driver)

    def close(self) -> None:
        self.guard.release(wait=True)

    def channels(self) -> Sequence[str]:
        return self._driver.channels() if isinstance(self._driver, Sensor) else ()

    def read(self, now_ns: int) -> Sequence[Reading]:
        # The least delay ever seen, so that a command held up on its way out counts as old.
        self._epoch_ns = min(self._epoch_ns, machine_ns() - now_ns)
        readings = []
        for sensed, trouble in self.guard.receive():
            for time_ns, values in sensed:
                if time_ns >= self._epoch_ns:  # what has waited since before the start is stale
                    readings.append(Reading(time_ns - self._epoch_ns, values))
            self._trouble = trouble or self._trouble
        return readings

    def sound(self, now_ns: int, pitch_hz: float, clicks_hz: float) -> None:
        self._tone = pitch_hz, clicks_hz

    def drive(self, now_ns: int, motor: float, brake: bool) -> None:
        command = motor, brake, self._tone
        if command != self._sent[1] or now_ns - self._sent[0] >= _RENEW_NS:
            self._sent = now_ns, command
            self.guard.send((self._epoch_ns + now_ns + EXPIRY_NS, *command))
        trouble, self._trouble = self._trouble, None
        if trouble or self.guard.dead:
            raise DeviceError(trouble or "its guard has died. Start a new session")


def main() -> int:
    if not (adopted := adopt_driver()):
        return 1
    line, driver, _ = adopted
    expires_ns, motor, brake, tone = 0, 0.0, True, (0.0, 0.0)
    expired = False
    while not line.closed:
        select.select([line], [], [], _STEP_S)
        now_ns, trouble, readings = machine_ns(), None, list[Reading]()
        for expires_ns, *command in line.receive():  # noqa: B007
            # Once a command has run out, only the brake may follow: nothing resumes by itself.
            expired = expired and not command[1]
            motor, brake, tone = (0.0, True, (0.0, 0.0)) if expired else command
        if now_ns >= expires_ns or line.closed:
            expired = expired or not brake
            motor, brake, tone = 0.0, True, (0.0, 0.0)
        try:
            driver.sound(now_ns, *tone)
            driver.drive(now_ns, motor, brake)
            readings += driver.read(now_ns) if isinstance(driver, Sensor) else []
        except Exception as error:
            trouble = describe_error(error)
        if expired:
            trouble = "the controller was late, and the guard stopped the motor"
        if readings or trouble:
            line.send((readings, trouble))
    driver.close()
    relax()
    return 0


if __name__ == "__main__":
    sys.exit(main())
