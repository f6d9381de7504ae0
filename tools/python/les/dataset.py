"""Writes the HDF5 datasets that `les` reads."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from les._arguments import numbers_of_columns, read_subjects, skip_unmeasured, unmasked, warn_of_ignored_index
from les._files import PathLike, replacing
from les._tables import gene_names, in_order_of_genes, is_anndata, unpacked

_BLOCK_ENTRIES = 1 << 22


def write_dataset(
    path: PathLike,
    x: Any,
    y: ArrayLike | str = "y",
    groups: ArrayLike | Mapping[str, Any] | None = None,
    *,
    event: ArrayLike | str | None = None,
    offset: ArrayLike | str | None = None,
    subject: Any = None,
    feature_names: Iterable[str] | None = None,
    sample_names: Iterable[str] | None = None,
) -> None:
    """Writes a dataset in the layout that `les` reads fastest.

    `x` has one row a sample. float32 and 8-bit integers keep their size. A data frame gives the names, and
    each of its categorical columns becomes a group of indicators, COLUMN=LEVEL, without the first level.
    A scipy sparse matrix stays sparse. An AnnData gives its X and its names, and `obs` serves as the frame.

    `y` holds one value a row, or names a column of the data frame. So do `event`, `offset` and `subject`,
    which are stored under those names, for `--event event`, `--offset offset` and `--subject subject`.

    `groups` holds one label for each column of `x` but those four, or maps column names to labels. A
    column with no label is a group of its own.
    """
    groups, obs = in_order_of_genes(groups, x), None
    if is_anndata(x):
        obs = getattr(x, "obs", None)  # `raw` has none
        feature_names = gene_names(x) if feature_names is None else feature_names
        sample_names = x.obs_names if sample_names is None else sample_names
    x = unpacked(x)
    frame = x if isinstance(x, pd.DataFrame) else None
    annotations = obs if frame is None else frame
    given = {"y": y, "event": event, "offset": offset, "subject": subject}
    roles = {role: _column(annotations, item, role) for role, item in given.items() if item is not None}
    if frame is not None:
        frame = frame.drop(columns=[item for item in given.values() if isinstance(item, str)])

    values: Any = frame if frame is not None else x if _is_sparse(x) else np.asarray(unmasked(x))
    if values.ndim != 2:
        raise ValueError(f"x must have two dimensions, not the shape {values.shape}")
    n, p = values.shape
    if frame is not None:
        feature_names = frame.columns if feature_names is None else feature_names
        if sample_names is None and not isinstance(frame.index, pd.RangeIndex):
            sample_names = frame.index
    names = None if feature_names is None else _texts(feature_names, p, "feature_names", "columns")
    warn_of_ignored_index(groups, numbers_of_columns(values))
    labels = None if groups is None else _labels(groups, names, p)
    if frame is not None and names is not None:
        values, names, labels = _code_frame(frame, names, labels)
    if values.dtype.kind not in "biuf":
        raise ValueError(f"x must hold real numbers, not {values.dtype}")
    if names is not None and len(set(names)) < len(names):
        raise ValueError(f"the feature name {Counter(names).most_common(1)[0][0]!r} occurs more than once")
    if taken := (roles.keys() - {"y"}) & set(names or ()):
        raise ValueError(f"a feature is called {min(taken)!r}, which that argument is stored as; rename it")

    with replacing(path) as partial, h5py.File(partial, "w") as file:
        for role, column in roles.items():
            file[role] = (
                _subject_labels(column, n) if role == "subject" else _numbers_or_labels(column, n, role)
            )
        samples = None if sample_names is None else _texts(sample_names, n, "sample_names", "rows")
        for name, texts in (("groups", labels), ("feature_names", names), ("sample_names", samples)):
            if texts is not None:
                file.create_dataset(name, data=texts, dtype=h5py.string_dtype())
        (write_sparse if _is_sparse(values) else _write_by_feature)(file, values)


def _is_sparse(x: object) -> bool:
    """Without importing scipy, which the package does not need otherwise."""
    return hasattr(x, "tocsc")


def _column(frame: pd.DataFrame | None, item: Any, role: str) -> Any:
    if isinstance(item, str):
        if frame is None or item not in frame:
            raise ValueError(
                f"x has no column {item!r}; pass {role} as an array, or name a column of a data frame"
            )
        return frame[item]
    if isinstance(item, pd.Series) and frame is not None and not item.index.equals(frame.index):
        raise ValueError(f"{role} and x have different indexes; align them, or pass {role}.to_numpy()")
    return item


def _texts(items: Iterable[Any], count: int, what: str, unit: str) -> list[str]:
    texts = [item.decode() if isinstance(item, bytes) else str(item) for item in items]
    if len(texts) != count:
        raise ValueError(f"{what} has {len(texts)} entries, but x has {count} {unit}")
    return texts


def _labels(groups: Any, names: list[str] | None, p: int) -> list[str]:
    if isinstance(groups, pd.Series) and not pd.api.types.is_integer_dtype(groups.index):
        if not groups.index.is_unique:
            raise ValueError("groups names a column twice; give overlapping groups to les with --groups")
        groups = groups.to_dict()
    if isinstance(groups, Mapping):
        if names is None:
            raise ValueError("groups is a mapping, so the columns need names: pass feature_names")
        by_name = {str(name): label for name, label in groups.items()}
        skip_unmeasured(by_name, names)
        groups = [by_name.get(name) for name in names]
    labels = _texts(groups, p, "groups", "columns")
    taken = set(labels)
    for j in np.flatnonzero(pd.isna(pd.Series(groups, dtype=object))):
        label = names[j] if names else f"column {j + 1}"
        labels[j] = f"{label} (alone)" if label in taken else label
    return labels


def _code_frame(
    frame: pd.DataFrame, names: list[str], labels: list[str] | None
) -> tuple[NDArray[Any], list[str], list[str] | None]:
    """The frame as numbers, with the names and groups of the coded columns."""
    if all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in set(frame.dtypes)):
        return frame.to_numpy(), names, labels
    columns: list[tuple[NDArray[Any], str, str]] = []
    for (_, column), name, label in zip(frame.items(), names, labels or names, strict=True):
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.remove_unused_categories()
            codes = column.cat.codes.to_numpy()
            for code, level in list(enumerate(column.cat.categories))[1:]:
                columns.append((np.where(codes < 0, np.nan, codes == code), f"{name}={level}", label))
        elif pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column):
            columns.append((column.to_numpy(float, na_value=np.nan), name, label))
        else:
            raise ValueError(
                f"column {name!r} is not numeric; drop it, or use astype('category') for a factor"
            )
    if not columns:
        raise ValueError("x has no column that varies")
    values, coded_names, coded_labels = zip(*columns, strict=True)
    return np.array(values).T, list(coded_names), list(coded_labels)


def _numbers_or_labels(column: Any, n: int, role: str) -> NDArray[Any]:
    values = np.asarray(unmasked(column))
    if values.shape not in ((n,), (n, 1)):
        raise ValueError(f"{role} has the shape {values.shape}, but x has {n} rows")
    series = pd.Series(values.ravel()).convert_dtypes()
    if pd.api.types.is_numeric_dtype(series):
        return series.to_numpy(float, na_value=np.nan)
    return np.array(["" if pd.isna(label) else str(label) for label in series], h5py.string_dtype())


def _subject_labels(column: Any, n: int) -> NDArray[Any]:
    """As text and not numbered, so that the program can tell when a holdout file has the same subjects."""
    labels = read_subjects(column, n)
    return np.array(_texts(np.where(labels.isna(), "", labels), n, "subject", "rows"), h5py.string_dtype())


def _write_by_feature(file: h5py.File, values: NDArray[Any]) -> None:
    """Transposes a block at a time, so that X is never held twice."""
    n, p = values.shape
    kind = np.dtype("i1") if values.dtype.kind == "b" else values.dtype
    stored = file.create_dataset("X", (p, n), kind)
    stored.attrs["layout"] = "features_by_samples"
    width = max(1, _BLOCK_ENTRIES // max(n, 1))
    for first in range(0, p, width):
        stored[first : first + width] = np.ascontiguousarray(values[:, first : first + width].T, kind)


def write_sparse(file: h5py.File, values: Any) -> None:
    """By feature, so that each rank reads only its own part."""
    matrix = values.tocsc()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    stored = file.create_group("X")
    stored.attrs.update({"shape": matrix.shape, "encoding-type": "csc_matrix"})
    entries = matrix.data.astype("i1") if matrix.dtype.kind == "b" else matrix.data
    stored.update(data=entries, indices=matrix.indices, indptr=matrix.indptr)
