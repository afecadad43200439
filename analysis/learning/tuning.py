"""Move a tree's thresholds to where it times the marks best.

A tree is grown to classify every tick, but only the first tick that it fires on matters.
"""

from collections.abc import Sequence

import numpy as np

from fesgait.analysis.learning.lessons import Lesson
from fesgait.analysis.learning.tree import Tree

_NEAR_S = 0.1  # thresholds are sought among the values that a feature takes this near a mark
_SHARES = np.linspace(0.02, 0.98, 33)
_WORTHWHILE = 0.9  # of the cost before; a smaller gain is likely to be chance


def tuned(tree: Tree, lessons: Sequence[Lesson]) -> Tree:
    near = np.concatenate([x.table[abs(x.from_mark_s) < _NEAR_S] for x in lessons])
    if not len(near):
        return tree

    def cost_of(tree: Tree) -> float:
        return float(sum(x.costs(tree.classify(x.table))[0] for x in lessons))

    for rule, attribute in tree.splits():
        others = [tree.moved(rule, x) for x in np.quantile(near[:, attribute], _SHARES).tolist()]
        if cost_of(best := min(others, key=cost_of)) < _WORTHWHILE * cost_of(tree):
            tree = best
    return tree
