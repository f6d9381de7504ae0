"""Group variable selection by the program `les`: estimators that run it, its datasets, and its results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from les.dataset import write_dataset
from les.fit import Fit
from les.program.messages import LESWarning
from les.results import Result, ResultError, load
from les.stability import Stability
from les.study import Study

if TYPE_CHECKING:
    from les.estimators import LESClassifier, LESCox, LESRegressor, StabilitySelector

__all__ = [
    "Fit",
    "LESClassifier",
    "LESCox",
    "LESRegressor",
    "LESWarning",
    "Result",
    "ResultError",
    "Stability",
    "StabilitySelector",
    "Study",
    "load",
    "write_dataset",
]


def __getattr__(name: str) -> Any:
    """The estimators, on first use: scikit-learn takes longer to import than all the rest."""
    if name not in __all__:
        raise AttributeError(f"module 'les' has no attribute {name!r}")
    return getattr(import_module("les.estimators"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
