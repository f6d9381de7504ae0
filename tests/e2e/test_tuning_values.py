"""What the rules compute, against plain formulas."""

import numpy as np
import pytest
from scipy.special import expit, gammaln, softmax
from scipy.stats import mannwhitneyu

from bench.certificate import Fits
from checks import listed, read
from problems import make_problem, write_folds
from runs import one_warning, stored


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
    size, rss, ebic = (stored(les, f"path/{name}") for name in ("n_features", "rss", "ebic"))
    log_models = gammaln(p + 1) - gammaln(size + 1) - gammaln(p - size + 1)
    misfit = np.log(rss / n) if family == "gaussian" else rss / n
    assert size.max() > 10
    np.testing.assert_allclose(ebic, misfit + ((size + 1) * np.log(n) + 2 * log_models) / n)
    assert stored(les, "model/index") == np.argmin(np.where(size + 1 <= n / 2, ebic, np.inf))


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
    training, holdout = problem.part(slice(120)), problem.part(slice(120, None))
    # The bridge fills its grid from the end, in more than one stretch.
    n_lambda = 150 if penalty == "group-bridge" else 8
    options = ("--penalty", penalty, "--n-lambda", n_lambda, "--family", family)
    options += ("--holdout", holdout.write_h5(les.folder / "holdout.h5"), "--measure", measure)
    data = training.write_h5(les.folder / "data.h5")
    les("fit", data, *options, "-o", "fit.h5", team=ranks)
    found = stored(les, "path/holdout_error")
    np.testing.assert_allclose(found, errors(les.folder / "fit.h5", holdout, family, measure), rtol=1e-10)
    assert stored(les, "model/index") == found.argmin()


def test_a_holdout_fraction_is_a_holdout_file_of_those_rows(les):
    problem = make_problem(n=100, family="binomial")
    fit = ["--family", "binomial", "--alpha", 1, "--n-lambda", 15, "--tol", 1e-10]
    data = problem.write_h5(les.folder / "all.h5")
    les("fit", data, *fit, "--holdout-fraction", 0.25, "-o", "fit.h5", ranks=2)
    train, test = (stored(les, f"training/{name}") for name in ("rows", "holdout_rows"))
    assert len(test) == 25
    assert sorted([*train, *test]) == list(range(100))
    assert problem.y[test].mean() == pytest.approx(problem.y.mean(), abs=0.03)
    for name, rows in (("train.h5", train), ("test.h5", test)):
        problem.part(rows).write_h5(les.folder / name)
    les("fit", "train.h5", *fit, "--holdout", "test.h5", "-o", "two.h5")
    for name in ("path/lambda", "path/holdout_error", "model/coef"):
        np.testing.assert_allclose(stored(les, name), read(les.folder / "two.h5", name), atol=1e-4)


@pytest.mark.parametrize(
    ("n", "sizes", "ranks"), [(45, (6,) * 150, 2), (400, (6,) * 5, 1)], ids=["wide", "tall"]
)
def test_cv_equals_separate_fits_on_each_training_fold(les, n, sizes, ranks):
    problem = make_problem(n=n, sizes=sizes)
    folds = np.arange(n) % 3
    problem.x[folds == 0, :8] *= 3  # standardising on all rows would show
    lambdas = np.geomspace(0.4, 0.02, 6) * problem.x.shape[1] / 2
    path = ("--alpha", 2, "--lambda", listed(lambdas), "--tol", 1e-11, "-o", "fit.h5")
    errors = []
    for fold in range(3):
        training = problem.part(folds != fold)
        les("fit", training.write_h5(les.folder / "part.h5"), "--tune", "none", *path)
        fits = Fits.read(les.folder / "fit.h5", problem.x.shape[1])
        errors.append((problem.y - fits.intercepts[:, None] - fits.coef @ problem.x.T)[:, folds == fold] ** 2)
    options = ("--fold-ids", write_folds(les.folder / "folds.txt", folds))
    les("fit", problem.write_h5(les.folder / "data.h5"), *options, *path, team=ranks)
    expected = np.hstack(errors).mean(axis=1)
    assert fits.coef[-1].nnz > 10
    np.testing.assert_allclose(stored(les, "path/cv_mean"), expected, rtol=1e-4)


@pytest.mark.parametrize(("measure", "ranks"), [("auc", 1), ("misclassification", 2)])
def test_cv_by_a_class_measure_is_the_mean_over_separate_fits(les, measure, ranks):
    problem = make_problem(n=150, family="binomial")
    folds = np.arange(150) % 3
    lambdas = np.geomspace(1, 0.02, 6)
    path = ("--family", "binomial", "--alpha", 2, "--lambda", listed(lambdas), "--tol", 1e-11)
    of_folds = []
    for fold in range(3):
        data = problem.part(folds != fold).write_h5(les.folder / "part.h5")
        les("fit", data, *path, "--choose", "none", "-o", "fit.h5")
        of_folds.append(errors(les.folder / "fit.h5", problem.part(folds == fold), "binomial", measure))
    write_folds(les.folder / "folds.txt", folds)
    options = ("--fold-ids", "folds.txt", "--measure", measure, "-o", "fit.h5")
    les("fit", problem.write_h5(les.folder / "data.h5"), *path, *options, team=ranks)
    np.testing.assert_allclose(stored(les, "path/cv_mean"), np.mean(of_folds, axis=0))
    np.testing.assert_allclose(stored(les, "path/cv_se"), np.std(of_folds, 0, ddof=1) / 3**0.5)


@pytest.mark.parametrize("wild", [99999, 1e200])
def test_a_wild_value_that_decides_cross_validation_is_pointed_out(les, problem, wild):
    (les.folder / "folds.txt").write_text("north\nsouth\nwest\n" * 20)
    fit = ("fit", "data.h5", "--fold-ids", "folds.txt", "--n-lambda", 12, "-o", "fit.h5")
    problem.write_h5(les.folder / "data.h5")
    assert "wild" not in les(*fit).stderr
    problem.x[2, 0] = wild
    problem.write_h5(les.folder / "data.h5")
    assert "Fold west" in one_warning(les(*fit), "wild value")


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
    problem = make_problem(n=n, sizes=(1200, 1200) if n > 64 else (300, 300), family=family, correlation=0.1)
    options = ("--family", family, "--alpha", 3000, "--tol", 1e-3)
    options += ("--n-lambda", 2, "--lambda-min-ratio", 0.02)
    data = problem.write_h5(les.folder / "data.h5")
    les("fit", data, *options, "--choose", "aic", "-o", "fit.h5", team=ranks)
    fits = Fits.read(les.folder / "fit.h5", problem.x.shape[1])
    expected = exact_df(problem, family, fits, 1)
    assert fits.coef[1].nnz > (2000 if n > 64 else 300)
    assert expected > 10
    # Four standard errors of 64 probes. With no more rows than that, they are unit vectors, and exact.
    allowed = 4 * np.sqrt(2 * expected / 64) if n > 64 else 1e-3 * expected
    assert abs(stored(les, "path/df")[1] - expected) < allowed
