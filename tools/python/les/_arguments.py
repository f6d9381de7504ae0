"""Traps in what callers pass, which the datasets and the estimators have in common."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from les._tables import unpacked
from les.program.messages import warn


def unmasked(values: Any) -> Any:
    """With NaN for the masked entries, which numpy and scikit-learn would take at their hidden values."""
    if np.ma.isMaskedArray(values) and values.dtype.kind in "biuf" and np.ma.is_masked(values):
        return np.ma.filled(values.astype(np.result_type(values.dtype, np.float32)), np.nan)
    return values


def read_subjects(subject: Any, rows: int) -> pd.Series:
    """One label of any kind for each row, of which some may be missing or blank: those are NaN or None."""
    subject = unpacked(subject)
    if not pd.api.types.is_list_like(subject, allow_sets=False) or isinstance(subject, Mapping):
        raise ValueError(f"subject must hold a label for each row, not be {type(subject).__name__}")
    if getattr(subject, "ndim", 1) != 1:
        if subject.shape[1:] != (1,):
            raise ValueError(f"subject has the shape {subject.shape}; give one label for each row")
        subject = subject.iloc[:, 0] if isinstance(subject, pd.DataFrame) else subject[:, 0]
    # As objects, since a double would merge long ids. A masked entry becomes None.
    labels = pd.Series(subject.tolist() if isinstance(subject, np.ndarray) else list(subject), dtype=object)
    if len(labels) != rows:
        raise ValueError(f"subject has {len(labels)} labels, but the data has {rows} rows")
    return labels.mask([isinstance(label, str) and not label.strip() for label in labels])


def numbers_of_columns(x: Any) -> pd.Index:
    """The labels of a frame's columns where they are integers; else the positions."""
    is_numbered = isinstance(x, pd.DataFrame) and x.columns.inferred_type == "integer"
    return x.columns if is_numbered else pd.RangeIndex(x.shape[1])


def skip_unmeasured(named: Iterable[Any], columns: Iterable[str]) -> set[str]:
    """The names in `groups` that are no column's. Gene sets often hold genes that were not measured."""
    members, known = dict.fromkeys(named), set(columns)
    absent = [str(item) for item in members if isinstance(item, str) and item not in known]
    shown = ", ".join(map(repr, absent[:5])) + (f" and {len(absent) - 5} more" if len(absent) > 5 else "")
    if absent and len(absent) == len(members):
        raise ValueError(f"groups names no column of the data, only {shown}; use the columns' own names")
    if absent:
        warn(f"skipped what groups names and the data lacks: {shown}")
    return set(absent)


def warn_of_ignored_index(groups: Any, numbers: pd.Index) -> None:
    """A series with an index of integers counts by its order, though the index may mean the columns."""
    if not isinstance(groups, pd.Series) or not pd.api.types.is_integer_dtype(groups.index):
        return
    if len(groups) == len(numbers) and not groups.index.equals(numbers) and groups.index.isin(numbers).all():
        warn(
            "groups is taken in its own order, though its index lists the columns in another; reorder it, or "
            "pass groups.to_numpy() if this is meant"
        )
