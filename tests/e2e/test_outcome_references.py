"""Cox and Poisson fits, and offsets, against glmnet, survival and a general convex solver."""

import subprocess
from pathlib import Path

import cvxpy as cp
import h5py
import numpy as np
import pandas as pd
import pytest

from bench.certificate import Fits, relative_gaps
from checks import design_of, read
from outcomes import make_outcome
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


@pytest.fixture(scope="module")
def glmnet(module_les):
    """Its answers by case. The cases' files are in the module's folder."""
    script = Path(__file__).with_name("outcomes_reference.R")
    subprocess.run(["Rscript", script], cwd=module_les.folder, check=True, timeout=120)
    with h5py.File(module_les.folder / "glmnet.h5") as file:
        return {name: {part: values[()] for part, values in file[name].items()} for name in file}


def fit_lasso(les, name, *options, ranks=1):
    """On the grid that the program makes by itself. Returns the result, and the spreads of its terms."""
    family, n_free = CASES[name]
    frame = pd.read_csv(les.folder / f"{name}.csv")
    roles = {"event": "--event", "offset": "--offset", "w": "--weights"}
    terms = frame.drop(columns=["y", *roles], errors="ignore")
    options += tuple(word for column in roles if column in frame for word in (roles[column], column))
    options += ("--unpenalized", ",".join(terms.columns[:n_free])) if n_free else ()
    options += ("--penalty", "lasso", "--n-lambda", 8, "--lambda-min-ratio", 0.02, "--tol", 1e-12)
    les(
        "fit",
        f"{name}.csv",
        "--family",
        family,
        *options,
        "--ranks-per-fit",
        ranks,
        "-o",
        "fit.h5",
        ranks=ranks,
    )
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


def stated_loss(outcome, eta):
    """As the manual states it, less a constant."""
    y, shares = outcome.problem.y, outcome.weights / outcome.weights.sum()
    if outcome.family == "poisson":
        return shares @ (cp.exp(eta) - cp.multiply(y, eta))
    deaths = shares * outcome.events
    log_risks = eta + np.log(shares)
    times = np.unique(y[deaths > 0])
    return (
        sum(deaths[y == time].sum() * cp.log_sum_exp(log_risks[y >= time]) for time in times) - deaths @ eta
    )


@pytest.mark.parametrize("family", ["cox", "poisson"])
@pytest.mark.parametrize("overlap", [False, True])
def test_les_agrees_with_a_general_convex_solver_and_gaps_bound_the_truth(les, tmp_path, family, overlap):
    outcome = make_outcome(family, n=70)
    problem = outcome.problem
    if overlap:
        problem.members.append([1, 4, 8, 17])
    options = (
        *outcome.write(tmp_path / "data.csv"),
        "--alpha",
        3,
        "--n-lambda",
        3,
        "--lambda-min-ratio",
        0.05,
    )
    les("fit", *options, "--choose", "none", "--tol", 1e-11, "-o", "tight.h5")
    les("fit", *options, "--choose", "none", "--tol", 0.03, "-o", "loose.h5")
    p = problem.x.shape[1]
    tight, loose = Fits.read(tmp_path / "tight.h5", p), Fits.read(tmp_path / "loose.h5", p)
    design = design_of(problem, **outcome.terms)
    z, means, spreads = design.centred(slice(None))
    z /= spreads

    b, age, intercept, lam = cp.Variable(p), cp.Variable(), cp.Variable(), cp.Parameter(nonneg=True)
    eta = z @ b + age * outcome.age + outcome.offsets + (intercept if family == "poisson" else 0)
    rates = 3 / np.bincount(np.concatenate(problem.members))
    penalty = sum(len(k) / p * cp.log_sum_exp(cp.multiply(rates[k], cp.abs(b[k]))) for k in problem.members)
    objective = cp.Problem(cp.Minimize(stated_loss(outcome, eta) + lam * penalty))

    null_loss = read(tmp_path / "tight.h5", "path/rss")[0] / (2 * len(z))
    claimed, recomputed = read(tmp_path / "loose.h5", "path/gap"), relative_gaps(design, loose)
    for i in (1, 2):
        lam.value = tight.lambdas[i]
        least = objective.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
        np.testing.assert_allclose(tight.coef[i].toarray()[0] * spreads, b.value, rtol=0, atol=1e-4)
        np.testing.assert_allclose(tight.covariate_coef[i], age.value, rtol=0, atol=1e-4)

        coef = loose.coef[i].toarray()[0]
        b.value, age.value = coef * spreads, loose.covariate_coef[i, 0]
        intercept.value = loose.intercepts[i] + coef @ means
        assert 0 < (objective.objective.value - least) / null_loss <= min(claimed[i], recomputed[i])
