"""The columns of X: their names, their roles, and the indicators that stand for the categorical ones."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from les.program.messages import warn

Positions = NDArray[np.intp]


def as_items(given: Any) -> list[Any]:
    """Of an argument that is None, one item or several."""
    return list(given) if pd.api.types.is_list_like(given) else [given] * (given is not None)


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
    for j, kind in enumerate(x.dtypes.tolist()):
        if kind.kind in "mM":
            raise ValueError(f"X's column {x.columns[j]!r} holds times; drop it, or make it a number of days")
        if kind.kind != "O":
            continue
        if isinstance(kind, pd.CategoricalDtype):
            levels[j] = kind.categories
        elif pd.api.types.infer_dtype(x.iloc[:, j]) == "string":
            raise ValueError(
                f"X's column {x.columns[j]!r} holds text; drop it, or make it categorical for a factor, "
                "as with pandas' astype('category')"
            )
    return levels


def _origins(count: int, levels: dict[int, pd.Index]) -> Positions:
    widths = np.ones(count, int)
    widths[list(levels)] = [max(len(own) - 1, 0) for own in levels.values()]
    return np.repeat(np.arange(count), widths)


def _terms_of(column: int, origins: Positions) -> slice:
    return slice(*np.searchsorted(origins, [column, column + 1]))


def code_levels(frame: pd.DataFrame, levels: dict[int, pd.Index]) -> NDArray[np.float64]:
    """The frame as numbers, with an indicator for each level but the first."""
    origins = _origins(frame.shape[1], levels)
    coded = np.empty((len(frame), len(origins)), order="F")
    is_plain = ~np.isin(origins, list(levels))
    coded[:, is_plain] = frame.iloc[:, origins[is_plain]].to_numpy(float, na_value=np.nan)
    for j, own in levels.items():
        column = pd.Index(frame.iloc[:, j], object)
        codes = own.astype(object).get_indexer(column)[:, None]
        if len(unseen := column[(codes[:, 0] < 0) & column.notna()]):
            raise ValueError(f"X's column {column.name!r} has the new level {unseen[0]!r}")
        coded[:, _terms_of(j, origins)] = np.where(codes < 0, np.nan, codes == np.arange(1, len(own)))
    return coded


class Columns:
    """A term is a column of the coded X, with one coefficient: a feature, a covariate or the offset."""

    def __init__(
        self, names: list[str], numbers: pd.Index, levels: dict[int, pd.Index], covariates: Any, offset: Any
    ) -> None:
        self.names = names
        #: Integers by which the caller may know the columns, and which need not be their positions.
        self.numbers = numbers
        self._has_warned = False
        self.levels = levels
        #: The column that each term comes from.
        self.origins = _origins(len(names), levels)
        self.term_names = np.array(names, object)[self.origins]
        for j, own in levels.items():
            self.term_names[_terms_of(j, self.origins)] = [f"{names[j]}={level}" for level in own[1:]]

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
        return np.array([self._find_one(item, argument) for item in as_items(given)], np.intp)

    @cached_property
    def _position_of(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    def _find_one(self, item: Any, argument: str) -> int:
        count = len(self.names)
        if isinstance(item, str) and item in self._position_of:
            return self._position_of[item]
        if isinstance(item, int | np.integer) and not isinstance(item, bool) and -count <= int(item) < count:
            self._warn_of_number(int(item), argument)
            return int(item) % count
        shown = item.item() if isinstance(item, np.generic) else item
        raise ValueError(
            f"{argument} holds {shown!r}, which is neither the name nor the position of one of the {count} "
            "columns of X"
        )

    def _warn_of_number(self, position: int, argument: str) -> None:
        if not self._has_warned and self.numbers[position] != position and position in self.numbers:
            self._has_warned = True
            warn(
                f"{argument} holds {position}, which is taken as a position, and not as the column of X that "
                "has this label; to go by labels, make them strings"
            )
