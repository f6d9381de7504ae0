"""Stability selection."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from les._tables import is_anndata
from les.estimators._base import Estimator
from les.estimators._inputs import Data
from les.stability import Stability


@dataclass(eq=False, repr=False, kw_only=True)
class StabilitySelector(SelectorMixin, Estimator):
    """Selects the groups that most half-samples keep, with a bound on the expected number of false ones.

    Parameters
    ----------
    groups, covariates, offset, ranks, launcher, temp_dir : as in LESRegressor
    family : "gaussian", "binomial", "poisson" or "cox". By default it is "cox" for a y of two columns,
        "binomial" for one of two values, and otherwise "gaussian"
    select : "groups" or "features": `transform` keeps the columns of the selected groups, or the stable
        features. It always keeps what is not penalised

    The others are the options of `les stability`. docs/python.md has them all.

    Attributes
    ----------
    selected_groups_, selected_features_ : their labels and names
    group_probabilities_, feature_probabilities_ : series of the share of halves that kept each
    result_ : les.Stability, whose `promise` states the bounds
    """

    family: str | None = None
    pairs: int = 50
    threshold: float = 0.75
    false_groups: float = 1.0
    false_features: float = 1.0
    select: str = "groups"

    _PLAIN_OPTIONS: ClassVar[tuple[str, ...]] = (
        *Estimator._PLAIN_OPTIONS,
        *("pairs", "threshold", "false_groups", "false_features"),
    )

    def fit(self, X: Any, y: Any, sample_weight: Any = None, subject: Any = None) -> "StabilitySelector":
        """X and y are as for the family's own estimator. Rows with one `subject` stay in one half."""
        if self.select not in ("groups", "features"):
            raise ValueError(f"select must be 'groups' or 'features', not {self.select!r}")
        data = self._training_data(X, y, sample_weight, subject, self.family)
        with self._session(data) as (session, options):
            result: Stability = self._take_result(session, self._run(session, "stability", options))
        labels, names = data.groups.labels, data.columns.term_names[data.columns.features]
        self.group_probabilities_ = result.groups["probability"].set_axis(labels)
        self.feature_probabilities_ = result.features["probability"].set_axis(names).rename_axis("feature")
        self.selected_groups_ = labels[result.groups["selected"].to_numpy()].to_numpy()
        self.selected_features_ = names[result.features["selected"].to_numpy()]
        self.support_ = self._support(result, data)
        self.result_ = result
        return self

    def transform(self, X: Any) -> Any:
        """The columns that are kept; of an AnnData, those of its matrix."""
        if not is_anndata(X):
            return super().transform(X)
        kept = self.get_support(indices=True)
        return self._checked_x(X, {}, is_training=False)[:, kept]

    def _support(self, result: Stability, data: Data) -> NDArray[np.bool_]:
        columns, holders = data.columns, data.groups.members.T
        if self.select == "groups":
            is_selected = holders @ result.groups["selected"].to_numpy(float) > 0
        else:
            is_selected = result.features["selected"].to_numpy()
        weights = {} if self.group_weights is None else self.group_weights
        is_penalized = (
            holders @ np.array([weights.get(label) != 0 for label in data.groups.labels], float) > 0
        )
        kept = np.concatenate(
            [columns.features[is_selected | ~is_penalized], columns.covariates, columns.offset]
        )
        return np.isin(np.arange(len(columns.names)), columns.origins[kept])

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_
