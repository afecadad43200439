"""The wearer of the orthosis: picks the cup up, holds it, and puts it down, again and again.

They work one forearm muscle, whose effort they can judge only roughly. They see the fingers and
hear the tone, both late, and have learned what the shipped tones mean.
"""

import random
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from fesgait.sim.body.hand import CUP_AT_M, Hand

_STEP_S, _DELAY_S, _MUSCLE_S = 0.01, 0.15, 0.04
_WANTED_N = 6.0
_CLOSING, _LOCKING = 0.27, 0.155
_JUDGEMENT, _WAVER = 0.06, 0.03  # errors of effort, r.m.s.: for each grasp, and within a second
_REST_S, _LOCK_S, _HOLD_S, _PATIENCE_S = 1.0, 0.6, 3.0, 8.0


class Phase(Enum):
    REST = auto()
    CLOSE = auto()
    SQUEEZE = auto()
    LOCK = auto()
    HOLD = auto()
    LET_GO = auto()


class _Noticed(NamedTuple):
    travel_m: float
    speed_m_s: float
    heard_n: float | None  # None in silence


class Grasping:
    def __init__(self, rng: random.Random) -> None:
        self.phase, self.grasps = Phase.REST, 0
        self.asked = False
        self.effort = 0.0  # of the muscle, as a share of its most
        self._rng = rng
        self._noticed: deque[_Noticed] = deque(maxlen=round(_DELAY_S / _STEP_S))
        self._meant = self._in_phase_s = self._waver = self._error = 0.0
        self._held = False

    def step(self, hand: Hand) -> None:
        heard_n = (hand.clicks_hz - 2) / 0.5 if hand.clicks_hz else (hand.pitch_hz - 300) / 30
        self._noticed.append(
            _Noticed(hand.travel_m, hand.speed_m_s, heard_n if hand.pitch_hz else None)
        )
        self._in_phase_s += _STEP_S
        if phase := self._act(hand, self._noticed[0]):
            self.phase, self._in_phase_s = phase, 0.0
        hand.lifted = self.phase is Phase.HOLD
        self._waver += self._rng.gauss(0, _WAVER * 0.14) - 0.01 * self._waver
        effort = self._meant * (1 + self._error + self._waver)
        self.effort += (effort - self.effort) * _STEP_S / _MUSCLE_S

    def _act(self, hand: Hand, noticed: _Noticed) -> Phase | None:
        time_s = self._in_phase_s
        if self.phase is not Phase.REST and time_s > _PATIENCE_S:
            self._meant, self._held = 0.0, False
            return Phase.REST
        match self.phase:
            case Phase.REST if (
                self.asked and time_s > _REST_S and not (hand.crushed or hand.dropped)
            ):
                self._meant, self._error = _CLOSING, self._rng.gauss(0, _JUDGEMENT)
                return Phase.CLOSE
            case Phase.CLOSE if noticed.travel_m > CUP_AT_M:
                return Phase.SQUEEZE
            case Phase.CLOSE if time_s > 0.6 and noticed.speed_m_s < 0.008:
                self._meant += 0.04 * _STEP_S
            case Phase.SQUEEZE if (noticed.heard_n or 0) > _WANTED_N:
                self._meant = _LOCKING
                return Phase.LOCK
            case Phase.SQUEEZE:
                self._meant += 0.04 * _STEP_S
            case Phase.LOCK | Phase.HOLD:
                if noticed.heard_n is None:  # the warning that the hand is about to open
                    self._meant += 0.08 * _STEP_S
                if self.phase is Phase.LOCK and time_s > _LOCK_S:
                    return Phase.HOLD
                if time_s > _HOLD_S:
                    self._meant, self._held = 0.0, not (hand.crushed or hand.dropped)
                    return Phase.LET_GO
            case Phase.LET_GO if hand.fully_open:
                self.grasps += self._held
                return Phase.REST
        return None
