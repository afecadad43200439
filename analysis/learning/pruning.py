"""Choose the size of a tree by how it does on runs that it was not grown from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fesgait.analysis.learning.tree import Array, Examples, Tree, grow

T = TypeVar("T")
_AS_GOOD = 1.05


@dataclass(frozen=True)
class Growth:
    most_rules: int = 8
    error_rate: float = 0.0

    def tree(self, parts: Sequence[Examples], columns: Sequence[int]) -> Tree:
        attributes = np.concatenate([part.attributes[:, columns] for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        return grow(Examples(attributes, weights), self.most_rules, self.error_rate)

    @property
    def sizes(self) -> list[int]:
        steps = (round(1.42**power) for power in range(40))
        return sorted({self.most_rules, *(size for size in steps if size < self.most_rules)})


def folds(items: Sequence[T], groups: Sequence[str], most: int) -> list[tuple[list[T], list[T]]]:
    """What to grow from and what to try on. A group is never divided, unless it is the only one."""
    names = list(dict.fromkeys(groups))
    places = [names.index(group) for group in groups] if len(names) > 1 else range(len(items))
    count = min(most, len(set(places)))
    pairs = list(zip(items, places, strict=True))
    return [
        ([x for x, at in pairs if at % count != fold], [x for x, at in pairs if at % count == fold])
        for fold in range(count if count > 1 else 0)
    ]


def first_as_good(costs: Sequence[float]) -> int:
    """The place of the first cost that is about as low as any."""
    return next(at for at, cost in enumerate(costs) if cost <= _AS_GOOD * min(costs))


def best_size(
    splits: Sequence[tuple[Sequence[T], Sequence[T]]],
    growth: Growth,
    tree_of: Callable[[Sequence[T]], Tree],
    cost_of: Callable[[Tree, T], Array],
    finish: Callable[[Tree, Sequence[T]], Tree] = lambda tree, _: tree,
) -> tuple[int, Array]:
    """The smallest that is about as good as any, and its summed costs. The first cost decides.

    `finish` is whatever is done to a tree once it has been cut.
    """
    if not splits:
        return growth.most_rules, np.zeros(1)
    costs = []
    for grown_from, tried_on in splits:
        tree = tree_of(grown_from)
        cuts = [tree.cut(size) for size in growth.sizes]
        different = {n: finish(cut, grown_from) for n, cut in {c.rules: c for c in cuts}.items()}
        found = {n: np.sum([cost_of(cut, x) for x in tried_on], 0) for n, cut in different.items()}
        costs.append([found[cut.rules] for cut in cuts])
    totals = np.sum(costs, axis=0)
    best = first_as_good(totals[:, 0].tolist())
    return growth.sizes[best], totals[best]
