"""Lets scikit-learn's SelectFromModel keep exactly the columns that a model uses.

It offers an estimator no way to say which those are. It reads `coef_` as one entry for each column of X,
which a categorical column's indicators are not, and it keeps what is above the mean, unless `penalty` is
"l1". Both attributes have their own meaning for every other reader, so the selectors get their own answers.
"""

import sys
from typing import Any

import numpy as np

from les.estimators._columns import Columns
from les.estimators._response import Floats

# SelectFromModel's threshold for a sparse model. A column in large units can have a smaller coefficient.
_LEAST_KEPT = 1e-5


class AnswersSelectors:
    _columns: Columns

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name not in ("coef_", "penalty"):
            return value
        if not sys._getframe(1).f_globals.get("__name__", "").startswith("sklearn.feature_selection._"):
            return value
        return "l1" if name == "penalty" else _importances(value.ravel(), self._columns)


def _importances(coef: Floats, columns: Columns) -> Floats:
    """For each column of X, the size of its largest coefficient."""
    sizes = np.zeros(len(columns.names))
    np.maximum.at(sizes, columns.origins, np.abs(coef))
    return np.where(sizes > 0, np.maximum(sizes, _LEAST_KEPT), 0)
