"""The argument `groups`, in any of its forms, as one table of members."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable, is_integer_dtype, is_list_like
from scipy import sparse

from les._arguments import skip_unmeasured, warn_of_ignored_index
from les.estimators._columns import Columns, Positions, as_items


@dataclass(frozen=True)
class Groups:
    #: As the user gave them.
    labels: pd.Index
    #: One row a group, one column a feature. No row is empty, so the result has the same rows.
    members: sparse.csr_matrix
    #: The labels of the sets of which X has no member.
    unmeasured: list[Any]

    @property
    def names(self) -> list[str]:
        """Without the outer blanks that the program drops from a file of weights."""
        return [str(label).strip("\ufeff\u200b").strip() for label in self.labels.tolist()]


def make_groups(given: Any, columns: Columns) -> Groups:
    """A column in no group forms its own. The covariates and the offset are in none."""
    labels, group_of, column_of = _memberships(given, columns)
    unmeasured = [labels[k] for k in np.flatnonzero(np.bincount(group_of, minlength=len(labels)) == 0)]
    alone = np.flatnonzero(np.bincount(column_of, minlength=len(columns.names)) == 0)
    group_of = np.concatenate([group_of, len(labels) + np.arange(len(alone))])
    taken = set(map(str, labels))
    labels += [
        f"{name} (alone)" if name in taken else name for name in (columns.names[j] for j in alone.tolist())
    ]

    origins = columns.origins[columns.features]
    by_column = _incidence(group_of, np.concatenate([column_of, alone]), len(labels), len(columns.names))
    members = by_column @ _incidence(origins, np.arange(len(origins)), len(columns.names), len(origins))
    kept = np.flatnonzero(np.diff(members.indptr))
    index = pd.Index([labels[k] for k in kept.tolist()], name="group", tupleize_cols=False)
    return Groups(index, members[kept], unmeasured)


def _incidence(rows: Positions, columns: Positions, height: int, width: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), (height, width))


def _memberships(given: Any, columns: Columns) -> tuple[list[Any], Positions, Positions]:
    """The labels, and for each membership its group and its column."""
    if given is None:
        return [], np.empty(0, np.intp), np.empty(0, np.intp)
    if not is_list_like(given, allow_sets=False) or isinstance(given, pd.DataFrame):
        raise ValueError(
            "groups must be a label for each column, lists of columns, or a mapping, not "
            + type(given).__name__
        )
    if isinstance(given, np.ndarray):
        given = (given[:, 0] if given.shape == (len(columns.names), 1) else given).tolist()
    is_keyed = isinstance(given, Mapping | pd.Series)
    values = list(given.values() if isinstance(given, Mapping) else given)
    keys = list(given.keys() if is_keyed else range(len(values)))
    if any(map(is_list_like, values)):
        sets = [as_items(members) for members in values]
        absent = skip_unmeasured(filter(is_hashable, chain.from_iterable(sets)), columns.names)
        measured = ([item for item in own if not (isinstance(item, str) and item in absent)] for own in sets)
        lists = [columns.find(members, "groups") for members in measured]
        if all(len(members) > 2 and members.max() <= 1 for members in lists):
            raise ValueError(
                "groups holds flags of 0 and 1; list each group's columns, as np.flatnonzero does"
            )
        return keys, np.repeat(np.arange(len(lists)), list(map(len, lists))), np.concatenate(lists)

    if is_keyed and not (isinstance(given, pd.Series) and is_integer_dtype(given.index)):
        absent = skip_unmeasured(keys, columns.names)
        is_measured = np.array([key not in absent for key in keys], bool)
        labelled = np.full(len(keys), -1)
        labelled[is_measured] = columns.find(list(compress(keys, is_measured)), "groups")
    elif len(values) == len(columns.names):
        warn_of_ignored_index(given, columns.numbers)
        labelled = np.arange(len(values))
    else:
        raise ValueError(f"groups has {len(values)} labels, but X has {len(columns.names)} columns")
    codes, labels = pd.factorize(np.fromiter(values, object, len(values)))
    plain = [label.item() if isinstance(label, np.generic) else label for label in labels]
    is_member = (codes >= 0) & (labelled >= 0)
    return plain, codes[is_member], labelled[is_member]
