"""Give a tree a second witness: a test that its right firings pass and its close calls fail.

A tree stops asking once its examples are told apart, however narrowly. In another person the
narrow escapes become false triggers: the load dips between heel and toe a little further than it
did in anyone before. So the closest call of each wait is found, and a test of a kind that the tree
does not use is added, if it would have ruled most of them out.
"""

from collections.abc import Sequence

import numpy as np

from fesgait.analysis.learning.lessons import Lesson
from fesgait.analysis.learning.tree import Array, Tree

_SPARED = 0.01  # of the right firings, that may lie beyond the test before its margin is added
_MARGIN = 0.1  # of the range of the rest
_CLOSEST = 0.25  # the share of the waits whose calls count
_LEAST_USE = 0.5  # the share of those that the test must rule out
_LEAST_FIRINGS = 30  # fewer say too little of their own range


def guarded(tree: Tree, lessons: Sequence[Lesson], kinds: Sequence[str]) -> Tree:
    """`kinds` has one for each column. Features of one kind are taken to say much the same."""
    used = {kinds[at] for label, bounds in tree.cases() if label for at in bounds}
    if used >= {*kinds}:
        return tree
    right = np.concatenate([x.table[x.hits(tree.classify(x.table))] for x in lessons])
    if len(right) < _LEAST_FIRINGS or not len(closest := _closest_calls(tree, lessons)):
        return tree
    low, high = np.quantile(right, [_SPARED, 1 - _SPARED], axis=0)
    margin = _MARGIN * (high - low) + 1e-6
    edges = np.array([low - margin, high + margin])
    shares = np.array([closest <= edges[0], closest > edges[1]]).mean(axis=1)
    shares[:, [kind in used for kind in kinds]] = 0
    side, attribute = map(int, np.unravel_index(shares.argmax(), shares.shape))
    if shares[side, attribute] < _LEAST_USE:
        return tree
    return tree.only_if(attribute, float(edges[side, attribute]), above=not side)


def _closest_calls(tree: Tree, lessons: Sequence[Lesson]) -> Array:
    """The features where it came nearest to firing too early, in the waits where that was near."""
    spreads = np.concatenate([x.table for x in lessons]).std(axis=0) + 1e-9
    calls, distances = [], []
    for lesson in lessons:
        away = np.where(lesson.too_early, _distance(tree, lesson.table, spreads), np.inf)
        least = np.minimum.reduceat(away, lesson.starts)
        there = away == np.repeat(least, np.diff(lesson.starts, append=len(away)))
        rows = np.minimum.reduceat(np.where(there, np.arange(len(away)), len(away)), lesson.starts)
        calls.append(lesson.table[rows[np.isfinite(least)]])
        distances.append(least[np.isfinite(least)])
    order = np.concatenate(distances).argsort(kind="stable")
    closest: Array = np.concatenate(calls)[order[: 1 + int(_CLOSEST * len(order))]]
    return closest


def _distance(tree: Tree, table: Array, spreads: Array) -> Array:
    """How far each row is from firing, in standard deviations of the feature that stops it."""
    nearest = np.full(len(table), np.inf)
    for bounds in (bounds for label, bounds in tree.cases() if label):
        away = np.zeros(len(table))
        for at, (low, high) in bounds.items():
            beyond = np.maximum(low - table[:, at], table[:, at] - high) / spreads[at]
            away = np.maximum(away, beyond)
        nearest = np.minimum(nearest, away)
    return nearest
