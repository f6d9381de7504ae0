"""Binomial data with few cases, in all or in a fold."""

import numpy as np

from problems import make_problem
from runs import one_error, one_warning, stored

BINOMIAL = ("--family", "binomial")
QUICK = ("--n-lambda", 12, "-o", "fit.h5")


def test_a_binomial_alpha_ignores_the_prevalence(les):
    problem = make_problem(n=300, family="binomial")
    problem.y[20:] = 0
    les("fit", problem.write_h5(les.folder / "data.h5"), *BINOMIAL, "--choose", "bic", *QUICK)
    np.testing.assert_allclose(np.unique(stored(les, "path/shape")), 2.0 ** np.arange(7) * 3**0.5 / np.pi)


def test_an_auc_of_one_class_is_refused(les):
    problem = make_problem(family="binomial")
    fit = ("fit", *problem.write_csv(les.folder / "data.csv"), *BINOMIAL, "--penalty", "lasso", *QUICK)
    advice = (
        one_error(les(*fit, "--measure", "auc", "--folds", 60, status=2)).split("--folds ")[1].split(",")[0]
    )
    assert "each class" not in les(*fit, "--measure", "auc", "--folds", advice).stderr
    assert np.isfinite(stored(les, "path/cv_mean")).all()
    assert "20 of the 40 folds" in one_warning(les(*fit, "--measure", "auc", "--folds", 40), "each class")
    cases = problem.part(problem.y == 1)
    holdout = ("--holdout", cases.write_csv(les.folder / "cases.csv")[0])
    assert "--measure deviance" in one_error(les(*fit, *holdout, "--measure", "auc", status=2))
    les(*fit, *holdout, "--measure", "deviance")


def test_too_few_cases_are_counted_at_once(les):
    problem = make_problem(family="binomial")
    fit = ("fit", "data.h5", *BINOMIAL, "--penalty", "adaptive-les", "--alpha", 1, *QUICK)
    for cases, status in ((2, 2), (3, 0)):
        problem.y = 1.0 * (np.arange(60) < cases)
        problem.write_h5(les.folder / "data.h5")
        assert ("at least 3 rows of each class" in les(*fit, status=status).stderr) == (status == 2)
