"""Which fits are made: the guided search, the grid of alphas, and limits on a path's size."""

import h5py
import numpy as np
import pytest

from checks import assert_certified, listed, read
from problems import Problem, make_problem
from runs import assert_identical, one_error, one_warning, shown, stored
from stopping import assert_resumes, kept_checkpoint

GUIDED = ("--search", "guided")
WIDE = {"n": 80, "sizes": (4,) * 40}
ERRORS = {"cv": "cv_mean", "cv-1se": "cv_mean", "holdout": "holdout_error"}


def chosen(result, name):
    return read(result, f"path/{name}")[read(result, "model/index")]


@pytest.mark.parametrize(
    ("rule", "family"),
    [("cv", "gaussian"), ("cv-1se", "binomial"), ("ebic", "gaussian"), ("holdout", "gaussian")],
)
def test_guided_paths_are_the_start_of_the_grid_and_end_past_their_best(les, rule, family):
    data = make_problem(**WIDE, family=family).write_h5(les.folder / "data.h5")
    fit = ["fit", data, "--family", family, "--choose", rule, "--folds", 3, "--tol", 1e-9]
    fit += ["--holdout-fraction", 0.3] if rule == "holdout" else []
    assert "Guided search" in les(*fit, *GUIDED, "--patience", 7, "-o", "fit.h5").stdout
    search = shown(les, "search")
    les(*fit, "--alpha", listed(search["shape"]), "-o", "grid.h5")
    column = ERRORS.get(rule, rule)
    ours, grid = (shown(les, "path", result=f) for f in ("fit.h5", "grid.h5"))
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
        assert chosen(les.folder / "fit.h5", name) == pytest.approx(chosen(les.folder / "grid.h5", name))


def test_alpha_follows_the_error_beyond_the_grid(les):
    """Equal effects throughout a few groups of independent columns suit a large alpha."""
    rng = np.random.default_rng(3)
    x = rng.standard_normal((100, 300))
    y = x[:, :40].sum(axis=1) + rng.standard_normal(100)
    problem = Problem(x, y, np.arange(300).reshape(-1, 20).tolist())
    data = problem.write_h5(les.folder / "data.h5")
    les(
        "fit",
        data,
        *GUIDED,
        "--folds",
        3,
        "--n-lambda",
        30,
        "-o",
        "fit.h5",
    )
    search = shown(les, "search")
    np.testing.assert_allclose(search["shape"][:8] * y.std(), [1, 2, 4, 8, 16, 32, 64, 256])
    assert chosen(les.folder / "fit.h5", "shape") * y.std() > 100
    assert_certified(les.folder / "fit.h5", problem)


def test_with_many_rows_alpha_starts_from_a_pair(les):
    problem = make_problem(n=400, sizes=(10,) * 30)
    les("fit", problem.write_h5(les.folder / "data.h5"), *GUIDED, "--folds", 3, "-o", "fit.h5")
    search = shown(les, "search")
    alphas = search["shape"].to_numpy() * problem.y.std()
    falls = search["best_error"][0] < search["best_error"][1]
    np.testing.assert_allclose(alphas[:3], [4, 16, 1 if falls else 64])
    assert chosen(les.folder / "fit.h5", "cv_mean") == search["best_error"].min()


def test_a_level_start_does_not_end_a_path(les, birthwt):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((400, 20))
    y = x[:, :4].sum(axis=1) + 0.3 * rng.standard_normal(400) > 2.8
    data = Problem(x, 1.0 * y, [[j] for j in range(20)]).write_h5(les.folder / "rare.h5")
    rare = [data, "--family", "binomial", "--measure", "misclassification", "--n-lambda", 300]
    for job in (rare, [*birthwt, "--lambda", listed(np.logspace(3, -3, 100))]):
        for search in ("grid", "guided"):
            les("fit", *job, "--penalty", "lasso", "--folds", 4, "--search", search, "-o", f"{search}.h5")
        assert np.ptp(read(les.folder / "grid.h5", "path/cv_mean")[:20]) == 0
        excess = chosen(les.folder / "guided.h5", "cv_mean") - chosen(les.folder / "grid.h5", "cv_mean")
        assert excess < chosen(les.folder / "grid.h5", "cv_se") / 4


