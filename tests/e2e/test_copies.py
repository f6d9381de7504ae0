"""Columns that are the same once standardised, and others that depend on each other."""

import numpy as np
import pytest

from checks import assert_certified
from problems import Problem
from runs import fitted, one_warning, shown, stored

PLAIN = 30  # columns, before the copies


def genotypes(n, copies=12):
    """Three effects. The copies are of the first, some of them negated, scaled or shifted."""
    rng = np.random.default_rng(4)
    x = 1.0 * rng.binomial(2, 0.3, (n, PLAIN))
    y = x[:, :3] @ [1, 0.8, -0.9] + 0.7 * rng.standard_normal(n)
    x = np.hstack([x, x[:, :1] * np.resize([1, -1, 0.1], copies) + np.resize([0, 2, 0, 7], copies)])
    return Problem(x, y, [[j] for j in range(PLAIN + copies)])


@pytest.mark.parametrize(
    ("penalty", "n", "ranks"),
    [
        ("lasso", 150, 1),
        ("lasso", 60, 3),
        ("les", 150, 2),
        ("ortho-group-lasso", 150, 3),
        ("sparse-group-lasso", 60, 1),
        ("linf", 60, 2),
    ],
)
def test_copies_change_no_fit_and_are_named(les, penalty, n, ranks):
    problem = genotypes(n)
    options = ["--penalty", penalty, "--choose", "bic", "--n-lambda", 15, "--lambda-min-ratio", 0.05]
    options += {"les": ["--alpha", 1], "sparse-group-lasso": ["--mix", 0.5]}.get(penalty, [])
    plain = fitted(les, genotypes(n, copies=0).write_h5(les.folder / "plain.h5"), *options, "--tol", 1e-9)
    df, sizes = stored(les, "path/df"), stored(les, "path/n_features")
    data = problem.write_h5(les.folder / "data.h5")
    run = les("fit", data, *options, "--tol", 1e-9, "-o", "fit.h5", team=ranks)
    assert "'x0' has 'x30', 'x31', 'x32', 'x33', 'x34' and 7 more." in one_warning(run, "exact copies")
    assert_certified(les.folder / "fit.h5", problem, 1e-9)
    np.testing.assert_array_equal(stored(les, "path/n_features"), sizes)
    np.testing.assert_allclose(stored(les, "path/df"), df, atol=1e-6)
    np.testing.assert_allclose(stored(les, "model/coef")[:PLAIN], plain, atol=1e-5)


@pytest.mark.parametrize(("penalty", "ranks"), [("group-lasso", 1), ("linf", 2), ("sparse-group-lasso", 3)])
def test_a_copy_of_a_group_gets_no_coefficients_of_the_size_of_rounding(les, penalty, ranks):
    problem = genotypes(60, copies=0)
    problem.x = np.hstack([problem.x, np.tile(problem.x[:, :2], 6)])
    problem.members = np.arange(42).reshape(-1, 2).tolist()
    options = ["--penalty", penalty, "--choose", "none", "--n-lambda", 30, "--lambda-min-ratio", 0.3]
    les("fit", problem.write_h5(les.folder / "data.h5"), *options, "-o", "fit.h5", team=ranks)
    assert_certified(les.folder / "fit.h5", problem)
    assert np.abs(stored(les, "path/coef/data")).min() > 1e-12


@pytest.mark.parametrize(("penalty", "ranks"), [("lasso", 2), ("sparse-group-lasso", 1), ("linf", 3)])
def test_df_is_a_rank(les, penalty, ranks):
    """x10 differs from x0 only along the covariate, and x11 is a copy of x1 within its group."""
    problem = genotypes(150, copies=0)
    z = np.random.default_rng(1).permutation(problem.x[:, 0])
    basis = np.linalg.qr(np.column_stack([np.ones(150), z]))[0]
    problem.x[:, 10] = problem.x[:, 0] - 2 * basis[:, 1] * (basis[:, 1] @ problem.x[:, 0])
    problem.x[:, 11] = problem.x[:, 1]
    problem.members = [[0], [1, 11], *([j] for j in range(2, PLAIN) if j != 11)]
    data = problem.write_csv(les.folder / "data.csv", z=z)
    options = ["--unpenalized", "z", "--penalty", penalty, "--choose", "bic", "--n-lambda", 12]
    les("fit", *data, *options, "-o", "fit.h5", team=ranks)
    start, columns = stored(les, "path/coef/indptr"), stored(les, "path/coef/indices")
    ranks = [
        np.linalg.matrix_rank(np.hstack([basis, problem.x[:, some]])) - 1
        for some in np.split(columns, start[1:-1])
    ]
    np.testing.assert_array_equal(stored(les, "path/df"), ranks)
    assert (stored(les, "path/df") <= stored(les, "path/n_features")).any()


def test_the_group_lasso_takes_a_groups_rank_for_its_size(les):
    problem = genotypes(150)
    problem.members = [[0, *range(PLAIN, PLAIN + 12)], *([j] for j in range(1, PLAIN))]
    data = problem.write_h5(les.folder / "data.h5")
    assert fitted(les, data, "--penalty", "group-lasso", "--choose", "ebic", "--n-lambda", 12)[0] > 0
    np.testing.assert_allclose(stored(les, "path/df"), stored(les, "path/n_groups"), atol=1e-9)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_copies_take_one_place_in_stability_selection(les, ranks):
    data = genotypes(150).write_h5(les.folder / "data.h5")
    run = les("stability", data, "--pairs", 4, "--n-lambda", 20, "-o", "fit.h5", team=ranks)
    assert "'x0' has 'x30'" in one_warning(run, "exact copies")
    features = shown(les, "features").set_index("feature")
    assert list(features["probability"][["x0", "x1", "x2"]]) == [1, 1, 1]
    assert not stored(les, "stability/feature_probability")[PLAIN:].any()
