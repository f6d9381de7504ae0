"""Write datasets for the program `les`, and load its results as tables."""

from les.dataset import write_dataset
from les.fit import Fit
from les.results import Result, ResultError, load
from les.stability import Stability
from les.study import Study

__all__ = ["Fit", "Result", "ResultError", "Stability", "Study", "load", "write_dataset"]
