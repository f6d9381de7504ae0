"""`les splits`, whole and in shards."""

import les as package
import numpy as np
import pytest

from bench.certificate import Fits
from checks import listed, read
from outcomes import harrell, make_outcome, mean_deviance
from problems import make_problem
from runs import assert_identical, datasets, predicted


def test_splits_are_identical_across_teams_and_shards_even_an_empty_one(les, problem):
    data = problem.write_h5(les.folder / "data.h5")
    splits = ["splits", data, "--splits", 3, "--n-lambda", 8, "--folds", 3]
    les(*splits, "-o", "whole.h5")
    les(*splits, "-o", "teams.h5", ranks=2)
    assert_identical(les.folder / "teams.h5", les.folder / "whole.h5")
    for i in range(4):
        les(*splits, "--shard", f"{i}/4", "-o", f"part{i}.h5")
    les("merge", *les.folder.glob("part*.h5"), "-o", "merged.h5")
    assert_identical(les.folder / "merged.h5", les.folder / "whole.h5")


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_split_equals_a_fit_on_its_training_rows_alone(les, family):
    whole = make_problem(n=100, family=family)
    rng = np.random.default_rng(3)
    whole.x[rng.random(whole.x.shape) < 0.05] = np.nan
    weights = rng.uniform(0.5, 2, 100)
    options = ["--family", family, "--weights", "w", "--missing", "mean", "--penalty", "les", "--tune", "aic"]
    options += ["--n-lambda", 12, "--lambda-min-ratio", 0.02, "--tol", 1e-11]
    data = whole.write_csv(les.folder / "all.csv", w=weights)
    les("splits", *data, *options, "--splits", 1, "-o", "splits.h5")
    stored = {name.split("/")[-1]: values for name, values in datasets(les.folder / "splits.h5").items()}
    test = stored["test_rows"][0]
    train = np.setdiff1d(np.arange(100), test)
    assert len(test) == 34

    part = whole.part(train)
    les("fit", *part.write_csv(les.folder / "train.csv", w=weights[train]), *options, "-o", "fit.h5")
    means = predicted(les, "all.csv")[test]
    y = whole.y[test]
    assert stored["mse"][0] == pytest.approx(np.average((y - means) ** 2, weights=weights[test]), rel=1e-4)
    selected = datasets(les.folder / "fit.h5")["model/coef"] != 0
    np.testing.assert_array_equal(stored["feature_frequency"], selected)
    np.testing.assert_array_equal(
        stored["group_frequency"], [selected[group].any() for group in whole.members]
    )
    if family == "binomial":
        assert abs(y.sum() - 34 * whole.y.mean()) <= 0.5
        wrong = np.average((means > 0.5) != y, weights=weights[test])
        assert stored["misclassification"][0] == pytest.approx(wrong)


@pytest.mark.parametrize("family", ["cox", "poisson"])
def test_a_split_of_times_or_counts_is_scored_as_a_fit_of_its_training_rows(les, family):
    outcome = make_outcome(family)
    method = ("--penalty", "les", "--alpha", 2, "--choose", "bic", "--tol", 1e-11)
    data = outcome.write(les.folder / "data.csv")
    les("splits", *data, *method, "--splits", 2, "--n-lambda", 8, "-o", "splits.h5")
    scores = package.load(les.folder / "splits.h5").replicates.iloc[1]
    is_held = np.isin(np.arange(120), read(les.folder / "splits.h5", "test_rows")[1])
    training, held = outcome.part(~is_held), outcome.part(is_held)
    part = training.write(les.folder / "part.csv")
    les("fit", *part, *method, "--lambda", listed([scores["lambda"]]), "-o", "fit.h5")
    (link,) = held.links(Fits.read(les.folder / "fit.h5", outcome.problem.x.shape[1]))
    assert scores["n_features"] > 0
    assert scores["deviance"] == pytest.approx(mean_deviance(held, link), rel=1e-4)
    if family == "cox":
        assert scores["c_index"] == pytest.approx(harrell(held, link))
    else:
        squares = (held.problem.y - np.exp(link)) ** 2
        assert scores["mse"] == pytest.approx(np.average(squares, weights=held.weights), rel=1e-4)
