import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitting.errors import InvalidInput
from fitting.features import FeatureChoices, Fold, prepare, split_rows
from tests.fitting.features.support import table_of


def labelled(labels):
    return table_of(a=list(range(len(labels))), y=labels)


@pytest.mark.parametrize(
    ("labels", "positive", "classes", "targets"),
    [
        ([1, 0], None, [0, 1], [1, -1]),
        ([1, 2], None, [1, 2], [-1, 1]),
        ([4, 2], None, [2, 4], [1, -1]),
        ([True, False], None, ["false", "true"], [1, -1]),
        (["Yes", "no"], None, ["no", "Yes"], [1, -1]),
        (["10", "9"], None, ["9", "10"], [1, -1]),
        ([1, 0], 0, [1, 0], [-1, 1]),
        ([1, 0], "0.0", [1, 0], [-1, 1]),
        ([True, False], False, ["true", "false"], [-1, 1]),
        (["a", "b", "c"], "B", ["not b", "b"], [-1, 1, -1]),
        ([1, 2, 3], [2, 3], [1, "2 or 3"], [-1, 1, 1]),
    ],
)
def test_two_classes(labels, positive, classes, targets):
    result = prepare(labelled(labels), FeatureChoices(positive_label=positive), "binary")
    assert (result.encoding.classes, result.targets.tolist()) == (classes, targets)


def test_many_classes_keep_their_numbers_in_a_subset_of_rows():
    result = prepare(labelled(["c", "a", "b"]), FeatureChoices(), "multiclass", np.array([0, 1]))
    assert (result.encoding.classes, result.targets.tolist()) == (["a", "b", "c"], [2, 0])


@pytest.mark.parametrize(
    ("labels", "kind", "positive", "reason"),
    [
        ([1, 1], "binary", None, "only one label, 1,"),
        ([1, 2, 3], "binary", None, r"3 labels \(1, 2, 3\)"),
        ([1, 2], "binary", 5, "no label 5. Its labels are 1, 2"),
        ([1, 2], "binary", [1, 2], "covers every label"),
        ([1, 2], "real", 1, "only to logistic"),
        ([1, 2.5, 3], "multiclass", None, "fractions"),
        (list(range(1001)), "multiclass", None, "1,001 different values"),
        (["a", "b"], "real", None, "holds text"),
        ([1, 1e200], "real", None, "too large"),
        ([1, -2], "count", None, "1 negative value"),
        ([0, 0], "count", None, "zero in every row"),
    ],
)
def test_a_target_outside_the_domain_is_refused(labels, kind, positive, reason):
    with pytest.raises(InvalidInput, match=reason):
        prepare(labelled(labels), FeatureChoices(positive_label=positive), kind)


@given(st.lists(st.integers(5, 30), min_size=2, max_size=4), st.integers(2, 5), st.integers(0, 99))
def test_folds_partition_the_usable_rows_and_keep_class_shares(sizes, count, seed):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    table, choices = labelled([*labels.tolist(), None]), FeatureChoices(missing="drop")
    folds = [Fold(index=index, count=count, seed=seed) for index in range(count)]
    parts = [split_rows(table, choices, "multiclass", fold) for fold in folds]
    splits = [(part.training.rows, part.held_out.rows) for part in parts]
    usable = list(range(len(labels)))
    assert sorted(row for _, test in splits for row in test) == usable
    for train, test in splits:
        assert sorted([*train, *test]) == usable
        assert np.abs(np.bincount(labels[test]) - np.array(sizes) / count).max() < 1


def test_the_seed_decides_the_split():
    table = labelled(list(range(50)))
    first, again, other = (
        split_rows(table, FeatureChoices(), "real", Fold(index=0, count=5, seed=seed))[
            1
        ].rows.tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_class_too_small_to_split_is_refused():
    with pytest.raises(InvalidInput, match="Class 'b' has 2 rows, too few for 3 folds"):
        split_rows(labelled(list("aaaabb")), FeatureChoices(), "binary", Fold(index=0, count=3))
