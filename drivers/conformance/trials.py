"""The trials by name, and how one is run to a verdict."""

from collections.abc import Callable
from contextlib import suppress

from fesgait.drivers.conformance import fault_trials, sound_trials
from fesgait.drivers.conformance.bench import SLOW_TICK_NS, Bench, Failed, Subject

TRIALS: dict[str, Callable[[Bench], None]] = {
    "opening": sound_trials.opening,
    "channels": sound_trials.channels,
    "doses": sound_trials.doses,
    "rounding": sound_trials.rounding,
    "fall": sound_trials.fall,
    "off": sound_trials.off,
    "stop": sound_trials.stop,
    "no-device": fault_trials.no_device,
    "mishaps": fault_trials.mishaps,
    "stall": fault_trials.stall,
    "lost-answers": fault_trials.lost_answers,
    "held-line": fault_trials.held_line,
    "unplugging": fault_trials.unplugging,
    "found-running": fault_trials.found_running,
    "take-over": fault_trials.take_over,
}
_RUNS_TO_CONVICT = 3


def try_driver(subject: Subject, trial: str) -> str | None:
    """The reason why it fails, if it does.

    A tick that is slow in real time may be the machine's doing. But virtual time makes each run
    the same, so it is the driver's if the very same tick is slow every time.
    """
    try:
        slow_ticks = _run(subject, trial)
        for _ in range(_RUNS_TO_CONVICT - 1):
            if slow_ticks:
                slow_ticks &= _run(subject, trial)
    except Failed as failure:
        return str(failure)
    if slow_ticks:
        return f"stimulate() blocks the tick: a call takes over {SLOW_TICK_NS / 1e6:g} ms."
    return None


def _run(subject: Subject, trial: str) -> set[int]:
    subject.fence.refused = None
    with Bench(subject) as bench:
        try:
            TRIALS[trial](bench)
        except Failed:
            with suppress(Failed):  # the first reason is the one that counts
                bench.close()
            raise
        bench.close()
    return bench.slow_ticks
