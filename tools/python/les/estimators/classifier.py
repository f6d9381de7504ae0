"""Two classes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags

from les.estimators._response import Floats
from les.estimators._tuned import TunedModel


class LESClassifier(ClassifierMixin, TunedModel):
    """Logistic regression that selects groups of columns, and columns within them. It tunes itself.

    It has the parameters and attributes of LESRegressor, without `family`. The case is `classes_[1]`. As in
    LogisticRegression, `coef_` has one row and `intercept_` one entry.
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, subject: Any = None) -> "LESClassifier":
        """y holds two labels of any type. X and `subject` are as in LESRegressor."""
        data = self._training_data(X, y, sample_weight, subject, "binomial")
        self._fit(data)
        self.classes_ = np.asarray(data.response.classes)
        self.coef_, self.intercept_ = self.coef_[None, :], np.array([self.intercept_])
        return self

    def decision_function(self, X: Any) -> Floats:
        """The log odds of the case."""
        return self.linear_predictor(X)

    def predict(self, X: Any) -> NDArray[Any]:
        """The likelier label."""
        is_case = self.linear_predictor(X) > 0
        return self.classes_[is_case.astype(int)]

    def predict_proba(self, X: Any) -> Floats:
        """One column for each of `classes_`."""
        return expit(np.outer(self.linear_predictor(X), [-1, 1]))

    def predict_log_proba(self, X: Any) -> Floats:
        """Likewise."""
        return log_expit(np.outer(self.linear_predictor(X), [-1, 1]))
