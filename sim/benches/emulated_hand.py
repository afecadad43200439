"""The simulated hand and its wearer behind an emulated orthosis board."""

import random

from fesgait.drivers.codecs.hub import ORTHOSIS_CHANNELS
from fesgait.drivers.emulators.sensors import EMG_ROWS, FRAME_NS, HubEmulator
from fesgait.sim.body.hand import Hand
from fesgait.sim.people.grasping import Grasping
from fesgait.sim.sensors.emg import Electrode


class OrthosisEmulator(HubEmulator):
    """The wearer begins to grasp the cup, over and over, once a host has spoken."""

    def __init__(self) -> None:
        super().__init__()
        self.hand, self._rng = Hand(), random.Random(0)
        self.wearer, self._electrode = Grasping(self._rng), Electrode(1000, [0])
        self._frames = 0

    def measure(self) -> None:
        hand, tone = self.hand, self.tone
        self._frames += 1
        hand.drive(self.motor_permille / 1000, self.brake)
        hand.pitch_hz = tone.pitch_hz
        hand.clicks_hz = 1000 / tone.click_period_ms if tone.click_period_ms else 0
        hand.step(FRAME_NS / 1e9)
        if self._frames % 2:
            self.wearer.asked = self.hosted
            self.wearer.step(hand)
        block = self._electrode.sample(self._frames * FRAME_NS, self.wearer.effort, None)
        self.emg["emg_1"] = [round(value) for value in block[-EMG_ROWS:]]
        counts = {
            "grip_force": round(16 * self._rng.gauss(hand.grip_n, 0.1)),
            "splint_travel": round(8000 * hand.travel_m),
            "splint_open": hand.fully_open,
        }
        self.counts |= {ORTHOSIS_CHANNELS[name]: count for name, count in counts.items()}
