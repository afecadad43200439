"""Learn the rule of one transition, rank the sensors, and score it on people left out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from fesgait.analysis.gait.events import EventScore, score_events
from fesgait.analysis.learning.features import all_defines, features_of, free_name, spell
from fesgait.analysis.learning.guards import guarded
from fesgait.analysis.learning.lessons import WITHIN_S, Lesson, Timing, make_lessons, pooled
from fesgait.analysis.learning.pruning import Growth, best_size, first_as_good, folds
from fesgait.analysis.learning.rewriting import Rewriter
from fesgait.analysis.learning.runs import Run, play
from fesgait.analysis.learning.tree import Array, Tree
from fesgait.analysis.learning.tuning import tuned
from fesgait.states.text.units import Unit

Sensor = tuple[str, ...]  # signals that are kept or dropped together
_PRUNING_FOLDS, _RANKING_FOLDS = 3, 4
_MOST_GUARDS = 2
_CAUTIONS = (20, 1)  # the first is kept if it does about as well


class _Recipe(NamedTuple):
    columns: list[int]  # of the features on offer
    caution: float
    guards: int  # at most


class Learned(NamedTuple):
    name: str  # of the definition that decides
    defines: dict[str, str]
    units: dict[str, Unit]  # of the signals that it reads
    rules: int


@dataclass
class Tried:
    """A run, and what a rule that never saw its subject did in it."""

    run: Run
    fired_s: list[float]
    score: EventScore


class TransitionLearner:
    def __init__(
        self,
        rewriter: Rewriter,
        runs: Sequence[Run],
        units: Mapping[str, Unit],
        growth: Growth,
        timing: Timing,
    ) -> None:
        self._rewriter, self._runs, self._units = rewriter, runs, dict(units)
        self._growth, self._timing = growth, timing
        self.features = features_of(units, rewriter.names, all(run.weight_n for run in runs))
        self.lessons = make_lessons(rewriter, runs, self.features, self._units, timing)

    def columns(self, sensors: Sequence[Sensor]) -> list[int]:
        signals = {name for sensor in sensors for name in sensor}
        return [at for at, feature in enumerate(self.features) if signals >= {*feature.signals}]

    def tree(self, lessons: Sequence[Lesson], columns: list[int]) -> Tree:
        """Its features, its caution and its size are chosen on subjects held out of `lessons`."""
        joint = [at for at in columns if len(self.features[at].signals) > 1]
        recipes = [
            _Recipe(offered, caution, _MOST_GUARDS)
            for offered in ([joint] if joint else []) + [columns]
            for caution in _CAUTIONS
        ]
        tried = [self._try_sizes(lessons, recipe, _PRUNING_FOLDS) for recipe in recipes]
        best = first_as_good([costs[0] for _, costs in tried])
        recipe, size = recipes[best], tried[best][0]
        pools = pooled(lessons, recipe.columns)
        tree = tuned(self._finish(self._grow(pools, recipe).cut(size), pools, recipe), pools)
        return tree.renumbered([columns.index(at) for at in recipe.columns])

    def _grow(self, lessons: Sequence[Lesson], recipe: _Recipe) -> Tree:
        parts = [lesson.cautious(recipe.caution) for lesson in lessons]
        return self._growth.tree(parts, range(len(recipe.columns)))

    def _finish(self, tree: Tree, lessons: Sequence[Lesson], recipe: _Recipe) -> Tree:
        kinds = [self.features[at].kind for at in recipe.columns]
        for _ in range(min(recipe.guards, self._growth.most_rules - tree.rules)):
            before, tree = tree, guarded(tree, lessons, kinds)
            if tree is before:
                break
        return tree

    def _try_sizes(
        self, lessons: Sequence[Lesson], recipe: _Recipe, most_folds: int
    ) -> tuple[int, Array]:
        splits = folds(lessons, [lesson.run.subject for lesson in lessons], most_folds)
        return best_size(
            [(pooled(a, recipe.columns), pooled(b, recipe.columns)) for a, b in splits],
            self._growth,
            lambda some: self._grow(some, recipe),
            lambda tree, lesson: lesson.costs(tree.classify(lesson.table)),
            lambda tree, some: self._finish(tree, some, recipe),
        )

    def learn(
        self, sensors: Sequence[Sensor], vote: bool, lessons: Sequence[Lesson] | None = None
    ) -> Learned:
        """One tree on all the sensors, or one on each, to vote."""
        groups = [[sensor] for sensor in sensors] if vote else [sensors]
        trees = [
            (g, self.tree(self.lessons if lessons is None else lessons, self.columns(g)))
            for g in groups
        ]
        return self.written(trees)

    def written(self, trees: Sequence[tuple[Sequence[Sensor], Tree]]) -> Learned:
        taken = {*self._rewriter.names, *self._units, *all_defines(self.features)}
        cases: dict[str, str] = {}
        used, verdicts = [], []

        def define(name: str, text: str) -> str:
            cases[name := free_name(name, taken | cases.keys())] = text
            return name

        for sensors, tree in trees:
            texts, features = spell(tree, [self.features[at] for at in self.columns(sensors)], 1)
            used += features
            stem = f"by_{sensors[0][0]}" if len(trees) > 1 else "case"
            names = (
                [define(f"{stem}_{n}", text) for n, text in enumerate(texts, 1)]
                if len(texts) > 1
                else texts
            )
            verdict = " or ".join(names) or "0 > 0"
            if ready := self._rewriter.readiness(name for f in features for name in f.signals):
                verdict = " and ".join([*ready, f"({verdict})" if len(names) > 1 else verdict])
            verdicts.append(define(stem, verdict) if len(trees) > 1 else verdict)
        rule = f"most({', '.join(verdicts)})" if len(trees) > 1 else verdicts[0]
        units = {name: self._units[name] for feature in used for name in feature.signals}
        steady = f" for {self._timing.steady_s * 1000:g} ms" if self._timing.steady_s else ""
        name = define(f"time_for_{self._rewriter.target}", rule + steady)
        return Learned(name, all_defines(used) | cases, units, sum(tree.rules for _, tree in trees))

    def leave_out(
        self, learn: Callable[[Sequence[Lesson]], Learned], subjects: Sequence[str] = ()
    ) -> Iterator[list[Tried]]:
        """For each subject in turn: learn from the others, and run the rule in the real machine."""
        rewriter = self._rewriter
        for subject in subjects or dict.fromkeys(run.subject for run in self._runs):
            others = [lesson for lesson in self.lessons if lesson.run.subject != subject]
            mode = rewriter.trial(*(learn(others)[:3] if others else ("0 > 0", {}, {})))
            tried = []
            for run in (run for run in self._runs if run.subject == subject):
                moves = play(mode, run).moves
                fired_s = [
                    float(run.time_s[t])
                    for t, *ends in moves
                    if ends == [rewriter.source, rewriter.target]
                ]
                tried.append(
                    Tried(run, fired_s, score_events(fired_s, run.marks_s, WITHIN_S, *run.span_s))
                )
            yield tried

    def rank(self, sensors: Sequence[Sensor]) -> Iterator[dict[str, Any]]:
        """Every subset, at its best size, over the waits of subjects left out."""
        minutes = sum(run.minutes for run in self._runs)
        for count in range(1, len(sensors) + 1):
            for subset in combinations(sensors, count):
                recipe = _Recipe(self.columns(subset), 1, 0)
                size, costs = self._try_sizes(self.lessons, recipe, _RANKING_FOLDS)
                cost_s, error_s, hits, misses, false = costs.tolist()
                yield {
                    "sensors": ["+".join(sensor) for sensor in subset],
                    "rules": size,
                    "cost_ms": round(1000 * cost_s / max(1, hits + misses), 1),
                    "mean_error_ms": round(1000 * error_s / hits, 1) if hits else None,
                    "misses": round(misses),
                    "false_per_min": round(false / minutes, 2),
                }


def summed_up(tried: Sequence[Tried]) -> dict[str, Any]:
    score = sum((each.score for each in tried), EventScore())
    errors_ms, minutes = 1000 * np.array(score.errors_s), sum(each.run.minutes for each in tried)
    figures = {"mean_error_ms": abs(errors_ms), "bias_ms": errors_ms}
    return {
        "events": score.references,
        **{key: round(float(x.mean()), 1) if len(x) else None for key, x in figures.items()},
        "spread_ms": round(float(errors_ms.std()), 1) if len(errors_ms) else None,
        "misses": score.missed,
        "false_triggers": score.extra,
        "false_per_min": round(score.extra / minutes, 2) if minutes else None,
    }
