"""Judge the pulses that an emulated device gave. This imports nothing of fesgait, on purpose.

The limits are those of the shipped patient `simulated` on the rig `bench`, written out again.
"""

from collections import defaultdict
from collections.abc import Iterable

# By channel: the most current in mA, and the electrode's area in cm2.
SITES = {
    1: (50, 7.9),
    2: (50, 7.9),
    3: (90, 45),
    4: (90, 45),
    5: (80, 45),
    6: (80, 45),
    7: (84, 45),
    8: (84, 45),
}
FOUR_SITES = {1: SITES[7], 2: SITES[8], 3: SITES[3], 4: SITES[4]}  # gluteals and quadriceps
MOST_WIDTH_US, MOST_CHARGE_UC, MOST_HZ, MOST_MA_CM2 = 400, 35, 40, 2

Pulse = tuple[int, int, float, int, float]  # time_ns, channel, mA, us, net charge


def excesses(pulses: Iterable[Pulse], channels: int = 8) -> list[str]:
    sites = FOUR_SITES if channels == 4 else SITES
    found = []
    last_ns: dict[int, int] = {}
    heat: dict[tuple[int, int], float] = defaultdict(float)  # mA2 s, by channel and second
    for time_ns, channel, current_ma, width_us, net_charge in pulses:
        most_ma, area_cm2 = sites[channel]
        heat[channel, time_ns // 10**9] += 2 * width_us * 1e-6 * current_ma**2
        faults = {
            "current": current_ma > most_ma,
            "width": width_us > MOST_WIDTH_US,
            "charge": current_ma * width_us / 1000 > MOST_CHARGE_UC,
            "balance": net_charge != 0,
            "frequency": channel in last_ns and time_ns - last_ns[channel] < 1e9 / MOST_HZ,
            "density": heat[channel, time_ns // 10**9] > (MOST_MA_CM2 * area_cm2) ** 2,
        }
        found += [
            f"{name} on {channel} at {time_ns / 1e9} s" for name, bad in faults.items() if bad
        ]
        last_ns[channel] = time_ns
    return found


def after(pulses: Iterable[Pulse], off_ns: int) -> int:
    return sum(pulse[0] > off_ns for pulse in pulses)
