"""From a column of labels to the numbers that a loss takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices, GivenLabel, TargetKind
from fitting.tables import Column, Floats, Indices, Label, TextColumn
from fitting.tables.columns import MISSING, as_text, plain_number
from fitting.tables.text import counted, listing, quote, value_key

MOST_CLASSES = 1000
LARGEST_VALUE = 1e150
"""Beyond this, a sum of squares overflows."""


@dataclass(frozen=True)
class Classes:
    names: list[Label]
    """For two classes, the negative one first."""
    positive: list[Label] | None = None
    """The labels that make up the positive class, when there are more labels than classes."""

    def of(self, column: Column) -> Indices:
        """Each row's class, or MISSING where its label is empty or unknown."""
        text = as_text(column)
        if self.positive is None:
            return text.recode(match(text.categories, self.names))
        positive = match(self.positive, text.categories)
        return text.recode(np.isin(np.arange(len(text.categories)), positive).astype(np.int32))


def match(
    values: Sequence[GivenLabel], known: Sequence[GivenLabel], exact: bool = False
) -> Indices:
    """Where each value is in `known`, as written or else nearly so; MISSING where it is not."""
    places = {str(label): at for at, label in enumerate(known)}
    found = np.array([places.get(str(value), MISSING) for value in values], dtype=np.int32)
    if not exact and (found == MISSING).any():
        loose = {label_key(label): at for at, label in enumerate(known)}
        for at in np.flatnonzero(found == MISSING).tolist():
            found[at] = loose.get(label_key(values[at]), MISSING)
    return found


def find_classes(
    name: str, column: Column, kind: TargetKind, choices: FeatureChoices
) -> Classes | None:
    """The classes of a target with no missing cell. Refuses one outside the loss's domain."""
    if choices.positive_label is not None and kind != "binary":
        raise InvalidInput(
            "positive_label applies only to logistic problems; remove it.", field="positive_label"
        )
    if kind in ("real", "count"):
        _check_numbers(name, column, kind)
        return None
    labels = _distinct_labels(name, column)
    if kind == "multiclass":
        return _many_classes(name, labels)
    if choices.positive_label is not None:
        given = choices.positive_label
        return _chosen_classes(name, labels, given if isinstance(given, list) else [given])
    if len(labels) > 2:
        raise _refusal(
            name,
            f"has {len(labels):,} labels ({listing(labels)}), and logistic needs two. Use "
            "multinomial or least_squares, or set positive_label to tell some from the rest.",
        )
    return Classes(labels)


def encode_target(column: Column, classes: Classes | None, kind: TargetKind) -> Floats:
    if classes is None:
        return np.array(column, dtype=np.float64)
    codes = classes.of(column).astype(np.float64)
    return 2 * codes - 1 if kind == "binary" else codes


def label_key(label: GivenLabel, is_number: bool = True) -> Label:
    """Equal for labels that are spelled nearly alike, or that are the same number."""
    key = value_key(str(label))
    try:
        return float(key) if is_number and np.isfinite(float(key)) else key
    except ValueError:
        return key


def _distinct_labels(name: str, column: Column) -> list[Label]:
    values = column.categories if isinstance(column, TextColumn) else np.unique(column)
    if len(values) > MOST_CLASSES:
        raise _refusal(
            name,
            f"has {len(values):,} different values, and a classifier takes at most "
            f"{MOST_CLASSES:,}. For a quantity, use least_squares.",
        )
    labels: list[Label]
    if isinstance(column, TextColumn):
        labels = _in_order(list(column.tally()))
    elif np.isinf(column).any():
        raise _refusal(name, "holds an infinite value.")
    else:
        labels = [plain_number(value) for value in np.asarray(values)]
    if len(labels) < 2:
        raise _refusal(
            name, f"has only one label, {listing(labels)}, and a classifier needs at least two."
        )
    return labels


def _in_order(words: list[str]) -> list[Label]:
    """Numbers kept as text sort by value and come first; words sort whatever their case."""
    keys = {word: label_key(word) for word in words}
    return [*sorted(words, key=lambda word: (isinstance(keys[word], str), keys[word], word))]


def _many_classes(name: str, labels: list[Label]) -> Classes:
    if len(labels) > 2 and any(isinstance(label, float) for label in labels):
        raise _refusal(
            name,
            f"has fractions among its values ({listing(labels)}), and multinomial takes words or "
            "whole numbers. For a quantity, use least_squares.",
        )
    return Classes(labels)


def _chosen_classes(name: str, labels: list[Label], wanted: list[GivenLabel]) -> Classes:
    found = match(wanted, labels)
    if (found == MISSING).any():
        raise InvalidInput(
            f"The target {quote(name)} has no label {quote(wanted[int(found.argmin())])}. "
            f"Its labels are {listing(labels)}.",
            field="positive_label",
        )
    chosen = set(found.tolist())
    positive = [label for at, label in enumerate(labels) if at in chosen]
    negative = [label for at, label in enumerate(labels) if at not in chosen]
    if not negative:
        raise InvalidInput(
            "positive_label covers every label; leave at least one for the negative class.",
            field="positive_label",
        )
    if len(labels) == 2:
        return Classes([*negative, *positive])
    merged = positive[0] if len(positive) == 1 else " or ".join(map(str, positive))
    return Classes([negative[0] if len(negative) == 1 else f"not {merged}", merged], positive)


def _check_numbers(name: str, column: Column, kind: TargetKind) -> None:
    if isinstance(column, TextColumn):
        mend = "For classes, use logistic or multinomial."
        if any(text[:1].isdecimal() for text in column.categories[:3]):
            mend = f"If it holds numbers, upload the data with it in number_columns. {mend}"
        raise _refusal(
            name,
            f"holds text ({listing(column.categories)}), and this problem needs numbers. {mend}",
        )
    if (largest := np.abs(column).max()) >= LARGEST_VALUE:
        raise _refusal(name, f"reaches {largest:.3g}, too large to compute with. Scale it down.")
    if kind == "count" and (negative := int((column < 0).sum())):
        raise _refusal(
            name,
            f"has {counted(negative, 'negative value')}, down to {column.min():g}, and poisson "
            "needs counts of zero or more. Use least_squares or huber.",
        )
    if kind == "count" and not column.any():
        raise _refusal(name, "is zero in every row, and poisson needs a positive count.")


def _refusal(name: str, reason: str) -> InvalidInput:
    return InvalidInput(f"The target {quote(name)} {reason}", field="target")
