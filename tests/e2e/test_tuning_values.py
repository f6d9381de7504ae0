"""What the rules compute, against plain formulas."""

import numpy as np
import pytest
from scipy.special import expit, gammaln, softmax
from scipy.stats import mannwhitneyu

from bench.certificate import Fits
from checks import listed, read
from problems import Problem, make_problem


def part(problem, rows):
    return Problem(problem.x[rows], problem.y[rows], problem.members)


def errors(result, problem, family, measure):
    """Of each fit, on the problem's rows."""
    fits = Fits.read(result, problem.x.shape[1])
    eta, y = fits.intercepts[:, None] + fits.coef @ problem.x.T, problem.y
    if family == "gaussian":
        return ((y - eta) ** 2).mean(axis=1)
    if measure == "auc":
        wins = mannwhitneyu(eta[:, y == 1], eta[:, y == 0], axis=1, method="asymptotic").statistic
        return 1 - wins / (y.sum() * (1 - y).sum())
    if measure == "misclassification":
        return ((eta > 0) != y).mean(axis=1)
    return 2 * (np.logaddexp(0, eta) - y * eta).mean(axis=1)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_ebic_counts_the_rank_of_the_covariates(les, family):
    n, p = 100, 200
    problem = make_problem(n=n, sizes=(5,) * 40, family=family)
    age = np.random.default_rng(1).normal(50, 10, n)
    data = problem.write_csv(les.folder / "data.csv", age=age, months=12 * age, born=2000 - age)
    options = ("--penalty", "lasso", "--family", family, "--choose", "ebic", "--lambda-min-ratio", 0.05)
    les("fit", *data, *options, "--unpenalized", "age,months,born", "-o", "fit.h5")
    size, rss, ebic = (read(les.folder / "fit.h5", f"path/{name}") for name in ("n_features", "rss", "ebic"))
    log_models = gammaln(p + 1) - gammaln(size + 1) - gammaln(p - size + 1)
    misfit = np.log(rss / n) if family == "gaussian" else rss / n
    assert size.max() > 10
    np.testing.assert_allclose(ebic, misfit + ((size + 1) * np.log(n) + 2 * log_models) / n)
    assert read(les.folder / "fit.h5", "model/index") == np.argmin(np.where(size + 1 <= n / 2, ebic, np.inf))


@pytest.mark.parametrize(
    ("family", "measure", "penalty", "ranks"),
    [
        ("gaussian", "deviance", "les", 3),
        ("gaussian", "deviance", "group-bridge", 1),
        ("binomial", "deviance", "les", 1),
        ("binomial", "misclassification", "les", 1),
        ("binomial", "auc", "les", 2),
    ],
)
def test_the_holdout_error_is_that_of_the_stored_fits(les, family, measure, penalty, ranks):
    problem = make_problem(n=200, family=family)
    training, holdout = part(problem, slice(120)), part(problem, slice(120, None))
    # The bridge fills its grid from the end, in more than one stretch.
    options = (
        "--penalty",
        penalty,
        "--n-lambda",
        150 if penalty == "group-bridge" else 8,
        "--family",
        family,
    )
    options += ("--holdout", holdout.write_h5(les.folder / "holdout.h5"), "--measure", measure)
    data = training.write_h5(les.folder / "data.h5")
    les("fit", data, *options, "--ranks-per-fit", ranks, "-o", "fit.h5", ranks=ranks)
    stored = read(les.folder / "fit.h5", "path/holdout_error")
    np.testing.assert_allclose(stored, errors(les.folder / "fit.h5", holdout, family, measure), rtol=1e-10)
    assert read(les.folder / "fit.h5", "model/index") == stored.argmin()


@pytest.mark.parametrize(("measure", "ranks"), [("auc", 1), ("misclassification", 2)])
def test_cv_by_a_class_measure_is_the_mean_over_separate_fits(les, measure, ranks):
    problem = make_problem(n=150, family="binomial")
    folds = np.arange(150) % 3
    path = (
        "--family",
        "binomial",
        "--alpha",
        2,
        "--lambda",
        listed(np.geomspace(1, 0.02, 6)),
        "--tol",
        1e-11,
    )
    of_folds = []
    for fold in range(3):
        data = part(problem, folds != fold).write_h5(les.folder / "part.h5")
        les("fit", data, *path, "--choose", "none", "-o", "fit.h5")
        of_folds.append(errors(les.folder / "fit.h5", part(problem, folds == fold), "binomial", measure))
    np.savetxt(les.folder / "folds.txt", folds, "%d")
    options = ("--fold-ids", "folds.txt", "--measure", measure, "--ranks-per-fit", ranks, "-o", "fit.h5")
    les("fit", problem.write_h5(les.folder / "data.h5"), *path, *options, ranks=ranks)
    np.testing.assert_allclose(read(les.folder / "fit.h5", "path/cv_mean"), np.mean(of_folds, axis=0))
    np.testing.assert_allclose(
        read(les.folder / "fit.h5", "path/cv_se"), np.std(of_folds, 0, ddof=1) / 3**0.5
    )


def exact_df(problem, family, fits, i):
    """trace((G + H)^-1 G) on the non-zero set."""
    (n, p), coef, alpha = problem.x.shape, fits.coef[i].toarray().ravel(), fits.shapes[i]
    chance = expit(fits.intercepts[i] + problem.x @ coef)
    curvature = chance * (1 - chance) if family == "binomial" else np.ones(n)
    b, live = coef * problem.x.std(axis=0), np.flatnonzero(coef)
    x = (problem.x - np.average(problem.x, axis=0, weights=curvature)) / problem.x.std(axis=0)
    rooted = np.sqrt(curvature / n)[:, None] * x[:, live]
    hessian = rooted.T @ rooted
    for members in map(np.array, problem.members):
        q = softmax(alpha * np.abs(b[members]))[b[members] != 0]
        places = np.searchsorted(live, members[b[members] != 0])
        signed = q * np.sign(b[live[places]])
        strength = fits.lambdas[i] * len(members) / p * alpha**2
        hessian[np.ix_(places, places)] += strength * (np.diag(q) - np.outer(signed, signed))
    return np.trace(rooted @ np.linalg.solve(hessian, rooted.T))


@pytest.mark.parametrize(
    ("family", "n", "ranks"), [("gaussian", 100, 1), ("binomial", 100, 1), ("binomial", 60, 2)]
)
def test_the_probed_df_of_a_large_model_is_near_the_exact_trace(les, family, n, ranks):
    problem = make_problem(n=n, sizes=(2000, 2000) if n > 64 else (300, 300), family=family, correlation=0.1)
    options = (
        "--family",
        family,
        "--alpha",
        3000,
        "--n-lambda",
        2,
        "--lambda-min-ratio",
        0.02,
        "--tol",
        1e-3,
    )
    data = problem.write_h5(les.folder / "data.h5")
    les("fit", data, *options, "--choose", "aic", "--ranks-per-fit", ranks, "-o", "fit.h5", ranks=ranks)
    fits = Fits.read(les.folder / "fit.h5", problem.x.shape[1])
    expected = exact_df(problem, family, fits, 1)
    assert fits.coef[1].nnz > (2000 if n > 64 else 300)
    assert expected > 10
    # Four standard errors of 64 probes. With no more rows than that, they are unit vectors, and exact.
    allowed = 4 * np.sqrt(2 * expected / 64) if n > 64 else 1e-3 * expected
    assert abs(read(les.folder / "fit.h5", "path/df")[1] - expected) < allowed
