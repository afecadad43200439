"""The guard's own socket, by which the console, `fesgait ctl` and MQTT can always stop it.

It speaks like the session's control socket, but takes only stops, and answers only while the
controller is silent: until then the answer is the controller's to give.
"""

import marshal
import socket
from contextlib import suppress
from pathlib import Path

from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.orders import Phase, Status
from fesgait.controller.safety.spelling import EMERGENCY_STOP
from fesgait.states.modes.mode import ENDING_COMMANDS

_MOST_REQUEST_BYTES, _REQUESTS_A_STEP = 256, 4


class StopSocket:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        path.unlink(missing_ok=True)
        self._socket.bind(str(path))
        self._kept: list[tuple[int, str, str, str]] = []  # when it came, address, id, command
        self._asked: list[tuple[str, str, str | None]] = []  # address, id (none to watch), refusal

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()
        self._path.unlink(missing_ok=True)

    def obey(self, guard: Guard, now_ns: int, alone: bool) -> None:
        """Before the guard's step. It is `alone` while the controller is silent."""
        # The controller may have frozen a moment ago. So a request is kept until it ticks again.
        ticked_ns = guard.order.epoch_ns + guard.order.time_ns
        self._kept = [request for request in self._kept if request[0] >= ticked_ns]
        for _ in range(_REQUESTS_A_STEP):
            try:
                data, address = self._socket.recvfrom(_MOST_REQUEST_BYTES)
            except OSError:
                break
            _, number, command = (*data.decode(errors="replace").split(" ", 2), "", "")[:3]
            if command == EMERGENCY_STOP:
                guard.emergency_stop(now_ns)
            self._kept.append((now_ns, address, number, command))
        about_to_take_charge = guard.phase is Phase.OBEYING and not guard.order.is_off
        if alone and not about_to_take_charge:
            kept, self._kept = self._kept, []
            for _, address, number, command in kept:
                refusal = guard.hear(now_ns, command) if command in ENDING_COMMANDS else None
                self._asked += [(address, number, refusal)] * bool(address)

    def answer(self, guard: Guard, status: Status) -> None:
        """After the step, so that the answer tells what the device has been given."""
        asked, self._asked = self._asked, []
        for address, number, refusal in asked:
            refusal = "the stimulator does not answer" if _failed(status) else refusal
            answer = "answer", {"id": number, "refused": refusal}
            reply = answer if number else ("guard", _describe(guard, status))
            with suppress(OSError):
                self._socket.sendto(marshal.dumps(reply), address)


def _failed(status: Status) -> bool:
    return any(cause.kind == "stimulator_fault" for cause in status.causes)


def _describe(guard: Guard, status: Status) -> dict[str, object]:
    pulses, fade_at_ns = status.given or ((), None)
    time_ns = status.time_ns - guard.order.epoch_ns
    return {
        "phase": str(Phase.OFF if status.phase is Phase.OBEYING else status.phase),
        "currents_ma": {str(pulse.channel): pulse.current_ma for pulse in pulses},
        "lowering_s": None if fade_at_ns is None else max(0.0, (fade_at_ns - time_ns) / 1e9),
    }
