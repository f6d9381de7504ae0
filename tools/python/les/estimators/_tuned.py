"""What the estimators that run `les fit` share: the tuning's arguments, the chosen model, and prediction."""

import io
import warnings
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import Any, ClassVar

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted

from les.estimators._base import Estimator, Numbers
from les.estimators._doubts import doubt_group_weights
from les.estimators._inputs import Data, write_folds
from les.estimators._response import Floats
from les.estimators._selection import AnswersSelectors
from les.fit import Fit
from les.program.messages import FOLDS_FILE

# Where it costs little, fits are exact enough that a weight of 2 and a repeated row agree to seven digits.
_SMALL_ENTRIES = 5_000
_SMALL_DATA_TOLERANCE = 1e-10


@dataclass(eq=False, repr=False, kw_only=True)
class TunedModel(AnswersSelectors, Estimator):
    power: float | None = None
    lambdas: Numbers | None = None
    choose: str | None = None
    cv: Any = None
    holdout_fraction: float | None = None
    measure: str | None = None
    search: str = "guided"
    patience: int | None = None

    _PLAIN_OPTIONS: ClassVar[tuple[str, ...]] = (
        *Estimator._PLAIN_OPTIONS,
        *("power", "choose", "holdout_fraction", "measure", "patience"),
    )

    def linear_predictor(self, X: Any) -> Floats:
        """X times the coefficients, plus the intercept. Needs no run of the program."""
        check_is_fitted(self)
        coef = self.coef_.ravel()
        used = np.flatnonzero(coef)
        x = self._checked_x(X, self._columns.levels, is_training=False)[:, used]
        if self.missing == "mean":
            x = _imputed(x, self._term_means()[used])
        return x @ coef[used] + self.intercept_

    def _fit(self, data: Data) -> None:
        with self._session(data) as (session, options):
            options |= self._tuning_options(data, session.folder)
            is_small = self.tol is None and data.x.shape[0] * data.x.shape[1] <= _SMALL_ENTRIES
            outcome = self._run(
                session, "fit", options | ({"tol": _SMALL_DATA_TOLERANCE} if is_small else {})
            )
            if is_small and not outcome.converged:
                outcome = self._run(session, "fit", options)
            self._take_model(self._take_result(session, outcome), data)
        doubt_group_weights(self.group_weights, data.groups, self.penalty, self.power)

    def _tuning_options(self, data: Data, folder: Path) -> dict[str, Any]:
        options = {"lambda": self.lambdas, "search": None if self.choose == "none" else self.search}
        if self.cv is None or isinstance(self.cv, Number):
            return options | {"folds": self.cv}
        write_folds(folder / FOLDS_FILE, _splits(self.cv, data), data.x.shape[0])
        return options | {"fold-ids": folder / FOLDS_FILE}

    def _take_model(self, result: Fit, data: Data) -> None:
        if result.chosen is None:
            raise ValueError(
                f"choose='none' leaves {len(result.path)} fits and no model; give one value each for lambdas "
                "and for any alpha or mix, or a rule to choose by"
            )
        columns = data.columns
        nonzeros = result.nonzeros[result.nonzeros["fit"] == result.chosen]
        selected = nonzeros["feature"].to_numpy()
        coef = np.zeros(len(columns.term_names))
        coef[columns.features[selected]] = nonzeros["coefficient"]
        coef[columns.covariates] = result.covariates.loc[result.chosen]
        coef[columns.offset] = 1

        self._columns = columns
        self.coef_: Floats = coef
        self.intercept_: Any = result.intercept()
        self.coef_names_ = columns.term_names
        self.selected_features_ = columns.term_names[columns.features[selected]]
        self.selected_groups_ = data.groups.labels[data.groups.members[:, selected].getnnz(1) > 0].to_numpy()
        self.lambda_ = float(result.path["lambda"][result.chosen])
        has_alpha = result.info["penalty"].endswith("les")
        self.alpha_ = float(result.path["shape"][result.chosen]) if has_alpha else None
        self.result_ = result

    def _term_means(self) -> Floats:
        """Over the training rows, for the terms that the path uses. A missing offset stays missing."""
        columns = self._columns
        means = np.full(len(columns.term_names), np.nan)
        with h5py.File(io.BytesIO(self._result_file)) as file:
            means[columns.features[file["training/features"][:]]] = file["training/feature_means"][:]
            means[columns.covariates] = file["training/covariate_means"][:]
        return means


def _splits(cv: Any, data: Data) -> list[tuple[Any, Any]]:
    response, subjects = data.response, data.subjects
    strata = response.y if response.events is None else response.events
    labels = () if subjects is None else (_sortable(subjects),)
    try:
        with warnings.catch_warnings():
            # The program says so itself if such a splitter divides a subject.
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            return list(check_cv(cv).split(data.x, strata, *labels))
    except ValueError as error:
        if "'groups'" not in str(error):  # scikit-learn's, of rows, which would be mistaken for ours
            raise
        raise ValueError("cv needs each row's subject; give them as in fit(X, y, subject=subjects)") from None


def _sortable(labels: pd.Series) -> NDArray[Any]:
    """A splitter sorts its labels, so any but plain numbers or words are numbered."""
    is_plain = pd.api.types.infer_dtype(labels) in ("integer", "floating", "string")
    return labels.infer_objects().to_numpy() if is_plain else pd.factorize(labels)[0]


def _imputed(x: Any, means: Floats) -> Any:
    if not sparse.issparse(x):
        return np.where(np.isnan(x), means, x)
    x = sparse.csr_matrix(x, dtype=float, copy=True)
    x.data = np.where(np.isnan(x.data), means[x.indices], x.data)
    return x
