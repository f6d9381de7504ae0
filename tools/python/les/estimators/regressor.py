"""Continuous responses and counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from les.estimators._response import Floats
from les.estimators._tuned import TunedModel


@dataclass(eq=False, repr=False, kw_only=True)
class LESRegressor(RegressorMixin, TunedModel):
    """Linear or Poisson regression that selects groups of columns, and columns within them. It tunes itself.

    Parameters
    ----------
    groups : a label for each column, lists of columns, or a mapping; lists may overlap
    family : "gaussian" or "poisson"
    covariates, offset : columns of X, by name or position, that are always in the model
    cv : a number of folds, a splitter, or (train, test) pairs; by default 10 folds
    ranks, launcher, temp_dir : how many MPI ranks, what starts them, and where their files go

    The others are the options of `les fit`, where None is the program's default. docs/python.md has them all.

    Attributes
    ----------
    coef_, intercept_, coef_names_ : the chosen model, in the data's units
    selected_groups_, selected_features_ : the labels and names of what it uses
    lambda_, alpha_ : where it lies on the path
    result_ : les.Fit, the whole path and its tuning
    """

    family: str = "gaussian"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family == "poisson"
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, subject: Any = None) -> "LESRegressor":
        """X is an array, a data frame, an AnnData or a sparse matrix.

        `subject` holds a label for each row. Rows with one label stay together in folds and holdout sets.
        """
        if self.family not in ("gaussian", "poisson"):
            raise ValueError(
                f"family must be 'gaussian' or 'poisson', not {self.family!r}; LESClassifier and LESCox fit "
                "the others"
            )
        self._fit(self._training_data(X, y, sample_weight, subject, self.family))
        return self

    def predict(self, X: Any) -> Floats:
        """The mean response or count."""
        eta = self.linear_predictor(X)
        return np.exp(eta) if self._is_poisson() else eta

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R squared; for counts the share of the deviance that is explained, as in PoissonRegressor."""
        check_is_fitted(self)
        if not self._is_poisson():
            return float(super().score(X, y, sample_weight))
        return float(d2_tweedie_score(y, self.predict(X), sample_weight=sample_weight, power=1))

    def _is_poisson(self) -> bool:
        return self.result_.info["family"] == "poisson"
