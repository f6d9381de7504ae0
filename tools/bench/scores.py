"""Scores a fit on rows that it never saw, by the same code for les and its peers."""

from pathlib import Path

import h5py
import numpy as np
from scipy.stats import mannwhitneyu

from bench.certificate import Fits, linear_predictors
from bench.design import Design


def held_out_scores(test_set: Path, family: str, fits: Fits, chosen: int) -> tuple[float, float]:
    """The mean squared error and R-squared; for a binomial response, the mean deviance and the AUC."""
    with h5py.File(test_set) as file:
        design = Design.from_file(file, family)
        (eta,), _ = linear_predictors(design, fits, np.array([chosen]))
    error = 2 * float(design.loss().value(eta))
    if family != "binomial":
        return error, 1 - error / float(design.y.var())
    cases, controls = eta[design.y == 1], eta[design.y == 0]
    return error, float(mannwhitneyu(cases, controls).statistic) / (len(cases) * len(controls))
