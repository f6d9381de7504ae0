"""Scores on rows that a fit never saw, and the null model beside them, against numpy."""

import les as package
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from bench.certificate import Fits
from checks import read
from outcomes import harrell, make_outcome, mean_deviance
from problems import make_problem
from runs import datasets, shown, stored, table

SHORT = ("--alpha", 2, "--n-lambda", 12, "--folds", 3, "-o", "fit.h5")


def outcome_of(family, n):
    """With weights, an offset and a covariate."""
    outcome = make_outcome("cox" if family == "cox" else "poisson", n=n)
    outcome.family, y = family, outcome.problem.y
    outcome.problem.y = {"gaussian": np.log1p(y), "binomial": 1.0 * (y > 2)}.get(family, y)
    return outcome


def auc(outcome, link):
    y, w = outcome.problem.y, outcome.weights
    pairs = np.outer(w * y, w * (1 - y))
    return (pairs * (1 + np.sign(link[:, None] - link[None, :])) / 2).sum() / pairs.sum()


def null_link(training, held):
    def link(outcome, b):
        return b[0] + b[1] * (outcome.age - 5) + outcome.offsets

    return link(held, minimize(lambda b: mean_deviance(training, link(training, b)), [0, 0], tol=1e-10).x)


def measures(held, link, null):
    share = "r_squared" if held.family == "gaussian" else "deviance_explained"
    ranking = {"binomial": {"auc": auc}, "cox": {"c_index": harrell}}.get(held.family, {})
    found = {name: score(held, link) for name, score in ranking.items()}
    return {**found, share: 1 - mean_deviance(held, link) / mean_deviance(held, null)}


@pytest.mark.parametrize(
    ("family", "ranks", "words"),
    [
        ("gaussian", 3, "R-squared"),
        ("binomial", 2, "AUC"),
        ("poisson", 1, "deviance explained"),
        ("cox", 1, "C-index"),
    ],
)
def test_a_holdout_set_and_a_test_set_are_judged_against_the_null_model(les, family, ranks, words):
    outcome = outcome_of(family, 200)
    training, held = outcome.part(slice(120)), outcome.part(slice(120, None))
    held.write(les.folder / "held.csv")
    options = ("--holdout", "held.csv", *SHORT)
    printed = les("fit", *training.write(les.folder / "data.csv"), *options, team=ranks).stdout
    result = les.folder / "fit.h5"
    link = held.links(Fits.read(result, 20))[read(result, "model/index")]
    null = null_link(training, held)
    expected, of_null = measures(held, link, null), measures(held, null, null)
    lead = next(iter(expected))
    assert f"Holdout {words}: {expected[lead]:.3f}, against {of_null[lead]:.3f} for the null" in printed

    scores = table(les("predict", "fit.h5", "held.csv", "--score", "--weights", "w")).set_index("measure")
    models, loaded = shown(les, "models"), package.load(result).held_out("holdout")
    for name, value in expected.items():
        pair = pytest.approx([value, of_null[name]], abs=1e-5)
        assert list(scores.loc[name]) == pair
        assert list(models[f"holdout_{name}"]) == pair
        assert list(loaded.loc[[read(result, "model/index"), "null"], name]) == pair
    deviance = scores["value"]["mse" if family == "gaussian" else "deviance"]
    assert deviance == pytest.approx(mean_deviance(held, link))

    x, w = training.problem.x, training.weights
    sds = np.sqrt(np.average((x - np.average(x, 0, w)) ** 2, 0, w))
    np.testing.assert_allclose(read(result, "feature_sd"), sds)
    np.testing.assert_allclose(read(result, "model/standardized_coef"), sds * read(result, "model/coef"))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_the_null_model_is_refitted_in_each_fold(les, family):
    outcome = outcome_of(family, 120)
    data = outcome.write(les.folder / "data.csv")
    les("fit", *data, "--alpha", 2, "--lambda", "1e6,0.1", "--folds", 3, "-o", "fit.h5")
    found = datasets(les.folder / "fit.h5")
    assert found["null/cv_deviance"] == pytest.approx(found["path/cv_mean"][0], rel=1e-8)
    folds = [found["training/fold_ids"] == fold for fold in range(3)]
    links = [(outcome.part(held), null_link(outcome.part(~held), outcome.part(held))) for held in folds]
    name, score = ("c_index", harrell) if family == "cox" else ("deviance", mean_deviance)
    weights = [outcome.weights[held].sum() for held in folds]
    expected = np.average([score(*pair) for pair in links], weights=weights)
    assert found[f"null/cv_{name}"] == pytest.approx(expected, rel=1e-5)


def test_scores_leave_the_predictions_to_a_file(les):
    problem = make_problem(family="binomial")
    problem.write_csv(les.folder / "data.csv", w=np.arange(60) % 3)
    text = pd.read_csv(les.folder / "data.csv", dtype=str).replace({"y": {"0.0": "well", "1.0": "ill"}})
    text.to_csv(les.folder / "data.csv", index=False)
    options = ("--family", "binomial", "--case", "ill", "--weights", "w", "--choose", "aic")
    printed = les("fit", "data.csv", *options, *SHORT).stdout
    assert "No rows were held out" in printed
    assert "the log odds of the case 'ill' against 'well'" in printed
    bic = np.where(stored(les, "path/df") <= 20, stored(les, "path/bic"), np.inf)
    assert shown(les, "models", "--choose", "bic")["index"].iloc[-1] == bic.argmin()

    run = les("predict", "fit.h5", "data.csv", "--score", "--type", "link", "-o", "links.csv")
    assert "--weights" in run.stderr
    risks = expit(pd.read_csv(les.folder / "links.csv")["prediction"])
    scores = table(run).set_index("measure")["value"]
    assert scores["mse"] == pytest.approx(np.mean((risks - problem.y) ** 2))
    assert scores["misclassification"] == pytest.approx(np.mean((risks > 0.5) != problem.y))
