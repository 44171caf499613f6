"""What the labels of a column show: blanks, twins, and numbers that one word has made text."""

from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from .._base.labels import twins
from .._base.messages import alike, show, some, spelled
from .._base.notes import Note
from .._readings.columns import TO_NUMBERS, marks_gap

# Distinct numbers beyond which text is a quantity: if its only words mark gaps, and in any case.
_MANY_BESIDE_GAPS, _MANY = 10, 20
_MOSTLY = 0.8  # of the labels, which must be numbers unless the others mark gaps
_LOOKED_AT = 5000  # labels


def twins_note(name: Hashable, values: pd.Series) -> Note | None:
    """Of labels in any role that differ only in padding, letter case or type."""
    listed = values.dtype == object and not values.map(pd.api.types.is_hashable).all()
    if values.dtype.kind in "biufmM" or listed or not (groups := twins(values.dropna().unique())):
        return None
    return Note.of("similar_labels", name=name, count=len(groups), labels=alike(groups))


def category_notes(name: Hashable, values: pd.Series) -> Iterator[Note]:
    """Of a column whose values count as categories. They are indexed by id."""
    if values.dtype.kind in "biufmM":
        return
    if note := twins_note(name, values):
        yield note
    labels = values.dropna().unique().tolist()
    # R's read.csv, SPSS and Stata leave a missing label blank.
    if blanks := [label for label in labels if not str(label).strip()]:
        yield Note.of("blank_label", name=name, ids=values.index[values.isin(blanks)])
    numbers, words = _numbers_and_words([label for label in labels if label not in blanks])
    # Someone who made categories chose a word such as "unknown", but hardly a dot.
    chosen = isinstance(values.dtype, pd.CategoricalDtype) and words.str.contains(r"\w\w").any()
    if len(numbers) > 1 and len(words) and marks_gap(words).all() and not chosen:
        holders = values.index[values.astype(str).isin(words)]
        yield Note.of("gap_as_category", name=name, words=words, ids=holders)


def check_not_numbers(categories: list[Any], name: Hashable) -> None:
    """One stray word turns a numeric column into text, which would pass as many categories."""
    numbers, words = _numbers_and_words(categories)
    only_gaps = len(words) > 0 and marks_gap(words).all()
    mostly = len(numbers) > _MOSTLY * (len(numbers) + len(words))
    if (only_gaps and len(numbers) > _MANY_BESIDE_GAPS) or (mostly and len(numbers) > _MANY):
        stray = f", besides {some(words)}" if len(words) else ""
        commas = ", once its decimal commas are points" if numbers.str.contains(",").any() else ""
        to_category = spelled(".astype('category')")
        raise ValueError(
            f"Covariate {show(name)} is text but holds numbers, in {len(categories):,} categories "
            f"({some(numbers, 3)}{stray}). Convert it with {spelled(TO_NUMBERS)}{commas}, which "
            f"makes any word a gap; if the numbers are labels, use {to_category}; if it is an id, "
            "remove it from the covariates."
        )


def _numbers_and_words(categories: list[Any]) -> tuple[pd.Series, pd.Series]:
    labels = pd.Series(list(map(str, categories[:_LOOKED_AT])), dtype=object)
    numeric = pd.to_numeric(labels.str.replace(",", "."), errors="coerce").notna()
    return labels[numeric], labels[~numeric]
