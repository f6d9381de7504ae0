"""Weights on rows and on groups, against the data or the options that they stand for."""

import numpy as np
import pytest

from checks import read
from problems import make_problem, write_folds
from runs import one_warning, stored

QUICK = ("--n-lambda", 12, "-o", "fit.h5")


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("penalty", ["les", "adaptive-les", "ortho-group-lasso"])
def test_integer_weights_equal_repeated_rows(les, family, penalty):
    problem = make_problem(n=140, family=family)
    counts, folds = np.random.default_rng(7).integers(0, 4, 140), np.arange(140) % 3
    rows = np.repeat(np.arange(140), counts)
    repeated = problem.part(rows)

    def fit(name, data, fold_ids, *options):
        options += ("--fold-ids", write_folds(les.folder / "folds.txt", fold_ids), "--family", family)
        options += ("--penalty", penalty, "--n-lambda", 8, "--lambda-min-ratio", 0.02, "--tol", 1e-11)
        les("fit", *data, *options, "-o", name)
        return les.folder / name

    ours = fit("weighted.h5", problem.write_csv(les.folder / "a.csv", w=counts), folds, "--weights", "w")
    theirs = fit("repeated.h5", repeated.write_csv(les.folder / "b.csv"), folds[rows])
    for name in ("path/shape", "path/lambda", "path/intercept", "path/cv_mean", "path/cv_se", "model/coef"):
        np.testing.assert_allclose(read(ours, name), read(theirs, name), rtol=1e-4, atol=1e-5, err_msg=name)


@pytest.mark.parametrize(("family", "ranks"), [("gaussian", 1), ("binomial", 2)])
def test_rows_of_weight_zero_might_as_well_not_exist(les, family, ranks):
    problem = make_problem(n=80, sizes=(4,) * 50, family=family)
    problem.x[10, :3] = np.nan
    weights = 1.0 * (np.arange(80) % 7 > 0)
    kept = problem.part(weights > 0)
    options = ("--family", family, "--missing", "mean", "--alpha", 2, "--folds", 4, *QUICK)
    les("fit", *kept.write_csv(les.folder / "data.csv"), *options)
    expected = {name: stored(les, name) for name in ("model/coef", "path/cv_mean", "training/fold_ids")}
    problem.x[0], problem.x[7, ::2] = 1e99, -1.7e308
    data = problem.write_csv(les.folder / "data.csv", w=weights)
    les("fit", *data, "--weights", "w", *options, team=ranks)
    assert np.all(stored(les, "training/fold_ids")[weights == 0] == -1)
    np.testing.assert_array_equal(
        stored(les, "training/fold_ids")[weights > 0], expected["training/fold_ids"]
    )
    np.testing.assert_allclose(stored(les, "model/coef"), expected["model/coef"], atol=1e-3)
    np.testing.assert_allclose(stored(les, "path/cv_mean"), expected["path/cv_mean"], rtol=1e-3)


def write_weights(les, **weights):
    (les.folder / "weights.csv").write_text(
        "group,weight\n" + "".join(f"{g},{w}\n" for g, w in weights.items())
    )
    return "--group-weights", "weights.csv"


@pytest.mark.parametrize(
    ("penalty", "family", "ranks"),
    [
        ("les", "gaussian", 3),
        ("les", "binomial", 1),
        ("adaptive-les", "gaussian", 1),
        ("sparse-group-lasso", "gaussian", 2),
        ("group-bridge", "gaussian", 1),
    ],
)
def test_a_group_of_weight_zero_is_as_good_as_covariates(les, penalty, family, ranks):
    problem = make_problem(n=120, family=family)
    data = problem.write_csv(les.folder / "data.csv")
    options = ("--penalty", penalty, "--family", family, "--folds", 2, "--tol", 1e-10, *QUICK)
    les("fit", *data, "--unpenalized", "x0,x1,x2", *options)
    coef = np.concatenate([stored(les, "model/covariate_coef"), stored(les, "model/coef")])
    errors = stored(les, "path/cv_mean")
    les("fit", *data, *write_weights(les, g0=0), *options, team=ranks)
    np.testing.assert_allclose(stored(les, "model/coef"), coef, atol=1e-4)
    np.testing.assert_allclose(stored(les, "path/cv_mean"), errors, rtol=1e-4)


def test_a_grid_that_only_a_light_group_enters_is_warned_of(les, problem):
    fit = ("fit", *problem.write_csv(les.folder / "data.csv"), *QUICK)
    assert "'g0'" in one_warning(les(*fit, *write_weights(les, g0=1e-5)), "grid ends")
    before = stored(les, "path/cv_mean").min()
    assert "grid ends" not in les(*fit, *write_weights(les, g0=0)).stderr
    assert stored(les, "path/cv_mean").min() < before
