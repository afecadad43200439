"""Learn a muscle's activation, in steps, from other signals, as a mode with a state for each."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fesgait.analysis.learning.features import all_defines, features_of, free_name, scales, spell
from fesgait.analysis.learning.pruning import Growth, best_size, folds
from fesgait.analysis.learning.runs import Run, play
from fesgait.analysis.learning.tree import Array, Examples, Tree, fuzzy_steps
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.modes.mode import Mode
from fesgait.states.text.units import Unit
from fesgait.states.text.yaml_reading import Source


def mode_of(tree: Mapping[str, Any]) -> Mode:
    return mode_from_sources([Source("the learned mode", json.dumps(tree))])


class LevelLearner:
    def __init__(
        self,
        runs: Sequence[Run],
        units: Mapping[str, Unit],
        muscle: str,
        steps: int,
        growth: Growth,
    ) -> None:
        self._runs, self._units, self._muscle, self._steps, self._growth = (
            runs,
            units,
            muscle,
            steps,
            growth,
        )
        self._features = features_of(units, (), all(run.weight_n for run in runs))
        reader = mode_of(self._file(all_defines(self._features), units, {}))
        self._examples = {}
        for run in runs:
            table = play(reader, run, [feature.name for feature in self._features]).table
            weights = fuzzy_steps(run.target * (steps - 1), steps)
            examples = Examples(table / scales(self._features, run.weight_n), weights)
            self._examples[run] = examples.rows(run.within(run.time_s))

    def learn(self, runs: Sequence[Run]) -> dict[str, Any]:
        """The mode, as its file would hold it."""
        columns = range(len(self._features))

        def tree_of(some: Sequence[Run]) -> Tree:
            return self._growth.tree([self._examples[run] for run in some], columns)

        def cost_of(tree: Tree, run: Run) -> Array:
            attributes, weights = self._examples[run]
            return np.array(
                [np.sum((tree.classify(attributes) - weights @ np.arange(self._steps)) ** 2)]
            )

        size, _ = best_size(
            folds(runs, [run.subject for run in runs], 3), self._growth, tree_of, cost_of
        )
        tree, used, rules = tree_of(runs).cut(size), [], {}
        for step in range(self._steps):
            texts, features = spell(tree, self._features, step)
            used += features
            if texts:
                rules[step] = " or ".join(f"({text})" if len(texts) > 1 else text for text in texts)
        units = {name: self._units[name] for feature in used for name in feature.signals}
        return self._file(all_defines(used), units, rules)

    def leave_out(self) -> Iterator[tuple[Run, Array]]:
        """Each run, and the levels that the real machine gives it, learned from others."""
        for others, own in folds(self._runs, [run.subject for run in self._runs], len(self._runs)):
            mode = mode_of(self.learn(others))
            steps = [
                int(name.removeprefix("step_")) if name != "idle" else 0 for name in mode.states
            ]
            for run in own:
                yield run, np.array(steps)[play(mode, run).states] / (self._steps - 1)

    def _file(
        self, defines: dict[str, str], units: Mapping[str, Unit], rules: dict[int, str]
    ) -> dict[str, Any]:
        taken = {*units, *defines}
        wanted = {step: free_name(f"wants_{step}", taken) for step in rules}
        levels = {step: free_name(f"level_{step}", taken) for step in rules if step}
        states: dict[str, Any] = {
            "idle": {
                "posture": "seated",
                "transitions": [{"when": "command(walk)", "to": "step_0"}],
            }
        }
        for step in sorted({0, *rules}):
            moves = [
                {"when": name, "to": f"step_{other}"}
                for other, name in wanted.items()
                if other != step
            ]
            states[f"step_{step}"] = {
                "posture": "standing",
                **({"stimulate": {self._muscle: levels[step]}} if step else {}),
                "transitions": [{"when": "command(stop) or command(sit)", "to": "idle"}, *moves],
            }
        file = {
            "version": 1,
            "name": f"{self._muscle}-levels".replace("_", "-")[:48],
            "description": "Learned from recordings, for a patient who stands unaided.",
            "knees": "voluntary",
            "signals": {name: unit.name for name, unit in units.items()},
            "parameters": {
                name: {
                    "value": f"{100 * step / (self._steps - 1):.0f} %",
                    "min": "0 %",
                    "max": "100 %",
                }
                for step, name in levels.items()
            },
            "define": defines | {name: rules[step] for step, name in wanted.items()},
            "states": states,
        }
        return {key: value for key, value in file.items() if value}


def summed_up(tried: Sequence[tuple[Run, Array]]) -> dict[str, float | None]:
    """Errors are in per cent of full activation. A steady level is the score to beat."""
    wanted = np.concatenate([run.target[run.within(run.time_s)] for run, _ in tried])
    given = np.concatenate([levels[run.within(run.time_s)] for run, levels in tried])
    varied = wanted.std() > 0 and given.std() > 0
    return {
        "rms_error_percent": round(100 * float(np.sqrt(np.mean((given - wanted) ** 2))), 1),
        "steady_error_percent": round(100 * float(wanted.std()), 1),
        "correlation": round(float(np.corrcoef(given, wanted)[0, 1]), 2) if varied else None,
    }
