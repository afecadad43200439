"""Turn a run into examples of one transition, and try a tree on it quickly.

The mode is run with the marks in place of the rule. That shows when the rule would have been asked.
Those ticks are examples of waiting, and the ticks just after a mark are examples of going.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fesgait.analysis.learning.features import Feature, all_defines, free_name, scales
from fesgait.analysis.learning.rewriting import Rewriter
from fesgait.analysis.learning.runs import Run, play
from fesgait.analysis.learning.tree import Array, Examples, Indices
from fesgait.states.text.units import SWITCH, Unit

WITHIN_S = 0.3  # further from its mark, a firing is a miss and a false trigger
_GOING_S, _NEAR_S = 0.15, 0.5
_EARLY_S = 0.2  # a firing this long before its mark is well on the way to being false
_MOST_FAR_EXAMPLES = 15_000
# A miss leaves the mode waiting, so it often ends in a false trigger too.
_MISS_COST_S, _FALSE_COST_S = 1.5, 1.0


@dataclass(frozen=True)
class Timing:
    fuzz_s: float = 0.03  # either side of a mark, an example belongs to both classes
    steady_s: float = 0.0  # that the rule must hold for


@dataclass(frozen=True, eq=False)
class Lesson:
    run: Run
    examples: Examples
    table: Array  # the features at every tick of every wait
    from_mark_s: Array  # of each row; minus infinity where no mark ended the wait
    starts: Indices  # of each wait
    steady_ticks: int
    early_examples: np.ndarray  # true for each example that is too early

    @property
    def too_early(self) -> np.ndarray:
        return self.from_mark_s < -_EARLY_S

    def cautious(self, caution: float) -> Examples:
        """Firing too early counts this many times over: it takes only one tick to start a step."""
        attributes, weights = self.examples
        return Examples(attributes, weights * np.where(self.early_examples, caution, 1)[:, None])

    def hits(self, going: Indices) -> Indices:
        """The rows on which it first fires, where that is near enough to the mark."""
        rows = np.where(self._fires(going), np.arange(len(going)), len(going))
        first = np.minimum.reduceat(rows, self.starts)
        first = first[first < len(going)]
        return first[abs(self.from_mark_s[first]) <= _EARLY_S]

    def _fires(self, going: Indices) -> np.ndarray:
        fires = going.astype(bool)
        for _ in range(self.steady_ticks):
            fires[1:] &= fires[:-1].copy()
            fires[self.starts] = False
        return fires

    def costs(self, going: Indices) -> Array:
        """The whole cost, then the summed error, hits, misses and false triggers that make it."""
        fires = self._fires(going)
        first_s = np.minimum.reduceat(np.where(fires, self.from_mark_s, np.inf), self.starts)
        marked, hit = np.isfinite(self.from_mark_s[self.starts]), abs(first_s) <= WITHIN_S
        error_s, missed, false = (
            abs(first_s[hit]).sum(),
            (marked & ~hit).sum(),
            (first_s < -WITHIN_S).sum(),
        )
        whole = error_s + _MISS_COST_S * missed + _FALSE_COST_S * false
        return np.array([whole, error_s, hit.sum(), missed, false])


def pooled(lessons: Sequence[Lesson], columns: Sequence[int]) -> list[Lesson]:
    """With only these features, and joined where they tick alike: a few long arrays are quicker."""
    pools = []
    for ticks in dict.fromkeys(lesson.steady_ticks for lesson in lessons):
        some = [lesson for lesson in lessons if lesson.steady_ticks == ticks]
        firsts = np.cumsum([0, *(len(x.table) for x in some[:-1])])
        examples = Examples(
            np.concatenate([x.examples.attributes[:, columns] for x in some]),
            np.concatenate([x.examples.weights for x in some]),
        )
        pool = replace(
            some[0],
            examples=examples,
            table=np.asfortranarray(np.concatenate([x.table[:, columns] for x in some])),
            from_mark_s=np.concatenate([x.from_mark_s for x in some]),
            starts=np.concatenate([x.starts + at for x, at in zip(some, firsts, strict=True)]),
            early_examples=np.concatenate([x.early_examples for x in some]),
        )
        pools.append(pool)
    return pools


def make_lessons(
    rewriter: Rewriter,
    runs: Sequence[Run],
    features: Sequence[Feature],
    units: dict[str, Unit],
    timing: Timing,
) -> list[Lesson]:
    """A run in which the rule was never asked gives none."""
    defines = all_defines(features)
    mark, asked = (
        free_name(name, {*rewriter.names, *defines, *units}) for name in ("mark", "asked")
    )
    defines[asked] = " and ".join(rewriter.kept) or "0 <= 0"
    teacher = rewriter.trial(mark, defines, units | {mark: SWITCH})
    state = teacher.states[rewriter.source]
    least_s = state.min_time.least if state.min_time else 0.0
    if state.min_time and state.min_time.expression.name:
        least_s = teacher.settings({})[state.min_time.expression.name].base()
    lessons, thinning = (
        [],
        1 + sum(run.within(run.time_s).sum() for run in runs) // _MOST_FAR_EXAMPLES,
    )
    for run in runs:
        marks_s = np.array([-np.inf, *run.marks_s])
        latest_s = marks_s[np.searchsorted(marks_s, run.time_s + 1e-9) - 1]
        watched = ["time_in_state", asked, *(feature.name for feature in features)]
        played = play(
            teacher, run, watched, {mark: (run.time_s - latest_s < _GOING_S).astype(float)}
        )
        there = played.states == list(teacher.states).index(rewriter.source)
        waiting = there & (played.table[:, 0] >= least_s) & (played.table[:, 1] > 0)
        table = played.table[:, 2:] / scales(features, run.weight_n)
        if waits := _waits(run, there, waiting & run.within(run.time_s)):
            lessons.append(_lesson(run, table, waits, timing, int(thinning)))
    return lessons


def _waits(run: Run, there: np.ndarray, waiting: np.ndarray) -> list[tuple[Indices, float]]:
    """For each stay in the state: the ticks on which the rule counts, and the mark that ends it."""
    time_s, marks_s, waits = run.time_s, np.array(run.marks_s), []
    edges = np.flatnonzero(np.diff(there, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        ticks = first + np.flatnonzero(waiting[first:end])
        inside_s = marks_s[(marks_s >= time_s[first]) & (marks_s <= time_s[end - 1] + 1e-9)]
        if len(ticks) and not len(inside_s):
            waits.append((ticks, np.inf))
        # Otherwise a mark went by unheeded, and what follows it is no example of waiting.
        elif (
            len(ticks)
            and inside_s[0] >= time_s[ticks[0]]
            and time_s[end - 1] - inside_s[0] < _GOING_S
        ):
            after = np.arange(ticks[-1] + 1, np.searchsorted(time_s, inside_s[0] + WITHIN_S))
            waits.append((np.concatenate([ticks, after]), inside_s[0]))
    return waits


def _lesson(
    run: Run, table: Array, waits: list[tuple[Indices, float]], timing: Timing, thinning: int
) -> Lesson:
    table = np.asfortranarray(table[np.concatenate([ticks for ticks, _ in waits])])
    from_mark_s = np.concatenate([run.time_s[ticks] - mark_s for ticks, mark_s in waits])
    starts = np.cumsum([0, *(len(ticks) for ticks, _ in waits[:-1])])
    period_s = float(np.median(np.diff(run.time_s)))
    early_s = from_mark_s + timing.steady_s + period_s / 2  # so that it fires on the mark itself
    going = (
        np.clip(0.5 + early_s / (2 * timing.fuzz_s), 0, 1) if timing.fuzz_s else 1.0 * (early_s > 0)
    )
    far = from_mark_s < -_NEAR_S
    used = (from_mark_s < _GOING_S) & (~far | (np.arange(len(far)) % thinning == 0))
    weights = np.column_stack([1 - going, going]) * np.where(far, thinning, 1)[:, None] * period_s
    steady_ticks = int(np.ceil(timing.steady_s / period_s - 1e-6))
    examples, early = Examples(table, weights).rows(used), from_mark_s[used] < -_EARLY_S
    return Lesson(run, examples, table, from_mark_s, starts, steady_ticks, early)
