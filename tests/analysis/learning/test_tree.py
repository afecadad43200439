import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesgait.analysis.learning.emp import read_emp
from fesgait.analysis.learning.pruning import Growth, best_size, folds
from fesgait.analysis.learning.tree import Examples, grow, joined, needed_bits
from fesgait.drivers.readers.errors import FileError
from tests.support.learning import artificial_set, noise_errors

EMP = "Two sensors\n2\ncrutch force\ntilt\n2\nstance\nswing\n1 1 10 -5\n1 3 20 7\n2 1 90 7\nEND\n"


def noisy(count, seed, flipped=0.2):
    rng = np.random.default_rng(seed)
    attributes = rng.integers(0, 1000, (count, 4)).astype(float)
    labels = (attributes[:, 0] > 400) ^ (rng.random(count) < flipped)
    return Examples(attributes, np.eye(2)[1 * labels])


@pytest.mark.parametrize(("offset", "rules"), [(0, 7), (64, 15), (32, 23)])
def test_hellers_artificial_sets(offset, rules):
    tree = grow(examples := artificial_set(offset))
    assert (tree.rules, tree.error_rate(examples)) == (rules, 0)


def test_under_noise_fuzzy_weights_do_better():
    assert noise_errors(64, True, 5)[2] < 0.75 * noise_errors(64, False, 5)[2]


@pytest.mark.long
@pytest.mark.parametrize("rules", [1, 4, 9])
def test_it_grows_the_same_tree_as_scikit_learn(rules):
    from sklearn.tree import DecisionTreeClassifier  # which the quick tests do not install

    attributes, weights = noisy(2000, 0)
    weights = weights * np.random.default_rng(1).uniform(1, 3, (2000, 1))
    theirs = DecisionTreeClassifier(criterion="entropy", max_leaf_nodes=rules + 1)
    theirs.fit(attributes, weights.argmax(axis=1), sample_weight=weights.sum(axis=1))
    ours = grow(Examples(attributes, weights), 20).cut(rules)
    assert (ours.classify(attributes) == theirs.predict(attributes)).all()


def test_a_weight_is_worth_that_many_copies():
    examples, copies = noisy(200, 2), np.arange(200) % 3 + 1
    weighed = grow(Examples(examples.attributes, examples.weights * copies[:, None]), 6)
    assert list(weighed.cases()) == list(
        grow(examples.rows(np.repeat(np.arange(200), copies)), 6).cases()
    )


def test_fanos_bound_stops_the_growth():
    assert needed_bits(np.ones(8), 0.1) == pytest.approx(3 - 0.469 - 0.1 * np.log2(7), abs=1e-3)
    assert needed_bits(np.array([3.0, 1.0]), 0) == pytest.approx(0.811, abs=1e-3)
    assert grow(noisy(1000, 3, 0.05), error_rate=0.1).rules == 1 < grow(noisy(1000, 3, 0.05)).rules


def test_the_cases_say_what_the_tree_does():
    attributes, _ = examples = noisy(300, 4)
    tree, labels = grow(examples, 15), np.full(300, -1)
    for label, bounds in tree.cases():
        inside = [
            (low < attributes[:, a]) & (attributes[:, a] <= high)
            for a, (low, high) in bounds.items()
        ]
        labels[np.all(inside, axis=0)] = label
    assert (labels == tree.classify(attributes)).all()


def test_cases_that_meet_are_joined():
    low, high, apart = {0: (1, 2), 1: (0, 5)}, {0: (2, np.inf), 1: (0, 5)}, {0: (0, 1), 1: (0, 4)}
    assert joined([high, apart, low]) == [apart, {0: (1, np.inf), 1: (0, 5)}]
    assert joined([high, low, {0: (-np.inf, 1), 1: (0, 5)}]) == [{1: (0, 5)}]


def test_pruning_finds_the_one_true_rule():
    runs, growth = [noisy(150, seed) for seed in range(4)], Growth(30)
    size, _ = best_size(
        folds(runs, "aabb", 3),
        growth,
        lambda some: growth.tree(some, range(4)),
        lambda tree, run: np.array([tree.error_rate(run)]),
    )
    assert size == 1


def test_a_subject_is_never_on_both_sides():
    assert folds([1, 2, 3, 4], "abac", 9) == [([2, 4], [1, 3]), ([1, 3, 4], [2]), ([1, 2, 3], [4])]


def read(tmp_path, text, encoding="ascii"):
    (path := tmp_path / "a.emp").write_bytes(text.encode(encoding))
    return read_emp(path)


@pytest.mark.parametrize(
    "text", [EMP, EMP.replace("\n", "\r\n") + "\x1a", EMP.replace("END", "\nend"), EMP[11:]]
)
@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_an_emp_file(tmp_path, text, encoding):
    file = read(tmp_path, text, encoding)
    assert (file.attributes, file.classes) == (["crutch force", "tilt"], ["stance", "swing"])
    assert [x.tolist() for x in file.runs[0]] == [
        [[10, -5], [20, 7], [90, 7]],
        [[1, 0], [3, 0], [0, 1]],
    ]


def test_fuzzy_classes_and_a_batch(tmp_path):
    (tmp_path / "run1.dat").write_text(f"{1 + 16 * 2} {11 + 16 * 4} 1 2\n2 15 3 4\n")
    file = read(tmp_path, EMP.partition("1 1 10")[0] + "BATCH\nC:\\GAIT\\RUN1.DAT\n")
    assert file.runs[0].weights.tolist() == [[11, 4], [0, 15]]


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("END\n", "", 10),
        ("2 1 90", "3 1 90", 10),
        ("1 3 20 7", "1 3 20", 9),
        ("2\nstance", "x\nstance", 5),
    ],
)
def test_a_damaged_emp_file_is_refused_at_its_line(tmp_path, old, new, line):
    with pytest.raises(FileError) as caught:
        read(tmp_path, EMP.replace(old, new))
    assert caught.value.line == line


@pytest.mark.long
@given(st.integers(0, len(EMP)), st.integers(0, 4), st.text(max_size=5))
def test_any_damage_gives_examples_or_a_message(tmp_path_factory, at, cut, text):
    with contextlib.suppress(FileError):
        file = read(tmp_path_factory.getbasetemp(), EMP[:at] + text + EMP[at + cut :], "utf-8")
        assert file.runs[0].weights.shape[1] == len(file.classes)
