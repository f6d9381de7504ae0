"""The guided search, limits on a path's size, and --holdout-fraction."""

import signal

import h5py
import numpy as np
import pytest

from checks import assert_certified, listed, read
from problems import Problem, make_problem
from runs import assert_identical, one_error, table, wait_for_size

GUIDED = ("--search", "guided")
WIDE = {"n": 80, "sizes": (4,) * 40}
ERRORS = {"cv": "cv_mean", "cv-1se": "cv_mean", "holdout": "holdout_error"}


def searched(les, result="fit.h5"):
    return table(les("show", result, "--table", "search", "--format", "csv"))


def chosen(result, name):
    return read(result, f"path/{name}")[read(result, "model/index")]


@pytest.mark.parametrize(
    ("rule", "family"),
    [("cv", "gaussian"), ("cv-1se", "binomial"), ("ebic", "gaussian"), ("holdout", "gaussian")],
)
def test_guided_paths_are_the_start_of_the_grid_and_end_past_their_best(les, tmp_path, rule, family):
    data = make_problem(**WIDE, family=family).write_h5(tmp_path / "data.h5")
    fit = ["fit", data, "--family", family, "--choose", rule, "--folds", 4, "--tol", 1e-9]
    fit += ["--holdout-fraction", 0.3] if rule == "holdout" else []
    assert "Guided search" in les(*fit, *GUIDED, "--patience", 7, "-o", "fit.h5").stdout
    search = searched(les)
    les(*fit, "--alpha", listed(search["shape"]), "-o", "grid.h5")
    column = ERRORS.get(rule, rule)
    ours, grid = (table(les("show", f, "--table", "path", "--format", "csv")) for f in ("fit.h5", "grid.h5"))
    assert len(ours) < 0.7 * len(grid)
    for shape, length, best_error, stop in search.itertuples(index=False):
        path, whole = ours[ours["shape"] == shape], grid[grid["shape"] == shape]
        assert len(path) == length >= 20
        np.testing.assert_allclose(path["lambda"], whole["lambda"][: len(path)], rtol=1e-12)
        errors = path[column].replace("NA", np.inf).to_numpy(float)
        np.testing.assert_allclose(errors[:20], whole[column][:20].to_numpy(float), rtol=1e-3)
        assert errors.min() == best_error
        assert stop == "past-best"
        assert errors.argmin() + 7 < length
    for name in ("shape", "lambda"):
        assert chosen(tmp_path / "fit.h5", name) == pytest.approx(chosen(tmp_path / "grid.h5", name))


def test_alpha_follows_the_error_beyond_the_grid(les, tmp_path):
    """Equal effects throughout a few groups of independent columns suit a large alpha."""
    rng = np.random.default_rng(3)
    x = rng.standard_normal((100, 300))
    y = x[:, :40].sum(axis=1) + rng.standard_normal(100)
    problem = Problem(x, y, np.arange(300).reshape(-1, 20).tolist())
    les(
        "fit", problem.write_h5(tmp_path / "data.h5"), *GUIDED, "--folds", 3, "--n-lambda", 30, "-o", "fit.h5"
    )
    search = searched(les)
    np.testing.assert_allclose(search["shape"][:8] * y.std(), [1, 2, 4, 8, 16, 32, 64, 256])
    assert chosen(tmp_path / "fit.h5", "shape") * y.std() > 100
    assert_certified(tmp_path / "fit.h5", problem)


def test_with_many_rows_alpha_starts_from_a_pair(les, tmp_path):
    problem = make_problem(n=400, sizes=(10,) * 30)
    les("fit", problem.write_h5(tmp_path / "data.h5"), *GUIDED, "--folds", 3, "-o", "fit.h5")
    search = searched(les)
    alphas = search["shape"].to_numpy() * problem.y.std()
    falls = search["best_error"][0] < search["best_error"][1]
    np.testing.assert_allclose(alphas[:3], [4, 16, 1 if falls else 64])
    assert chosen(tmp_path / "fit.h5", "cv_mean") == search["best_error"].min()


def test_a_level_start_does_not_end_a_path(les, tmp_path, birthwt):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((400, 20))
    y = x[:, :4].sum(axis=1) + 0.3 * rng.standard_normal(400) > 2.8
    data = Problem(x, 1.0 * y, [[j] for j in range(20)]).write_h5(tmp_path / "rare.h5")
    rare = [data, "--family", "binomial", "--measure", "misclassification", "--n-lambda", 300]
    for job in (rare, [*birthwt, "--lambda", listed(np.logspace(3, -3, 100))]):
        for search in ("grid", "guided"):
            les("fit", *job, "--penalty", "lasso", "--folds", 4, "--search", search, "-o", f"{search}.h5")
        assert np.ptp(read(tmp_path / "grid.h5", "path/cv_mean")[:20]) == 0
        excess = chosen(tmp_path / "guided.h5", "cv_mean") - chosen(tmp_path / "grid.h5", "cv_mean")
        assert excess < chosen(tmp_path / "grid.h5", "cv_se") / 4


