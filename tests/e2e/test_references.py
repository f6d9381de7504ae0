"""The program against glmnet, a general convex solver, and repeated rows."""

import subprocess
from pathlib import Path

import cvxpy as cp
import h5py
import numpy as np
import pytest

from bench.certificate import Fits
from checks import listed, read
from problems import Problem, make_problem

FAMILIES = ["gaussian", "binomial"]
TIGHT = ("--tol", 1e-11, "-o", "fit.h5")


def run_glmnet(folder, **case):
    with h5py.File(folder / "case.h5", "w") as file:
        file.update(case)
    subprocess.run(["Rscript", Path(__file__).with_name("glmnet_reference.R")], cwd=folder, check=True)
    with h5py.File(folder / "case.h5") as file:
        return {name: values[()] for name, values in file["glmnet"].items()}


def write_folds(path, folds):
    path.write_text("".join(f"{fold}\n" for fold in folds))
    return path


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("extras", "ranks", "rule"), [(False, 1, "cv"), (True, 1, "cv-1se"), (True, 3, "cv")]
)
def test_the_lasso_and_its_cv_agree_with_glmnet(les, tmp_path, family, extras, ranks, rule):
    n = 163
    problem = make_problem(n=n, family=family, seed=4)
    rng = np.random.default_rng(6)
    lambdas, folds = np.geomspace(0.3, 0.004, 12), rng.permutation(n) % 5 + 1.0
    weights, covariates, options = np.ones(n), np.empty((n, 0)), []
    if extras:
        weights = rng.uniform(0.3, 4, n)
        covariates = np.column_stack([problem.x[:, 1] + rng.normal(40, 3, n), rng.integers(0, 2, n)])
        options = ["--weights", "w", "--unpenalized", "age,sex"]
    columns = {"w": weights, "age": covariates[:, 0], "sex": covariates[:, 1]} if extras else {}
    data = problem.write_csv(tmp_path / "data.csv", **columns)
    options += [
        "--lambda",
        listed(lambdas),
        "--fold-ids",
        write_folds(tmp_path / "folds.txt", folds.astype(int)),
    ]
    options += ["--penalty", "lasso", "--family", family, "--tune", rule, "--ranks-per-fit", ranks]
    les("fit", *data, *options, *TIGHT, ranks=ranks)

    q, p = covariates.shape[1], problem.x.shape[1]
    case = {
        "x": np.hstack([covariates, problem.x]),
        "y": problem.y,
        "penalized": np.repeat([0.0, 1.0], [q, p]),
    }
    expected = run_glmnet(
        tmp_path, **case, weights=weights, folds=folds, family=family, **{"lambda": lambdas}
    )
    result = tmp_path / "fit.h5"
    fits = Fits.read(result, p)
    ours = np.column_stack([fits.intercepts, fits.covariate_coef, fits.coef.toarray()])
    np.testing.assert_allclose(ours, expected["coef"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(read(result, "path/cv_mean"), expected["cv_mean"], rtol=1e-4)
    np.testing.assert_allclose(read(result, "path/cv_se"), expected["cv_se"], rtol=1e-3)
    assert read(result, "model/index") == expected["index"][int(rule == "cv-1se")]


def solve_les(problem, family, alpha, lam):
    """The objective as the manual states it, by an interior-point solver; standardised coefficients."""
    n, p = problem.x.shape
    b, intercept = cp.Variable(p), cp.Variable()
    eta = (problem.x - problem.x.mean(axis=0)) / problem.x.std(axis=0) @ b + intercept
    if family == "binomial":
        loss = cp.sum(cp.logistic(eta) - cp.multiply(problem.y, eta)) / n
    else:
        loss = cp.sum_squares(problem.y - eta) / (2 * n)
    rates = alpha / np.bincount(np.concatenate(problem.members))
    penalty = sum(len(k) / p * cp.log_sum_exp(cp.multiply(rates[k], cp.abs(b[k]))) for k in problem.members)
    objective = cp.Problem(cp.Minimize(loss + lam * penalty))
    objective.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return b.value


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("overlap", "ranks"), [(False, 1), (True, 2)])
def test_les_agrees_with_a_general_convex_solver(les, tmp_path, family, overlap, ranks):
    problem = make_problem(n=120, family=family)
    if overlap:
        problem.members.append([1, 4, 8, 17])
    data = problem.write_csv(tmp_path / "data.csv")
    options = ("--family", family, "--alpha", "0.5,6", "--n-lambda", 4, "--lambda-min-ratio", 0.03)
    les("fit", *data, *options, "--tune", "none", "--ranks-per-fit", ranks, *TIGHT, ranks=ranks)
    fits = Fits.read(tmp_path / "fit.h5", problem.x.shape[1])
    assert len(fits.lambdas) == 8
    for alpha, lam, coef in zip(fits.shapes, fits.lambdas, fits.coef.toarray(), strict=True):
        expected = solve_les(problem, family, alpha, lam)
        np.testing.assert_allclose(coef * problem.x.std(axis=0), expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", ["les", "adaptive-les", "ortho-group-lasso"])
def test_integer_weights_equal_repeated_rows(les, tmp_path, family, penalty):
    problem = make_problem(n=140, family=family)
    counts, folds = np.random.default_rng(7).integers(0, 4, 140), np.arange(140) % 4
    rows = np.repeat(np.arange(140), counts)
    repeated = Problem(problem.x[rows], problem.y[rows], problem.members)

    def fit(name, data, fold_ids, *options):
        options += ("--fold-ids", write_folds(tmp_path / "folds.txt", fold_ids), "--family", family)
        options += ("--penalty", penalty, "--n-lambda", 8, "--lambda-min-ratio", 0.02, "--tol", 1e-11)
        les("fit", *data, *options, "-o", name)
        return tmp_path / name

    ours = fit("weighted.h5", problem.write_csv(tmp_path / "a.csv", w=counts), folds, "--weights", "w")
    theirs = fit("repeated.h5", repeated.write_csv(tmp_path / "b.csv"), folds[rows])
    for name in ("path/shape", "path/lambda", "path/intercept", "path/cv_mean", "path/cv_se", "model/coef"):
        np.testing.assert_allclose(read(ours, name), read(theirs, name), rtol=1e-4, atol=1e-5, err_msg=name)


@pytest.mark.parametrize(
    ("n", "sizes", "ranks"), [(45, (6,) * 150, 2), (400, (6,) * 5, 1)], ids=["wide", "tall"]
)
def test_cv_equals_separate_fits_on_each_training_fold(les, tmp_path, n, sizes, ranks):
    problem = make_problem(n=n, sizes=sizes)
    folds = np.arange(n) % 3
    problem.x[folds == 0, :8] *= 3  # standardising on all rows would show
    path = ("--alpha", 2, "--lambda", listed(np.geomspace(0.4, 0.02, 6) * problem.x.shape[1] / 2), *TIGHT)
    errors = []
    for fold in range(3):
        training = Problem(problem.x[folds != fold], problem.y[folds != fold], problem.members)
        les("fit", training.write_h5(tmp_path / "part.h5"), "--tune", "none", *path)
        fits = Fits.read(tmp_path / "fit.h5", problem.x.shape[1])
        errors.append((problem.y - fits.intercepts[:, None] - fits.coef @ problem.x.T)[:, folds == fold] ** 2)
    options = ("--fold-ids", write_folds(tmp_path / "folds.txt", folds), "--ranks-per-fit", ranks)
    les("fit", problem.write_h5(tmp_path / "data.h5"), *options, *path, ranks=ranks)
    expected = np.hstack(errors).mean(axis=1)
    assert fits.coef[-1].nnz > 10
    np.testing.assert_allclose(read(tmp_path / "fit.h5", "path/cv_mean"), expected, rtol=1e-4)
