"""A decision tree, grown best first by mutual information (Sethi and Sarvarayudu, 1982).

An example has a weight in each class, which covers both plain weights and fuzzy membership.
A rule is one split. The splits keep their order, so a tree holds all of its smaller selves.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Bounds = dict[int, tuple[float, float]]  # by attribute: above the first, and up to the second
_TINY = 1e-9


class Examples(NamedTuple):
    attributes: Array  # a row for each example
    weights: Array  # and a column for each class

    def rows(self, chosen: Any) -> "Examples":
        return Examples(self.attributes[chosen], self.weights[chosen])


@dataclass
class Node:
    label: int  # the class with the most weight here
    rule: float = math.inf  # which split this is, from 0
    attribute: int = 0
    threshold: float = 0.0
    children: tuple["Node", ...] = ()  # up to the threshold, and above it


@dataclass(frozen=True)
class Tree:
    root: Node
    rules: int

    def cut(self, rules: int) -> "Tree":
        return Tree(self.root, min(rules, self.rules))

    def splits(self) -> list[tuple[int, int]]:
        """The number and the attribute of each rule, in order."""
        nodes = [self.root]
        for node in nodes:
            nodes += node.children
        return sorted((int(n.rule), n.attribute) for n in nodes if n.rule < self.rules)

    def only_if(self, attribute: int, threshold: float, above: bool) -> "Tree":
        """With one more rule, asked first. Whatever fails it is of class 0."""
        sides = Node(0), self._changed(lambda node: {"rule": node.rule + 1}).root
        return Tree(Node(0, 0, attribute, threshold, sides[:: 1 if above else -1]), self.rules + 1)

    def moved(self, rule: int, threshold: float) -> "Tree":
        return self._changed(lambda node: {"threshold": threshold} if node.rule == rule else {})

    def renumbered(self, places: Sequence[int]) -> "Tree":
        """For a wider table, in which its attributes have these places."""
        return self._changed(lambda node: {"attribute": places[node.attribute]})

    def _changed(self, changes: Callable[[Node], dict[str, Any]]) -> "Tree":
        def copy(node: Node) -> Node:
            return replace(node, children=tuple(map(copy, node.children)), **changes(node))

        return Tree(copy(self.root), self.rules)

    def classify(self, attributes: Array) -> Indices:
        labels, waiting = (
            np.empty(len(attributes), np.intp),
            [(self.root, np.arange(len(attributes)))],
        )
        while waiting:
            node, rows = waiting.pop()
            if node.rule >= self.rules:
                labels[rows] = node.label
            elif len(rows):
                above = attributes[rows, node.attribute] > node.threshold
                waiting += zip(node.children, (rows[~above], rows[above]), strict=True)
        return labels

    def error_rate(self, examples: Examples) -> float:
        right = examples.weights[
            np.arange(len(examples.weights)), self.classify(examples.attributes)
        ]
        return float(1 - right.sum() / examples.weights.sum())

    def cases(self) -> Iterator[tuple[int, Bounds]]:
        """Each leaf's class and bounds. A split whose leaves all agree counts as one leaf."""
        nodes = [self.root]
        for node in nodes:
            nodes += node.children if node.rule < self.rules else ()
        labels: dict[int, set[int]] = {}
        for node in reversed(nodes):
            below = [labels[id(child)] for child in node.children if node.rule < self.rules]
            labels[id(node)] = set().union(*below) or {node.label}
        waiting: list[tuple[Node, Bounds]] = [(self.root, {})]
        while waiting:
            node, bounds = waiting.pop()
            if len(labels[id(node)]) == 1:
                yield min(labels[id(node)]), bounds
                continue
            low, high = bounds.get(node.attribute, (-math.inf, math.inf))
            waiting.append((node.children[1], bounds | {node.attribute: (node.threshold, high)}))
            waiting.append((node.children[0], bounds | {node.attribute: (low, node.threshold)}))


def _x_log_x(values: Array) -> Array:
    return values * np.log2(np.maximum(values, 1e-300))


def _uncertainty(totals: Array) -> Array:
    """The entropy of class totals along the first axis, in bits, times their sum."""
    result: Array = _x_log_x(totals.sum(axis=0)) - _x_log_x(totals).sum(axis=0)
    return result


def needed_bits(totals: Array, error_rate: float) -> float:
    """What a tree must tell about the class to reach this error rate, by Fano's inequality."""
    errors = np.array([error_rate, 1 - error_rate])
    others = max(1, int(np.count_nonzero(totals)) - 1)
    return float(
        _uncertainty(totals) / totals.sum() - _uncertainty(errors) - error_rate * math.log2(others)
    )


def grow(examples: Examples, most_rules: int | None = None, error_rate: float = 0.0) -> Tree:
    """Ends at `most_rules`, at the information for `error_rate`, or when no split gains any."""
    columns, weights = np.ascontiguousarray(examples.attributes.T), examples.weights.T.copy()
    total = float(weights.sum())
    lacking = needed_bits(weights.sum(axis=1), error_rate) * total
    splits: list[tuple[float, int, Node, Indices]] = []  # a heap, with the greatest gain on top
    made = 0

    def leaf(orders: Indices) -> Node:
        """`orders` has the node's examples once for each attribute, sorted by it."""
        nonlocal made
        totals = weights[:, orders[0]].sum(axis=1)
        node, present, made = Node(int(totals.argmax())), np.flatnonzero(totals), made + 1
        if len(present) < 2:
            return node
        values = np.take_along_axis(columns, orders, axis=1)
        attribute, place = np.nonzero(values[:, 1:] > values[:, :-1])
        if not len(place):
            return node
        below = np.array([weights[c][orders].cumsum(axis=1)[attribute, place] for c in present])
        left = _uncertainty(below) + _uncertainty(totals[present, None] - below)
        best = int(left.argmin())
        if (gain := float(_uncertainty(totals) - left[best])) > _TINY * total:
            low, high = values[attribute[best], place[best] : place[best] + 2].tolist()
            middle = (low + high) / 2
            node.attribute, node.threshold = int(attribute[best]), middle if middle < high else low
            heapq.heappush(splits, (-gain, made, node, orders))
        return node

    root, rules = leaf(np.argsort(columns, axis=1, kind="stable")), 0
    while splits and lacking > _TINY * total and rules != most_rules:
        loss, _, node, orders = heapq.heappop(splits)
        above = columns[node.attribute][orders] > node.threshold
        node.children = tuple(
            leaf(orders[side].reshape(len(orders), -1)) for side in (~above, above)
        )
        node.rule, rules, lacking = rules, rules + 1, lacking + loss
    return Tree(root, rules)


def fuzzy_steps(values: Array, steps: int) -> Array:
    """Triangular membership of the classes 0, 1, 2 and so on, for values on that scale."""
    result: Array = np.maximum(0, 1 - abs(values.clip(0, steps - 1)[:, None] - np.arange(steps)))
    return result


def joined(cases: list[Bounds]) -> list[Bounds]:
    """The same ground in fewer cases: two that meet in one attribute, and else agree, are one."""
    whole = -np.inf, np.inf
    for a, b in permutations(cases, 2):
        differing = [at for at in a | b if a.get(at, whole) != b.get(at, whole)]
        if len(differing) == 1 and a.get(at := differing[0], whole)[1] == b.get(at, whole)[0]:
            both = {
                k: span for k, span in (a | {at: (a[at][0], b[at][1])}).items() if span != whole
            }
            return joined([both if case is a else case for case in cases if case is not b])
    return cases
