"""The operators of the rule language that remember. Each is stepped once a tick.

They take the time as an argument, so they behave alike at any tick rate and use past values only.
"""

import math
from collections import deque
from statistics import median


class Rises:
    def __init__(self) -> None:
        self._was = True  # a switch already held at the start is no press

    def step(self, now_ns: int, condition: bool) -> bool:
        was, self._was = self._was, condition
        return condition and not was


class Latch:
    def __init__(self) -> None:
        self.on = False

    def step(self, now_ns: int, set_it: bool, clear_it: bool) -> bool:
        self.on = (self.on or set_it) and not clear_it
        return self.on


class Held:
    """True once a condition has been true without a break for a time."""

    def __init__(self) -> None:
        self.since_ns: int | None = None

    def step(self, now_ns: int, condition: bool, time_s: float) -> bool:
        if not condition:
            self.since_ns = None
            return False
        if self.since_ns is None:
            self.since_ns = now_ns
        return (now_ns - self.since_ns) / 1e9 >= time_s


class TimeSince:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._last_ns = -(10**18)  # never: about 30 years ago

    def step(self, now_ns: int, condition: bool) -> float:
        if condition:
            self._last_ns = now_ns
        return (now_ns - self._last_ns) / 1e9


class Phase:
    """From 0 when an event begins to 1 when the next is due, by the middle of the last three gaps.

    With no rhythm to go by, as in the first stride or after a halt, it is 1.
    """

    _SHORTEST_S, _LONGEST_S = 0.3, 10.0  # of a stride; sooner, the event is a bounce

    def __init__(self) -> None:
        self._rises, self._since_ns = Rises(), -(10**18)
        self._gaps_s: deque[float] = deque(maxlen=3)
        self._stride_s = 0.0

    def step(self, now_ns: int, event: bool) -> float:
        elapsed_s = (now_ns - self._since_ns) / 1e9
        if self._rises.step(now_ns, event) and elapsed_s >= self._SHORTEST_S:
            if elapsed_s > (2.5 * self._stride_s or self._LONGEST_S):
                self._gaps_s.clear()
            else:
                self._gaps_s.append(elapsed_s)
            self._stride_s = median(self._gaps_s or [0.0])
            self._since_ns, elapsed_s = now_ns, 0.0
        return elapsed_s / self._stride_s if elapsed_s < self._stride_s else 1.0


class Lowpass:
    """First order, starting from the first value."""

    def __init__(self) -> None:
        self._value = 0.0
        self._last_ns: int | None = None

    def step(self, now_ns: int, value: float, cutoff_hz: float) -> float:
        if self._last_ns is not None:
            kept = math.exp(-math.tau * cutoff_hz * (now_ns - self._last_ns) / 1e9)
            value += (self._value - value) * kept
        self._value, self._last_ns = value, now_ns
        return value


class Highpass(Lowpass):
    """What the lowpass leaves out, starting from zero."""

    def step(self, now_ns: int, value: float, cutoff_hz: float) -> float:
        return value - super().step(now_ns, value, cutoff_hz)


class Integral:
    """By trapezoids. It is zero on every tick of a reset."""

    def __init__(self) -> None:
        self._sum = self._before = 0.0
        self._last_ns: int | None = None

    def step(self, now_ns: int, value: float, reset: bool) -> float:
        if reset or self._last_ns is None:
            self._sum = 0.0
        else:
            self._sum += (value + self._before) * (now_ns - self._last_ns) / 2e9
        self._before, self._last_ns = value, now_ns
        return self._sum


class ValueAt:
    """The value when a condition was last true, and zero until it has been."""

    def __init__(self) -> None:
        self._value = 0.0

    def step(self, now_ns: int, value: float, condition: bool) -> float:
        if condition:
            self._value = value
        return self._value


class Rate:
    """Change per second across a window."""

    def __init__(self) -> None:
        self._past: deque[tuple[int, float]] = deque()

    def step(self, now_ns: int, value: float, window_s: float) -> float:
        past = self._past
        past.append((now_ns, value))
        while len(past) > 1 and (now_ns - past[1][0]) / 1e9 >= window_s:
            past.popleft()
        then_ns, then = past[0]
        return (value - then) * 1e9 / (now_ns - then_ns) if now_ns > then_ns else 0.0


class Highest:
    """The largest value in a window. Keeps only the values that could yet become it."""

    def __init__(self) -> None:
        self._past: deque[tuple[int, float]] = deque()

    def step(self, now_ns: int, value: float, window_s: float) -> float:
        past = self._past
        while past and past[-1][1] <= value:
            past.pop()
        past.append((now_ns, value))
        while (now_ns - past[0][0]) / 1e9 > window_s:
            past.popleft()
        return past[0][1]