def test_a_guided_fit_is_the_same_for_any_teams_and_when_resumed_half_way(les):
    data = make_problem(n=150, sizes=(5,) * 300).write_h5(les.folder / "data.h5")
    fit = ["fit", data, *GUIDED, "--max-groups", 200, "--folds", 3, "--ranks-per-fit", 1, "-o", "out.h5"]
    kept = kept_checkpoint(les)
    les(*fit, "--resume")
    expected = (les.folder / "out.h5").rename(les.folder / "expected.h5")
    les(*fit, ranks=3)
    assert_identical(les.folder / "out.h5", expected)
    saved = kept.read_bytes()
    (les.folder / "out.h5.checkpoint").write_bytes(saved[: len(saved) // 2])
    assert "--patience 3 instead of 10" in one_error(les(*fit, "--patience", 3, "--resume", status=2))
    assert_resumes(les, fit, expected, ranks=2)


def test_in_a_study_each_rule_guides_a_search_of_its_own(les, birthwt):
    study = ["splits", *birthwt, *GUIDED, "--splits", 2, "--folds", 3]
    study += ["--penalty", "les,adaptive-les,group-bridge"]
    replicates = {}
    for rules in ("cv,bic", "bic"):
        les(*study, "--n-lambda", 30, "--choose", rules, "-o", "splits.h5")
        rows = shown(les, "replicates", result="splits.h5")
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
def test_a_limit_ends_each_path_before_the_first_larger_fit(les, penalty, limit, ranks):
    data = make_problem(**WIDE).write_h5(les.folder / "data.h5")
    fit = ["fit", data, "--penalty", penalty, "--n-lambda", 30, "--folds", 3, "--tol", 1e-9, "--alpha", "1,4"]
    les(*fit, "-o", "all.h5")
    les(*fit, f"--max-{limit}", 12, "-o", "fit.h5", team=ranks)
    shapes, sizes = (read(les.folder / "all.h5", f"path/{name}") for name in ("shape", f"n_{limit}"))
    kept = np.concatenate(
        [np.maximum.accumulate(sizes[shapes == shape]) <= 12 for shape in np.unique(shapes)]
    )
    assert 2 < kept.sum() < len(kept)
    for name in ("lambda", f"n_{limit}", "cv_mean"):
        ours, whole = (read(les.folder / file, f"path/{name}") for file in ("fit.h5", "all.h5"))
        np.testing.assert_allclose(ours, whole[kept], rtol=1e-3)
    assert set(shown(les, "search")["stop"]) == {"size-limit"}


def test_a_limit_that_leaves_no_fit_is_refused(les, birthwt):
    run = les("fit", *birthwt, "--lambda", 1e-4, "--max-features", 1, "-o", "fit.h5", status=2)
    assert "leaves no fit" in one_error(run)


def test_single_features_are_solved_once_for_all_alphas(les):
    problem = make_problem(sizes=(1,) * 30)
    data = problem.write_h5(les.folder / "data.h5")
    les("fit", data, "-o", "fit.h5")
    shapes = np.unique(stored(les, "path/shape"))
    les("fit", data, "--alpha", listed(shapes[:1]), "-o", "one.h5")
    assert len(assert_certified(les.folder / "fit.h5", problem).lambdas) == 700
    with h5py.File(les.folder / "fit.h5") as seven, h5py.File(les.folder / "one.h5") as one:
        assert seven["counts"].attrs["rounds"] == one["counts"].attrs["rounds"] > 0
    les("fit", data, *GUIDED, "-o", "fit.h5")
    assert len(shown(les, "search")) == 1


def test_a_choice_at_the_largest_alpha_is_warned_of(les):
    problem = make_problem(n=80, sizes=(20,) * 10, correlation=0)
    problem.y = (problem.x / problem.x.std(axis=0))[:, :20].sum(axis=1)
    fit = ("fit", problem.write_h5(les.folder / "data.h5"), "--folds", 4, "--n-lambda", 12, "-o", "fit.h5")
    advice = one_warning(les(*fit, "--alpha", "0.1,1"), "largest alpha").split("--alpha ")[1].split(", ")[0]
    before = stored(les, "path/cv_mean").min()
    les(*fit, "--alpha", advice)
    assert stored(les, "path/cv_mean").min() < before
    problem.y = problem.x[:, 0] + np.random.default_rng(1).standard_normal(80)
    problem.write_h5(les.folder / "data.h5")
    assert "largest alpha" not in les(*fit, "--alpha", "0.1,1,100").stderr
