"""Find, from walking, the axis of an IMU that points to the wearer's right.

The line of the axis is the one that the leg turns about most, leaving out turns about the
vertical. It is a first principal component, followed one sample at a time by Oja's rule.

Its sign makes the forward swing positive. The swing follows the push-off, in the busiest part of
the stride, while the roll the other way takes in the calm of mid-stance. So the direction of
turning correlates with how fast the segment has just been turning, on a shank and on a foot alike.

That takes a few strides. But a step from rest begins with a roll backwards, so the first turn after
a rest gives a guess, which stands if it goes on as a step does.

Other movements teach it too, since nothing tells them from walking until the axis is known. So what
it knew after the last good stride is kept, and is restored whenever the leg comes to rest.
"""

from math import hypot

Vector = tuple[float, float, float]

_MEMORY_S = 6.0  # of movement: about five strides
_LEAST_S = 3.0  # of movement, before the sign is believed
_SURE = 0.07  # the evidence is 0.1 to 0.3 in walking, and 0 for an even swinging to and fro
_BUSY_S = 0.15
_SOFT_DEG_S = 30.0  # a slower turn counts for less than half
_BUSIEST_DEG_S = 400.0  # so that a violent moment is soon forgotten


class SagittalAxis:
    def __init__(self, right: Vector | None = None) -> None:
        """`right` is where to start from, if the mounting is roughly known."""
        self.known = right is not None
        self.guessing = False
        self.right: Vector = right or (0.48, 0.6, 0.64)  # square to no usual mounting
        self._moved_s = _LEAST_S if right else 0.0
        self._busy = 0.0
        # The size of the component, and the means of direction, busyness and their product.
        self._means = (60.0, 0.0, 80.0, 16.0) if right else (0.0, 0.0, 0.0, 0.0)
        self._kept = (self.right, self._means) if right else None

    def learn(self, dt_s: float, hx: float, hy: float, hz: float, rate: float) -> None:
        """`hx` to `hz` are the gyroscope less its vertical part; `rate` is that about `right`."""
        speed = abs(rate)
        way = rate / (speed + _SOFT_DEG_S)
        if speed > _BUSIEST_DEG_S:
            speed = _BUSIEST_DEG_S
        self._busy = busy = self._busy + (speed - self._busy) * dt_s / (_BUSY_S + dt_s)
        moved_s = self._moved_s
        if moved_s < _MEMORY_S:
            self._moved_s = moved_s = moved_s + dt_s
        share = dt_s / moved_s
        size, ways, busyness, both = self._means
        old, new = size * (1.0 - share) + 1e-9, share * way
        x, y, z = self.right
        x, y, z = old * x + new * hx, old * y + new * hy, old * z + new * hz
        size = length = hypot(x, y, z)
        ways += (way - ways) * share
        busyness += (busy - busyness) * share
        both += (way * busy - both) * share
        if moved_s >= _LEAST_S:
            evidence = both / (busyness + 1e-9) - ways
            if evidence > _SURE:
                self.known = True
            elif evidence < 0.0:
                self.known = False
                if evidence < -_SURE:
                    length, ways, both = -length, -ways, -both
        self.right, self._means = (x / length, y / length, z / length), (size, ways, busyness, both)

    def keep(self) -> None:
        """The wearer is walking, and the axis has just served."""
        self._kept = self.right, self._means

    def rest(self) -> None:
        """The leg has come to rest: forget whatever it did since it last walked."""
        self.guessing = False
        if self._kept:
            self.known, (self.right, self._means) = True, self._kept
        else:
            self.known, self._moved_s, self._busy = False, 0.0, 0.0

    def guess(self, hx: float, hy: float, hz: float) -> None:
        """Take this first turn after a rest for the roll of a step."""
        length = -hypot(hx, hy, hz)
        self.guessing, self.right = True, (hx / length, hy / length, hz / length)

    def judge_guess(self, rate: float, stepped: bool) -> None:
        if stepped or rate > _SOFT_DEG_S or self._moved_s > _LEAST_S / 2:
            self.known, self.guessing = stepped, False
