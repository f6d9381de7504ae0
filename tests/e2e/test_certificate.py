"""Every stored fit is as close to optimal as it claims."""

import json

import numpy as np
import pytest

from bench.certificate import Fits, relative_gaps
from bench.duals import PENALTIES
from checks import assert_certified, design_of
from problems import Problem, make_problem
from runs import stored

PATH = ("--tune", "none", "--n-lambda", 15, "-o", "fit.h5")
WIDE = {"n": 40, "sizes": (7, 1, 12, 3, 5) * 6}


def shuffled(problem):
    order = np.random.default_rng(5).permutation(problem.x.shape[1])
    place = np.argsort(order)
    return Problem(problem.x[:, order], problem.y, [sorted(place[columns]) for columns in problem.members])


def overlapping(**options):
    """A chain of groups, so that all are connected, with one group repeated and one that spans the rest."""
    problem = make_problem(n=45, sizes=(6,) * 12, **options)
    chain = [list(range(first, min(first + 9, 72))) for first in range(0, 72, 6)]
    return Problem(problem.x, problem.y, [*chain, chain[0], list(range(0, 72, 7))])


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(("shape", "ranks"), [({}, 1), (WIDE, 1), (WIDE, 2), ({}, 3)])
def test_every_convex_penalty_is_certified(les, penalty, shape, ranks):
    problem = shuffled(make_problem(**shape))
    data = problem.write_h5(les.folder / "data.h5")
    les("fit", data, "--penalty", penalty, *PATH, team=ranks)
    fits = assert_certified(les.folder / "fit.h5", problem)
    # The grid starts at lambda_max: the first fit is empty, and the second is not.
    assert fits.coef[0].nnz == 0 < fits.coef[1].nnz


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(("family", "ranks"), [("gaussian", 2), ("binomial", 1), ("binomial", 3)])
def test_weights_and_covariates_keep_the_certificate(les, penalty, family, ranks):
    problem = make_problem(n=150, family=family)
    rng = np.random.default_rng(2)
    weights = rng.uniform(0.2, 3, 150) * (rng.random(150) > 0.05)
    age, sex = 50 + 3 * problem.x[:, 0] + rng.normal(0, 10, 150), rng.integers(0, 2, 150)
    covariates = {"age": age, "sex": sex, "months": 12 * age}
    data = problem.write_csv(les.folder / "data.csv", w=weights, **covariates)
    options = ("--penalty", penalty, "--family", family, "--weights", "w", "--unpenalized", "age,sex,months")
    les("fit", *data, *options, *PATH, team=ranks)
    covariates = np.column_stack(list(covariates.values()))
    assert_certified(les.folder / "fit.h5", problem, family=family, weights=weights, covariates=covariates)


@pytest.mark.parametrize(
    ("family", "ranks"), [("gaussian", 1), ("gaussian", 2), ("gaussian", 3), ("binomial", 2)]
)
def test_overlapping_groups_are_certified(les, family, ranks):
    problem = overlapping(family=family)
    data = problem.write_csv(les.folder / "data.csv")
    les("fit", *data, "--family", family, *PATH, team=ranks)
    assert_certified(les.folder / "fit.h5", problem, family=family)


@pytest.mark.parametrize("ranks", [1, 3])
def test_nearly_equal_columns_on_different_ranks_converge(les, ranks):
    problem = make_problem(n=50, sizes=(4,) * 15)
    rng = np.random.default_rng(3)
    problem.x = np.tile(problem.x[:, :20], 3) + rng.normal(0, 0.02, (50, 60))
    les("fit", problem.write_h5(les.folder / "data.h5"), *PATH, team=ranks)
    assert_certified(les.folder / "fit.h5", problem)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_papers_solver_is_certified(les, problem, ranks):
    data = problem.write_h5(les.folder / "data.h5")
    les("fit", data, "--solver", "gpbb", *PATH, team=ranks)
    assert_certified(les.folder / "fit.h5", problem)


@pytest.mark.parametrize("penalty", ["les", "group-lasso", "sparse-group-lasso", "linf"])
def test_group_weights_replace_the_defaults(les, problem, penalty):
    weights = np.array([3, 0.2, 1, 0.5, 2, 7])
    rows = [f"g{k},{weight}\n" for k, weight in enumerate(weights)]
    (les.folder / "weights.csv").write_text("group,weight\n" + "".join(reversed(rows)))
    data = problem.write_csv(les.folder / "data.csv")
    les("fit", *data, "--penalty", penalty, "--group-weights", "weights.csv", *PATH)
    assert_certified(les.folder / "fit.h5", problem, group_weights=weights)


def test_a_tight_tolerance_is_met(les):
    problem = make_problem(**WIDE)
    les("fit", problem.write_h5(les.folder / "data.h5"), "--tol", 1e-10, *PATH)
    assert_certified(les.folder / "fit.h5", problem, tolerance=1e-10)