def test_a_guided_fit_is_the_same_for_any_teams_and_after_a_stop(les, tmp_path):
    data = make_problem(n=150, sizes=(5,) * 300).write_h5(tmp_path / "data.h5")
    fit = ["fit", data, *GUIDED, "--max-groups", 200, "--ranks-per-fit", 1]
    les(*fit, "-o", "expected.h5")
    les(*fit, "-o", "three.h5", ranks=3)
    assert_identical(tmp_path / "three.h5", tmp_path / "expected.h5")
    process = les.start(*fit, "-o", "out.h5", "--resume")
    wait_for_size(process, tmp_path / "out.h5.checkpoint", 100_000)
    process.send_signal(signal.SIGTERM)
    process.communicate(timeout=60)
    assert process.returncode == 75
    assert "--patience 3 instead of 10" in one_error(
        les(*fit, "--patience", 3, "-o", "out.h5", "--resume", status=2)
    )
    assert "resuming from" in les(*fit, "-o", "out.h5", "--resume", ranks=2).stderr
    assert_identical(tmp_path / "out.h5", tmp_path / "expected.h5")


def test_in_a_study_each_rule_guides_a_search_of_its_own(les, birthwt):
    study = [
        "splits",
        *birthwt,
        *GUIDED,
        "--splits",
        2,
        "--folds",
        3,
        "--penalty",
        "les,adaptive-les,group-bridge",
    ]
    replicates = {}
    for rules in ("cv,bic", "bic"):
        les(*study, "--n-lambda", 30, "--choose", rules, "-o", "splits.h5")
        rows = table(les("show", "splits.h5", "--table", "replicates", "--format", "csv"))
        replicates[rules] = rows[rows["tune"] == "bic"].reset_index(drop=True)
    assert len(replicates["bic"]) == 6
    assert replicates["bic"].equals(replicates["cv,bic"])


@pytest.mark.parametrize(
    ("penalty", "limit", "ranks"),
    [
        ("les", "features", 1),
        ("les", "groups", 3),
        ("ortho-group-lasso", "features", 2),
        ("group-bridge", "features", 1),
    ],
)
def test_a_limit_ends_each_path_before_the_first_larger_fit(les, tmp_path, penalty, limit, ranks):
    data = make_problem(**WIDE).write_h5(tmp_path / "data.h5")
    fit = ["fit", data, "--penalty", penalty, "--n-lambda", 30, "--folds", 3, "--tol", 1e-9, "--alpha", "1,4"]
    les(*fit, "-o", "all.h5")
    les(*fit, f"--max-{limit}", 12, "--ranks-per-fit", ranks, "-o", "fit.h5", ranks=ranks)
    shapes, sizes = (read(tmp_path / "all.h5", f"path/{name}") for name in ("shape", f"n_{limit}"))
    kept = np.concatenate(
        [np.maximum.accumulate(sizes[shapes == shape]) <= 12 for shape in np.unique(shapes)]
    )
    assert 2 < kept.sum() < len(kept)
    for name in ("lambda", f"n_{limit}", "cv_mean"):
        ours, whole = (read(tmp_path / file, f"path/{name}") for file in ("fit.h5", "all.h5"))
        np.testing.assert_allclose(ours, whole[kept], rtol=1e-3)
    assert set(searched(les)["stop"]) == {"size-limit"}


def test_a_limit_that_leaves_no_fit_is_refused(les, birthwt):
    run = les("fit", *birthwt, "--lambda", 1e-4, "--max-features", 1, "-o", "fit.h5", status=2)
    assert "leaves no fit" in one_error(run)


def test_a_holdout_fraction_is_a_holdout_file_of_those_rows(les, tmp_path):
    problem = make_problem(n=100, family="binomial")
    fit = ["--family", "binomial", "--alpha", 1, "--n-lambda", 15, "--tol", 1e-10]
    les(
        "fit",
        problem.write_h5(tmp_path / "all.h5"),
        *fit,
        "--holdout-fraction",
        0.25,
        "-o",
        "fit.h5",
        ranks=2,
    )
    train, test = (read(tmp_path / "fit.h5", f"training/{name}") for name in ("rows", "holdout_rows"))
    assert len(test) == 25
    assert sorted([*train, *test]) == list(range(100))
    assert problem.y[test].mean() == pytest.approx(problem.y.mean(), abs=0.03)
    for name, rows in (("train.h5", train), ("test.h5", test)):
        Problem(problem.x[rows], problem.y[rows], problem.members).write_h5(tmp_path / name)
    les("fit", "train.h5", *fit, "--holdout", "test.h5", "-o", "two.h5")
    for name in ("path/lambda", "path/holdout_error", "model/coef"):
        np.testing.assert_allclose(
            read(tmp_path / "fit.h5", name), read(tmp_path / "two.h5", name), atol=1e-4
        )


def test_single_features_are_solved_once_for_all_alphas(les, tmp_path):
    problem = make_problem(sizes=(1,) * 30)
    data = problem.write_h5(tmp_path / "data.h5")
    les("fit", data, "-o", "fit.h5")
    shapes = np.unique(read(tmp_path / "fit.h5", "path/shape"))
    les("fit", data, "--alpha", listed(shapes[:1]), "-o", "one.h5")
    assert len(assert_certified(tmp_path / "fit.h5", problem).lambdas) == 700
    with h5py.File(tmp_path / "fit.h5") as seven, h5py.File(tmp_path / "one.h5") as one:
        assert seven["counts"].attrs["rounds"] == one["counts"].attrs["rounds"] > 0
    les("fit", data, *GUIDED, "-o", "fit.h5")
    assert len(searched(les)) == 1
