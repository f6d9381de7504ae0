"""Estimators in the manner of scikit-learn. Each fit is one run of the program."""

from les.estimators.classifier import LESClassifier
from les.estimators.cox import LESCox
from les.estimators.regressor import LESRegressor
from les.estimators.selector import StabilitySelector

__all__ = ["LESClassifier", "LESCox", "LESRegressor", "StabilitySelector"]