def test_the_stored_rss_is_that_of_the_stored_coefficients(les, problem):
    les("fit", problem.write_h5(les.folder / "data.h5"), *PATH)
    fits = assert_certified(les.folder / "fit.h5", problem)
    residuals = problem.y - fits.intercepts[:, None] - fits.coef @ problem.x.T
    np.testing.assert_allclose(stored(les, "path/rss"), (residuals**2).sum(axis=1), rtol=1e-8)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_check_itself_notices_a_wrong_fit(les, problem, penalty):
    les("fit", problem.write_h5(les.folder / "data.h5"), "--penalty", penalty, *PATH)
    fits = assert_certified(les.folder / "fit.h5", problem)
    fits.coef = fits.coef * 0.98
    fits.intercepts = problem.y.mean() - fits.coef @ problem.x.mean(axis=0)
    gaps = relative_gaps(design_of(problem), fits)
    assert np.all(gaps[fits.coef.getnnz(axis=1) > 0] > 1e-6)


def linked_genotypes(n, p, family):
    """8-bit columns in long runs of near or exact copies, with signal in the last ones."""
    rng = np.random.default_rng(8)
    flips = rng.random((2, n, p)) < np.where(np.arange(p) % 50 == 0, 0.5, 0.01)
    x = (flips.cumsum(axis=2) % 2).sum(axis=0).astype(np.int8)
    y = x[:, -1] - x[:, -60] + rng.standard_normal(n)
    members = [list(range(first, first + 20)) for first in range(0, p, 20)]
    return Problem(x, (y > 0).astype(float) if family == "binomial" else y, members)


@pytest.mark.parametrize(
    ("penalty", "family", "ranks"),
    [*((penalty, "gaussian", 1) for penalty in PENALTIES), ("les", "gaussian", 3), ("les", "binomial", 2)],
)
def test_screening_loses_no_column_of_wide_genotypes(les, penalty, family, ranks):
    problem = linked_genotypes(80, 3000, family)
    shapes = {"les": ("--alpha", "1,16"), "sparse-group-lasso": ("--mix", 0.5)}.get(penalty, ())
    options = ("--penalty", penalty, *shapes, "--family", family)
    les("fit", problem.write_h5(les.folder / "data.h5"), *options, *PATH, team=ranks)
    assert_certified(les.folder / "fit.h5", problem, family=family)


@pytest.mark.parametrize("ranks", [1, 2])
def test_screening_copes_with_outliers_offsets_and_uneven_weights(les, ranks):
    problem = make_problem(n=70, sizes=(8,) * 250)
    rng = np.random.default_rng(9)
    weights = np.exp(rng.normal(0, 2, 70)) * (np.arange(70) > 2)
    problem.x[0, ::2] = 1e6  # in a row of weight 0, where it must not count
    problem.x[5, ::3] *= 300
    problem.x[:, ::5] += 1e9
    age = rng.normal(50, 10, 70)
    data = problem.write_csv(les.folder / "data.csv", w=weights, age=age)
    options = ("--alpha", "1,8", "--weights", "w", "--unpenalized", "age")
    les("fit", *data, *options, *PATH, team=ranks)
    assert_certified(les.folder / "fit.h5", problem, weights=weights, covariates=age[:, None])


@pytest.mark.parametrize(("apart", "lam", "status"), [(1e-3, 1e-5, 0), (1e-6, 1e-7, None)])
def test_the_rss_of_nearly_collinear_tall_data_is_the_datas_own(les, apart, lam, status):
    problem = make_problem(n=400, sizes=(5,))
    noise = np.random.default_rng(3).standard_normal(400)
    problem.x[:, 1] = problem.x[:, 0] + apart * noise
    problem.y = 3 * noise + 0.01 * problem.y
    options = ("--penalty", "lasso", "--choose", "none", "--lambda", lam, "-o", "fit.h5")
    run = les("fit", problem.write_h5(les.folder / "data.h5"), *options, status=status)
    fits = Fits.read(les.folder / "fit.h5", 5)
    rss = ((problem.y - fits.intercepts - fits.coef @ problem.x.T) ** 2).sum()
    assert rss < 0.1 * 400 * problem.y.var()
    assert stored(les, "path/rss")[0] == pytest.approx(rss, rel=1e-7)
    assert run.returncode in (0, 3)
    if run.returncode == 0:
        assert_certified(les.folder / "fit.h5", problem)


@pytest.mark.parametrize(("penalty", "ranks"), [("les", 1), ("lasso", 2), ("group-lasso", 3)])
def test_rare_variants_take_few_rounds(les, penalty, ranks):
    rng = np.random.default_rng(4)
    x = np.column_stack([rng.binomial(2, 0.3, (900, 5)), np.eye(900, 3)])
    x[10:15, 5:] = 1 / 895  # as imputed
    problem = Problem(x, np.arange(900) % 2 * 1.0, [[0, 5], [1, 2, 6], [3, 4], [7]])
    options = ("--penalty", penalty, "--folds", 3, "--max-rounds", 300, "--n-lambda", 12, "-o", "fit.h5")
    les("fit", problem.write_h5(les.folder / "data.h5"), "--family", "binomial", *options, team=ranks)
    assert_certified(les.folder / "fit.h5", problem, family="binomial")


def test_a_missed_tolerance_gives_status_3_and_a_result(les):
    path = make_problem(correlation=0.99).write_h5(les.folder / "data.h5")
    strict = ["--max-rounds", 1, "--tol", 1e-15, "--n-lambda", 4, "--penalty", "les", "--tune", "bic"]
    for command in (["fit", path], ["splits", path, "--splits", 2]):
        assert "converge" in les(*command, *strict, "-o", "out.h5", status=3).stderr
        assert json.loads(les("show", "out.h5", "--format", "json").stdout)["unconverged"] > 0
