"""The session's end of a control law: start it, ask it after each tick, and end it if it fails.

An answer acts from the next tick. In real time nothing waits for it; in virtual time the tick does.
"""

import select
import socket
import subprocess
import sys
import weakref
from collections.abc import Mapping

from fesgait.controller.laws.limits import HUNG_S, LONGEST_START_S, LONGEST_STEP_S, OVERRUN
from fesgait.controller.processes.socket_pair import SocketEnd
from fesgait.controller.setup.plan import Plan
from fesgait.states.text.problems import ConfigError

_STDERR = 2
Answer = Mapping[str, float] | str  # levels, or why there are none


def _end(process: subprocess.Popen[bytes], line: SocketEnd) -> None:
    line.close()
    process.kill()
    process.wait()


class LawProcess:
    def __init__(self, plan: Plan, virtual_time: bool) -> None:
        name = str(plan.law)
        if not plan.law_muscles:
            advice = "Mark one, as in quadriceps: {level: 100 %, law: true}."
            raise ConfigError.about(name, f"mode {plan.mode.name} hands it no muscle. {advice}")
        near, far = socket.socketpair()
        module = f"{__package__}.worker"
        with far:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(far.fileno()), name, *plan.law_muscles],
                stdin=subprocess.DEVNULL,
                stdout=_STDERR,  # what a law prints must not spoil --json
                pass_fds=[far.fileno()],
            )
        self._line = SocketEnd(near)
        self.close = weakref.finalize(self, _end, self._process, self._line)
        self._patience_s, self._failed = HUNG_S * virtual_time, False
        self._asked_ns: int | None = None
        if isinstance(ready := self._receive(LONGEST_START_S), str | None):
            self.close()
            raise ConfigError.about(name, ready or f"it took over {LONGEST_START_S:g} s to start.")

    @property
    def listening(self) -> bool:
        return self._asked_ns is None and not self._failed

    def ask(self, now_ns: int, signals: Mapping[str, float], state: str) -> None:
        self._line.send((now_ns / 1e9, signals, state))
        self._asked_ns = now_ns

    def answer(self, now_ns: int) -> Answer | None:
        """None while there is nothing new. A failure is given once, and is final."""
        if self._asked_ns is None:
            return None
        answer = self._receive(self._patience_s)
        if answer is None and (self._patience_s or now_ns - self._asked_ns > LONGEST_STEP_S * 1e9):
            answer = OVERRUN
        if isinstance(answer, str):
            self._failed = True
            self._process.kill()
        if answer is not None:
            self._asked_ns = None
        return answer

    def _receive(self, patience_s: float) -> Answer | None:
        if patience_s:
            select.select([self._line], [], [], patience_s)
        answers: list[Answer] = self._line.receive()
        return answers[-1] if answers else "its process has ended" if self._line.closed else None
