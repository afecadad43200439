"""A paralysed hand in a powered splint (Stewart and others, 1968), and the cup that it grasps.

Everything is referred to the fingertip, which travels from 0, fully open, towards the thumb. The
ball screw runs both ways, so without the brake the grip follows the motor.
"""

import math

FULL_FORCE_N = 53.0
TRAVEL_M = 0.07
CUP_AT_M = 0.025  # a cup of 45 mm
CRUSH_N = 15.0
_CUP_N_M, _CRUSHED_M = 1500.0, 0.03  # of cup, finger pad and splint in series
_CUP_WEIGHT_N, _CUP_FRICTION = 2.5, 0.35  # full of water
_MASS_KG = 3.0  # mostly the rotor, through the screw
_BACK_EMF_N_S_M = 370.0
_SCREW_FRICTION_N, _BRAKE_N = 0.8, 150.0
_BRAKE_DELAY_S = 0.01
_SPLINT_N_M = 4000.0
_SWITCH_M = 0.002
_SLIP_M = 0.02  # before the cup is out of the fingers
_STEP_S = 0.001
_COMMAND_LASTS_S = 0.15


class Hand:
    def __init__(self) -> None:
        self.travel_m = self.speed_m_s = self.grip_n = self.peak_grip_n = 0.0
        self.cup_there = True
        self.lifted = self.crushed = self.dropped = False
        self.pitch_hz = self.clicks_hz = 0.0
        self._motor, self._brake = 0.0, True
        self._braked_s, self._commanded_s = math.inf, 0.0
        self._slip_m = self._slip_m_s = 0.0

    @property
    def fully_open(self) -> bool:
        return self.travel_m < _SWITCH_M

    def drive(self, motor: float, brake: bool) -> None:
        self._motor, self._brake, self._commanded_s = motor, brake, 0.0

    def step(self, time_s: float) -> None:
        self._commanded_s += time_s
        if self._commanded_s > _COMMAND_LASTS_S:
            self._motor, self._brake, self.pitch_hz = 0.0, True, 0.0
        if self._brake and not (self.speed_m_s or self.lifted) and self._braked_s > _BRAKE_DELAY_S:
            return
        for _ in range(round(time_s / _STEP_S)):
            self._move()
            self._hold()

    def _move(self) -> None:
        self._braked_s = self._braked_s + _STEP_S if self._brake else 0.0
        friction_n = _BRAKE_N if self._braked_s > _BRAKE_DELAY_S else _SCREW_FRICTION_N
        squeezed_m = self.travel_m - CUP_AT_M - _CRUSHED_M * self.crushed
        self.grip_n = _CUP_N_M * max(0.0, squeezed_m) * (self.cup_there and not self.dropped)
        self.grip_n += _SPLINT_N_M * max(0.0, self.travel_m - TRAVEL_M)
        self.peak_grip_n = max(self.peak_grip_n, self.grip_n)
        self.crushed |= self.cup_there and not self.dropped and self.grip_n > CRUSH_N
        force_n = (FULL_FORCE_N + _SCREW_FRICTION_N) * self._motor - self.grip_n
        free_m_s = (
            self.speed_m_s + (force_n - _BACK_EMF_N_S_M * self.speed_m_s) * _STEP_S / _MASS_KG
        )
        slowed_m_s = max(0.0, abs(free_m_s) - friction_n * _STEP_S / _MASS_KG)
        self.speed_m_s = math.copysign(slowed_m_s, free_m_s)
        self.travel_m += self.speed_m_s * _STEP_S
        if self.travel_m < 0:
            self.travel_m = self.speed_m_s = 0.0

    def _hold(self) -> None:
        """Off the table, only friction on its two sides keeps the cup up."""
        if not self.lifted:
            self._slip_m = self._slip_m_s = 0.0
            return
        pull_m_s2 = 9.81 * (1 - 2 * _CUP_FRICTION * self.grip_n / _CUP_WEIGHT_N)
        self._slip_m_s = max(0.0, self._slip_m_s + pull_m_s2 * _STEP_S)
        self._slip_m += self._slip_m_s * _STEP_S
        self.dropped |= self._slip_m > _SLIP_M
