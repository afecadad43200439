"""What is done to a tree once it is grown: its guards, and the tuning of its thresholds."""

import numpy as np
import pytest

from fesgait.analysis.learning.guards import guarded
from fesgait.analysis.learning.lessons import Lesson
from fesgait.analysis.learning.tree import Node, Tree
from fesgait.analysis.learning.tuning import tuned


def waits(dip):
    """A load dips to `dip` in mid-wait, and passes 10 at the mark. Only the dip has a rise."""
    from_mark_s = np.arange(-60, 30) / 100
    load = np.interp(from_mark_s, [-0.6, -0.4, -0.2, -0.1, 0.1], [50, dip, 50, 20, 0])
    rise = np.where(from_mark_s < -0.2, 5, 0) + np.random.default_rng(0).normal(0, 0.1, (40, 90))
    table = np.c_[np.tile(load, 40), rise.ravel()]
    return Lesson(None, None, table, np.tile(from_mark_s, 40), np.arange(40) * 90, 0, None)


def below(load):
    return Tree(Node(0, 0, 0, load, (Node(1), Node(0))), 1)


def false_triggers(tree, lesson):
    return lesson.costs(tree.classify(lesson.table))[4]


def test_a_close_call_in_some_people_is_no_false_trigger_in_another():
    tree = guarded(below(10.1), [waits(dip=12)], ["load", "rise"])
    assert (false_triggers(below(10.1), waits(8)), false_triggers(tree, waits(8))) == (40, 0)
    assert len(waits(8).hits(tree.classify(waits(8).table))) == 40


def test_a_feature_of_the_same_kind_is_no_second_witness():
    assert guarded(below(10.1), [waits(dip=12)], ["load", "load"]).rules == 1


def test_a_late_threshold_is_moved_to_the_mark():
    assert tuned(below(3), [waits(dip=30)]).root.threshold == pytest.approx(10.5, abs=0.6)
