"""Unpenalised covariates that explain the features, or that have no finite coefficient."""

import numpy as np
import pytest

from problems import make_problem
from runs import fitted, one_error, one_warning, stored

BINOMIAL = ("--family", "binomial")
QUICK = ("--n-lambda", 12, "-o", "fit.h5")


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_features_that_the_covariates_explain_stay_out(les, family):
    problem = make_problem(sizes=(2,), family=family)
    data = problem.write_csv(les.folder / "data.csv", a=problem.x.sum(axis=1), b=3 * problem.x[:, 0])
    les("fit", *data, "--family", family, "--unpenalized", "a,b", *QUICK)
    assert not stored(les, "path/n_features").any()


@pytest.mark.parametrize("ranks", [1, 3])
def test_covariates_without_a_finite_coefficient_are_named(les, ranks):
    problem = make_problem(n=150, family="binomial")
    rng = np.random.default_rng(2)
    age, batch = rng.normal(50, 10, 150), 1.0 * (problem.y == 0) * (rng.random(150) < 0.3)
    columns = {"age": age, "batch": batch, "mixed": age + batch, "label": problem.y + rng.random(150) / 2}
    data = problem.write_csv(les.folder / "data.csv", **columns)

    def fit(*covariates, status=0):
        names = ("--unpenalized", ",".join(covariates), "--drop", ",".join(columns.keys() - covariates))
        options = ("--alpha", 1, "--folds", 2, *QUICK)
        return les("fit", *data, *BINOMIAL, *names, *options, team=ranks, status=status)

    assert "unpenalised 'batch'," in one_warning(fit("age", "batch"), "finite")
    assert "'age' and 'mixed'" in one_warning(fit("age", "mixed"), "finite")
    assert one_error(fit("age", "label", status=2)).endswith("drop 'label'")
    assert "finite" not in fit("age").stderr


def test_a_small_level_leaves_cross_validation_smooth_and_is_named(les):
    problem = make_problem(n=150, family="binomial")
    site = np.resize(["b", "c", "d"], 150)
    site[np.flatnonzero(problem.y == 0)[:3]] = site[np.flatnonzero(problem.y == 1)[0]] = "a"
    fit = ("fit", *problem.write_csv(les.folder / "data.csv", site=site), *BINOMIAL, "--unpenalized", "site")
    curves = []
    for kernels in ("avx2", "portable"):
        run = les(*fit, "--alpha", 1, "--folds", 4, *QUICK, env={"LES_KERNELS": kernels})
        assert "'site=a (the reference level)'" in one_warning(run, "finite")
        curves.append(stored(les, "path/cv_mean"))
        assert stored(les, "model/coef").any()
    np.testing.assert_allclose(*curves, rtol=2e-3)


def test_a_fold_without_a_finite_fit_is_named(les):
    problem = make_problem(n=120, family="binomial")
    z = (2 * problem.y - 1) * np.random.default_rng(2).uniform(0.1, 2, 120)
    z[1] *= -1
    (les.folder / "folds.txt").write_text("north\nsouth\nwest\n" * 40)
    fit = ("fit", *problem.write_csv(les.folder / "data.csv", z=z), *BINOMIAL, "--penalty", "lasso", *QUICK)
    run = les(*fit, "--unpenalized", "z", "--fold-ids", "folds.txt", status=3)
    assert "'z'" in one_warning(run, "Fold south has no finite fit")
    assert not stored(les, "path/cv_converged").any()
    les(*fit, "--unpenalized", "z", "--choose", "bic")


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_a_redundant_covariate_is_named_and_changes_nothing(les, problem, ranks):
    age = np.arange(len(problem.y)) % 7
    data = problem.write_csv(les.folder / "data.csv", age=age, months=12 * age + 3, one=np.ones(len(age)))
    quick = ["--alpha", 1, "--n-lambda", 8, "--choose", "bic"]
    expected = fitted(les, *data, *quick, "--unpenalized", "age", "--drop", "months,one", ranks=ranks)
    run = les("fit", *data, *quick, "--unpenalized", "age,months,one", "-o", "fit.h5", ranks=ranks)
    assert "'months' and 'one'" in one_warning(run, "coefficient 0")
    np.testing.assert_allclose(stored(les, "model/coef"), expected, atol=1e-9)
