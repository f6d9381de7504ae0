"""Writes the program's input files."""

import csv
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from les.dataset import write_sparse
from les.estimators._columns import Columns, Positions
from les.estimators._groups import Groups
from les.estimators._response import Floats, Response

_BLOCK_ENTRIES = 1 << 20
_WIDEST_PADDED = 64


@dataclass(frozen=True)
class Data:
    """Checked, and with one column of `x` for each term."""

    x: Any
    columns: Columns
    groups: Groups
    response: Response
    weights: Floats | None
    subjects: pd.Series | None = None


def write_data(path: Path, data: Data) -> None:
    """In the layout of `les import`, which declares the roles, so no name goes on the command line."""
    columns, response = data.columns, data.response
    names = columns.term_names.copy()
    for j in (*columns.covariates, *columns.offset):
        names[j] = names[j] if names[j].strip() else f"(term {j})"  # a role without a name would be ignored
    taken = set(map(str.casefold, np.delete(names, columns.offset).tolist()))

    def write_variable(dataset: str, values: Any, name: str) -> None:
        # The program knows a variable by its name, in any letter case.
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        file.create_dataset(dataset, data=values).attrs["name"] = name

    with h5py.File(path, "w") as file:
        # A program that knows no subjects refuses version 3, where it would ignore them.
        file.attrs.update(kind="data", format_version=2 if data.subjects is None else 3)
        if len(columns.offset):
            (offsets,), (name,) = _dense_terms(data.x, columns.offset), names[columns.offset]
            if np.isnan(offsets).any():  # the program would drop those rows
                raise ValueError(f"the offset {name!r} is NaN in row {np.isnan(offsets).argmax()}")
            write_variable("offset", offsets, name)
        write_variable("y", response.y, "y")
        if response.events is not None:
            write_variable("event", response.events, "event")
        if data.weights is not None:
            write_variable("weights", data.weights, "sample_weight")
        if data.subjects is not None:
            write_variable("subject", pd.factorize(data.subjects)[0], "subject")
        if len(columns.covariates):
            _write_texts(file, "covariates/names", names[columns.covariates])
            file["covariates/values"] = _dense_terms(data.x, columns.covariates)
        _write_texts(file, "feature_names", names[columns.features])
        _write_texts(file, "membership/names", data.groups.names)
        file["membership"].update(indptr=data.groups.members.indptr, indices=data.groups.members.indices)

        is_whole = len(columns.features) == len(names)
        if sparse.issparse(data.x):
            write_sparse(file, data.x if is_whole else data.x[:, columns.features])
        else:
            _write_dense(file, data.x, None if is_whole else columns.features)


def _write_texts(file: h5py.File, name: str, texts: Any) -> None:
    """Strings of one length are far faster to write, but a long one would pad all the others."""
    encoded = list(map(str.encode, texts))
    width = max(map(len, encoded)) + 1
    file[name] = np.array(encoded, h5py.string_dtype(length=width if width <= _WIDEST_PADDED else None))


def _dense_terms(x: Any, terms: Positions) -> Floats:
    """One row a term."""
    part = x[:, terms]
    return np.asarray(part.toarray() if sparse.issparse(part) else part, float).T


def _write_dense(file: h5py.File, x: NDArray[Any], features: Positions | None) -> None:
    """As it lies in memory, since the program transposes faster; in blocks, so that X is never held twice."""
    n, p = len(x), x.shape[1] if features is None else len(features)
    by_feature = abs(x.strides[0]) < abs(x.strides[1])
    lines, length = (p, n) if by_feature else (n, p)
    stored = file.create_dataset("X", (lines, length), "i1" if x.dtype.kind == "b" else x.dtype)
    stored.attrs["layout"] = "features_by_samples" if by_feature else "samples_by_features"
    step = max(1, _BLOCK_ENTRIES // length)
    for first in range(0, lines, step):
        some = slice(first, first + step)
        if by_feature:
            block = x.T[some if features is None else features[some]]
        else:
            block = x[some] if features is None else x[some].take(features, axis=1)
        stored[some] = np.ascontiguousarray(block, stored.dtype)


def write_folds(path: Path, splits: Iterable[tuple[Any, Any]], rows: int) -> None:
    """The program takes one fold id a row, so the test sets must share out the rows."""
    refusal = ValueError(
        "cv must test each row exactly once, and train on all the others, as KFold does; for one split, use "
        "holdout_fraction"
    )
    every_row, folds = np.arange(rows), np.full(rows, -1)
    for fold, (train, test) in enumerate(splits):
        if not np.array_equal(np.sort(np.concatenate([train, test])), every_row) or (folds[test] >= 0).any():
            raise refusal
        folds[test] = fold
    if (folds < 0).any():
        raise refusal
    np.savetxt(path, folds, "%d", header="fold", comments="")


def write_group_weights(path: Path, weights: Any, groups: Groups) -> Path | None:
    """Returns the file, or None if it would have no weight."""
    if not isinstance(weights, Mapping | pd.Series):
        raise ValueError(
            f"group_weights must map groups' labels to weights, not be a {type(weights).__name__}"
        )
    name_of = dict(zip(groups.labels, groups.names, strict=True))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(["group", "weight"])
        for label, weight in weights.items():
            if label in name_of:
                writer.writerow([name_of[label], float(weight)])
            elif label not in groups.unmeasured:
                raise ValueError(f"group_weights names {label!r}, which is no group of penalised columns")
    return path if any(label in name_of for label in dict(weights)) else None
