"""The columns of X: their names, their roles, and the indicators that stand for the categorical ones."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Positions = NDArray[np.intp]


def is_plain_frame(x: Any) -> bool:
    """Whether x is a data frame of numpy's own numbers."""
    return isinstance(x, pd.DataFrame) and all(
        isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in set(x.dtypes)
    )


def find_levels(x: Any) -> dict[int, pd.Index]:
    """The levels of each categorical column of a data frame, by its position."""
    if not isinstance(x, pd.DataFrame):
        return {}
    levels = {}
    for j, kind in enumerate(x.dtypes):
        if kind.kind != "O":
            continue
        if isinstance(kind, pd.CategoricalDtype):
            levels[j] = kind.categories
        elif pd.api.types.infer_dtype(x.iloc[:, j]) == "string":
            raise ValueError(
                f"X's column {x.columns[j]!r} holds text; drop it, or use astype('category') for a factor"
            )
    return levels


def _origins(count: int, levels: dict[int, pd.Index]) -> Positions:
    widths = np.ones(count, int)
    widths[list(levels)] = [max(len(own) - 1, 0) for own in levels.values()]
    return np.repeat(np.arange(count), widths)


def code_levels(frame: pd.DataFrame, levels: dict[int, pd.Index]) -> NDArray[np.float64]:
    """The frame as numbers, with an indicator for each level but the first."""
    origins = _origins(frame.shape[1], levels)
    coded = np.empty((len(frame), len(origins)), order="F")
    is_plain = ~np.isin(origins, list(levels))
    coded[:, is_plain] = frame.iloc[:, origins[is_plain]].to_numpy(float, na_value=np.nan)
    for j, own in levels.items():
        column = frame.iloc[:, j].astype(object)
        codes = own.astype(object).get_indexer(column)[:, None]
        if len(unseen := column[(codes[:, 0] < 0) & column.notna()]):
            raise ValueError(f"X's column {column.name!r} has the new level {unseen.iloc[0]!r}")
        coded[:, origins == j] = np.where(codes < 0, np.nan, codes == np.arange(1, len(own)))
    return coded


class Columns:
    """A term is a column of the coded X, with one coefficient: a feature, a covariate or the offset."""

    def __init__(self, names: list[str], levels: dict[int, pd.Index], covariates: Any, offset: Any) -> None:
        self.names = names
        self.levels = levels
        #: The column that each term comes from.
        self.origins = _origins(len(names), levels)
        self.term_names = np.array(names, object)[self.origins]
        for j, own in levels.items():
            self.term_names[self.origins == j] = [f"{names[j]}={level}" for level in own[1:]]
        self._position_of = {name: j for j, name in enumerate(names)}

        is_covariate = np.isin(self.origins, self.find(covariates, "covariates"))
        offset_columns = self.find(offset, "offset")
        is_offset = np.isin(self.origins, offset_columns)
        if len(offset_columns) > 1 or levels.keys() & set(offset_columns):
            raise ValueError("offset must name one numeric column of X")
        if (is_covariate & is_offset).any():
            raise ValueError(f"{names[offset_columns[0]]!r} is both the offset and one of the covariates")
        self.covariates = np.flatnonzero(is_covariate)
        self.offset = np.flatnonzero(is_offset)
        self.features = np.flatnonzero(~is_covariate & ~is_offset)
        if len(self.features) == 0:
            raise ValueError("X has no column left to select among, beside the covariates and the offset")

    def find(self, given: Any, argument: str) -> Positions:
        """The columns that are given by name or by position: none, one or several."""
        items: Iterable[Any] = given if pd.api.types.is_list_like(given) else [given] * (given is not None)
        return np.array([self._find_one(item, argument) for item in items], np.intp)

    def _find_one(self, item: Any, argument: str) -> int:
        count = len(self.names)
        if isinstance(item, str) and item in self._position_of:
            return self._position_of[item]
        if isinstance(item, int | np.integer) and not isinstance(item, bool) and -count <= int(item) < count:
            return int(item) % count
        shown = item.item() if isinstance(item, np.generic) else item
        raise ValueError(
            f"{argument} holds {shown!r}, which is neither the name nor the position of one of the {count} "
            "columns of X"
        )
