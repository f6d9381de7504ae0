"""Survival times."""

import csv
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from les.estimators._base import raise_warnings
from les.estimators._groups import make_groups
from les.estimators._inputs import Data, write_data
from les.estimators._response import Floats, read_response, read_weights
from les.estimators._tuned import TunedModel
from les.program.command import make_command
from les.program.messages import DATA_FILE, RESULT_FILE, warn
from les.program.session import open_session


class LESCox(TunedModel):
    """Cox regression that selects groups of columns, and columns within them. It tunes itself.

    It has the parameters and attributes of LESRegressor, without `family`. `intercept_` is 0.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None, subject: Any = None) -> "LESCox":
        """y has two columns: the time, and 1 for an event or 0 for a censored time.

        It is an array, a data frame, or a structured array such as scikit-survival's.
        X and `subject` are as in LESRegressor.
        """
        self._fit(self._training_data(X, y, sample_weight, subject, "cox"))
        return self

    def predict(self, X: Any) -> Floats:
        """The risk relative to a row of zeros. `linear_predictor` gives its logarithm."""
        with np.errstate(over="ignore"):
            risks = np.exp(self.linear_predictor(X))
        if (np.isinf(risks) | (risks == 0)).any():
            warn("some risks are beyond double precision; linear_predictor keeps the rows' order")
        return risks

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Harrell's C-index, from a run of `les predict --score` on this machine."""
        check_is_fitted(self)
        x = self._checked_x(X, self._columns.levels, is_training=False)
        response, weights = read_response(y, "cox", x.shape[0]), read_weights(sample_weight, x.shape[0])
        data = Data(x, self._columns, make_groups(None, self._columns), response, weights)
        with open_session(make_command(), self.temp_dir, self.verbose) as session:
            write_data(session.folder / DATA_FILE, data)
            self.save(session.folder / RESULT_FILE)
            outcome = session.run(
                ["predict", session.folder / RESULT_FILE, session.folder / DATA_FILE, "--score"]
            )
        raise_warnings(outcome)
        scores = {row["measure"]: row["value"] for row in csv.DictReader(outcome.printed.splitlines())}
        return float(scores["c_index"].replace("NA", "nan"))
