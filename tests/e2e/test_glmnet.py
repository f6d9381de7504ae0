"""The lasso's path, cross-validation and predictions, against glmnet and survival."""

import itertools

import h5py
import numpy as np
import pandas as pd
import pytest

from bench.certificate import Fits
from checks import listed, read
from other_programs import run_in
from problems import E2E, make_problem, write_folds
from runs import table

# Each case's family, and how many of its first columns are unpenalised.
CASES = {
    "pbc": ("cox", 0),
    "pbc_in_years": ("cox", 2),
    "veteran_in_months": ("cox", 1),
    "quine": ("poisson", 0),
    "insurance": ("poisson", 3),
    "boston": ("gaussian", 1),
    "pima": ("binomial", 1),
}
COX_CASES = [name for name, (family, _) in CASES.items() if family == "cox"]


def simulated_case(family, extras):
    """The problem, and what glmnet is given. The extras are weights and two covariates."""
    n, rng = 163, np.random.default_rng(6)
    problem, folds = make_problem(n=n, family=family, seed=4), rng.permutation(n) % 5 + 1
    weights, covariates = np.ones(n), np.empty((n, 0))
    if extras:
        weights = rng.uniform(0.3, 4, n)
        covariates = np.column_stack([problem.x[:, 1] + rng.normal(40, 3, n), rng.integers(0, 2, n)])
    return problem, {
        "x": np.hstack([covariates, problem.x]),
        "y": problem.y,
        "family": family,
        "weights": weights,
        "penalized": np.repeat([0.0, 1.0], [covariates.shape[1], problem.x.shape[1]]),
        "folds": 1.0 * folds,
        "lambda": np.geomspace(0.3, 0.004, 12),
    }


@pytest.fixture(scope="module")
def glmnet(module_les):
    """Its answers by case. The files of the real cases are in the module's folder."""
    with h5py.File(module_les.folder / "simulated.h5", "w") as file:
        for family, extras in itertools.product(("gaussian", "binomial"), (False, True)):
            file.create_group(f"{family}_{extras}").update(simulated_case(family, extras)[1])
    run_in(module_les.folder, "Rscript", E2E / "glmnet_reference.R")
    with h5py.File(module_les.folder / "glmnet.h5") as file:
        return {name: {part: values[()] for part, values in file[name].items()} for name in file}


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize(
    ("extras", "ranks", "rule"), [(False, 1, "cv"), (True, 1, "cv-1se"), (True, 3, "cv")]
)
def test_the_lasso_and_its_cv_agree_with_glmnet_on_given_lambdas(les, glmnet, family, extras, ranks, rule):
    problem, case = simulated_case(family, extras)
    columns = {"w": case["weights"], "age": case["x"][:, 0], "sex": case["x"][:, 1]} if extras else {}
    data = problem.write_csv(les.folder / "data.csv", **columns)
    options = ["--penalty", "lasso", "--family", family, "--tune", rule, "--lambda", listed(case["lambda"])]
    options += ["--fold-ids", write_folds(les.folder / "folds.txt", case["folds"].astype(int))]
    options += ["--weights", "w", "--unpenalized", "age,sex"] if extras else []
    les("fit", *data, *options, "--tol", 1e-11, "-o", "fit.h5", team=ranks)

    expected, p = glmnet[f"{family}_{extras}"], problem.x.shape[1]
    result = les.folder / "fit.h5"
    fits = Fits.read(result, p)
    ours = np.column_stack([fits.intercepts, fits.covariate_coef, fits.coef.toarray()])
    np.testing.assert_allclose(ours, expected["coef"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(read(result, "path/cv_mean"), expected["cv_mean"], rtol=1e-4)
    np.testing.assert_allclose(read(result, "path/cv_se"), expected["cv_se"], rtol=1e-3)
    assert read(result, "model/index") == expected["index"][int(rule == "cv-1se")]


def fit_lasso(les, name, *options, ranks=1):
    """On the grid that the program makes by itself. Returns the result, and the spreads of its terms."""
    family, n_free = CASES[name]
    frame = pd.read_csv(les.folder / f"{name}.csv")
    roles = {"event": "--event", "offset": "--offset", "w": "--weights"}
    terms = frame.drop(columns=["y", *roles], errors="ignore")
    options += tuple(word for column in roles if column in frame for word in (roles[column], column))
    options += ("--unpenalized", ",".join(terms.columns[:n_free])) if n_free else ()
    options += ("--penalty", "lasso", "--n-lambda", 8, "--lambda-min-ratio", 0.02, "--tol", 1e-12)
    les("fit", f"{name}.csv", "--family", family, *options, "-o", "fit.h5", team=ranks)
    return les.folder / "fit.h5", terms.std().to_numpy()


@pytest.mark.parametrize("name", CASES)
def test_the_lasso_its_cv_and_its_predictions_agree_with_glmnet(module_les, glmnet, name):
    ranks = {"pbc_in_years": 2, "insurance": 3}.get(name, 1)
    result, spreads = fit_lasso(module_les, name, "--fold-ids", f"{name}.folds", ranks=ranks)
    expected, fits = glmnet[name], Fits.read(result, len(spreads) - CASES[name][1])
    coef = np.column_stack([fits.covariate_coef, fits.coef.toarray()])
    np.testing.assert_allclose(fits.lambdas, expected["lambda"], rtol=1e-6)
    np.testing.assert_allclose(coef * spreads, expected["coef"][:, 1:] * spreads, rtol=0, atol=1e-5)
    np.testing.assert_allclose(fits.intercepts, expected["coef"][:, 0], rtol=0, atol=1e-4)
    np.testing.assert_allclose(read(result, "path/rss"), expected["deviance"], rtol=1e-6)
    np.testing.assert_allclose(read(result, "path/cv_mean"), expected["cv_mean"], rtol=1e-5)
    np.testing.assert_allclose(read(result, "path/cv_se"), expected["cv_se"], rtol=1e-4)
    assert read(result, "model/index") == expected["index"][0]
    for scale in ("link", "response"):
        predicted = table(module_les("predict", result, f"{name}.csv", "--type", scale, "--index", 5))
        np.testing.assert_allclose(predicted["prediction"], expected[scale][5], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", COX_CASES)
def test_concordance_agrees_with_survival_and_glmnet(module_les, glmnet, name):
    expected = glmnet[name]
    result, _ = fit_lasso(module_les, name, "--measure", "c-index", "--fold-ids", f"{name}.folds")
    np.testing.assert_allclose(1 - read(result, "path/cv_mean"), expected["cv_c_index"], rtol=1e-9)
    np.testing.assert_allclose(read(result, "path/cv_se"), expected["cv_c_index_se"], rtol=1e-9)
    assert read(result, "model/index") == expected["cv_c_index"].argmax()

    result, _ = fit_lasso(module_les, name, "--holdout", f"{name}.csv")
    # At lambda_max, glmnet breaks ties with a coefficient that is only rounding.
    np.testing.assert_allclose(
        read(result, "path/holdout_c_index")[1:], expected["concordance"][1:], rtol=1e-9
    )
