"""What a fit says that it found, other fits of its path, and test-set scores, against numpy."""

import json
import shutil

import h5py
import les as package
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, xlogy

from bench.certificate import Fits
from checks import read
from matrix_files import write_genome
from outcomes import harrell, make_outcome
from problems import ROOT, make_problem
from runs import datasets, one_error, table

SHORT = ("--alpha", 2, "--n-lambda", 12, "--folds", 3, "-o", "fit.h5")
FORMAT_1 = ROOT / "tests" / "e2e" / "format1"


def shown(les, name, *options, result="fit.h5"):
    frame = table(les("show", result, "--table", name, "--format", "csv", *options))
    return frame.set_index(frame.columns[0])


def outcome_of(family, n):
    """With weights, an offset and a covariate."""
    outcome = make_outcome("cox" if family == "cox" else "poisson", n=n)
    outcome.family, y = family, outcome.problem.y
    outcome.problem.y = {"gaussian": np.log1p(y), "binomial": 1.0 * (y > 2)}.get(family, y)
    return outcome


def mean_deviance(outcome, link):
    y, w = outcome.problem.y, outcome.weights / outcome.weights.sum()
    if outcome.family == "cox":
        at_risk, tied, events = y[None, :] >= y[:, None], y[None, :] == y[:, None], w * outcome.events
        losses = np.log(at_risk @ (w * np.exp(link))) - link - np.log(np.maximum(tied @ events, 1e-300))
        return 2 * events @ losses / events.sum()
    if outcome.family == "poisson":
        return 2 * w @ (xlogy(y, y) - y * link - y + np.exp(link))
    return w @ ((y - link) ** 2 if outcome.family == "gaussian" else 2 * (np.logaddexp(0, link) - y * link))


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
    options = ("--holdout", "held.csv", "--ranks-per-fit", ranks, *SHORT)
    printed = les("fit", *training.write(les.folder / "data.csv"), *options, ranks=ranks).stdout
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
    stored = datasets(les.folder / "fit.h5")
    assert stored["null/cv_deviance"] == pytest.approx(stored["path/cv_mean"][0], rel=1e-8)
    folds = [stored["training/fold_ids"] == fold for fold in range(3)]
    links = [(outcome.part(held), null_link(outcome.part(~held), outcome.part(held))) for held in folds]
    name, score = ("c_index", harrell) if family == "cox" else ("deviance", mean_deviance)
    weights = [outcome.weights[held].sum() for held in folds]
    expected = np.average([score(*pair) for pair in links], weights=weights)
    assert stored[f"null/cv_{name}"] == pytest.approx(expected, rel=1e-5)


@pytest.fixture(scope="module")
def small_units(module_les):
    """The first group is the strongest, but its large columns give it the least coefficients."""
    problem = make_problem(n=150)
    problem.x[:, :3] *= 1e4
    problem.x[:, 8] = 7
    problem.members.append([1, 19])
    data = problem.write_csv(module_les.folder / "data.csv")
    options = ("--alpha", "1,4", "--n-lambda", 30, "--folds", 4)
    printed = module_les("fit", *data, *options, "-o", "fit.h5").stdout
    simpler = module_les("fit", *data, *options, "--choose", "cv-1se", "-o", "1se.h5").stdout
    return module_les, problem, printed, simpler


def test_groups_and_features_are_ranked_by_their_standardised_size(small_units):
    les, problem, printed, _ = small_units
    stored = datasets(les.folder / "fit.h5")
    effects = stored["model/coef"] * problem.x.std(axis=0)
    norms = pd.Series(
        {f"g{k}": np.linalg.norm(effects[members]) for k, members in enumerate(problem.members)}
    )
    norms = norms[norms > 0].sort_values(ascending=False)
    assert (norms.index[0], stored["feature_sd"][8]) == ("g0", 0)
    fit = package.load(les.folder / "fit.h5")
    for groups in (shown(les, "groups"), fit.ranked_groups()):
        assert list(groups.index) == list(norms.index)
        np.testing.assert_allclose(groups["standardized_norm"], norms)
    features = [f"x{j}" for j in np.argsort(-abs(effects))[: np.count_nonzero(effects)]]
    assert list(fit.ranked_coefficients().index) == features
    listed = [line.split()[0] for line in printed.splitlines() if line[:1] in ("g", "x")]
    assert listed == ["group", *norms.index, *features]

    explained = 1 - stored["path/cv_mean"].min() / stored["null/cv_deviance"]
    lines = printed.splitlines()
    assert lines[2].startswith(f"Cross-validated R-squared: {explained:.3f}")
    assert [line for line in lines if "gap" in line] == lines[-1:]


def test_new_columns_and_keys_come_after_the_released_ones(small_units):
    les = small_units[0]
    document = json.loads(les("show", "fit.h5", "--format", "json").stdout)
    assert list(document)[-6:] == ["intercept", "gap", "coefficients", "path", "groups", "models"]
    assert list(document["coefficients"][0]) == ["feature", "coefficient", "group", "standardized_coef"]
    with h5py.File(les.folder / "fit.h5") as file:
        assert file.attrs["format_version"] == 1


def test_another_rule_gives_what_a_fit_by_it_gives(small_units):
    les, _, printed, simpler = small_units
    stored = datasets(les.folder / "fit.h5")
    mean, best = stored["path/cv_mean"], stored["model/index"]
    near = (mean <= mean[best] + stored["path/cv_se"][best]) & (
        stored["path/shape"] == stored["path/shape"][best]
    )
    index = near.argmax()
    assert stored["model/index_1se"] == index == read(les.folder / "1se.h5", "model/index") != best
    assert les("show", "fit.h5", "--choose", "cv-1se").stdout == simpler
    assert les("show", "1se.h5", "--choose", "cv", ranks=2).stdout == printed
    expected = les("predict", "1se.h5", "data.csv").stdout
    for options in (
        ("--choose", "cv-1se"),
        ("--index", index),
        ("--lambda", f"{stored['path/lambda'][index]:.6g}"),
    ):
        run = les("predict", "fit.h5", "data.csv", *options)
        assert (run.stdout, run.stderr) == (expected, "")


def test_a_lambda_is_sought_on_the_chosen_path_first(small_units):
    les = small_units[0]
    lambdas, best = read(les.folder / "fit.h5", "path/lambda"), read(les.folder / "fit.h5", "model/index")
    other = (best + 30) % 60
    for value, index, words in (
        (lambdas[best] * 1.05, best, "nearest"),
        (lambdas[other], other, "path of alpha"),
    ):
        run = les("show", "fit.h5", "--lambda", value, "--format", "json")
        assert json.loads(run.stdout)["index"] == index
        assert words in run.stderr


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("show fit.h5 --choose bic", "fit again with --choose bic"),
        ("show fit.h5 --choose none", "must be one of"),
        ("show fit.h5 --index 60", "from 0 to 59"),
        ("show fit.h5 --index 1 --lambda 1", "contradicts"),
        (f"show {FORMAT_1 / 'splits.h5'} --index 1", "les fit"),
        ("predict fit.h5 data.csv --score --response absent", "'absent'"),
        ("predict fit.h5 data.csv --score --weights absent", "--weights"),
    ],
)
def test_what_cannot_be_given_is_refused(small_units, command, words):
    assert words in one_error(small_units[0](*command.split(), status=2))


def test_scores_leave_the_predictions_to_a_file(les):
    problem = make_problem(family="binomial")
    problem.write_csv(les.folder / "data.csv", w=np.arange(60) % 3)
    text = pd.read_csv(les.folder / "data.csv", dtype=str).replace({"y": {"0.0": "well", "1.0": "ill"}})
    text.to_csv(les.folder / "data.csv", index=False)
    options = ("--family", "binomial", "--case", "ill", "--weights", "w", "--choose", "aic")
    printed = les("fit", "data.csv", *options, *SHORT).stdout
    assert "No rows were held out" in printed
    assert "the log odds of the case 'ill' against 'well'" in printed
    bic = np.where(
        read(les.folder / "fit.h5", "path/df") <= 20, read(les.folder / "fit.h5", "path/bic"), np.inf
    )
    assert shown(les, "models", "--choose", "bic")["index"].iloc[-1] == bic.argmin()

    run = les("predict", "fit.h5", "data.csv", "--score", "--type", "link", "-o", "links.csv")
    assert "--weights" in run.stderr
    risks = expit(pd.read_csv(les.folder / "links.csv")["prediction"])
    scores = table(run).set_index("measure")["value"]
    assert scores["mse"] == pytest.approx(np.mean((risks - problem.y) ** 2))
    assert scores["misclassification"] == pytest.approx(np.mean((risks > 0.5) != problem.y))


def test_a_path_without_a_choice_is_shown_by_lambda_only_when_that_is_enough(les, problem):
    options = ("--alpha", "1,2", "--lambda", "1,0.1", "--choose", "none", "-o", "fit.h5")
    assert "no rows were held out" in les("fit", problem.write_h5(les.folder / "data.h5"), *options).stdout
    assert "--index" in one_error(les("show", "fit.h5", "--lambda", 0.1, status=2))
    assert "alpha 2, lambda 0.1" in les("show", "fit.h5", "--index", 3).stdout


def test_thousands_of_features_print_on_one_page(les):
    data = make_problem(n=300, sizes=(10,) * 300).write_h5(les.folder / "data.h5")
    options = ("--penalty", "group-lasso", "--n-lambda", 2, "--lambda-min-ratio", 0.01, "--tol", 1e-3)
    les("fit", data, *options, "--choose", "none", "-o", "fit.h5")
    printed = les("show", "fit.h5", "--index", 1).stdout
    n_features = read(les.folder / "fit.h5", "path/n_features")[1]
    assert n_features > 1000
    assert f"and {n_features - 30} more coefficients" in printed
    assert len(printed.splitlines()) < 70


def test_an_older_result_says_that_its_ranking_is_raw_and_is_still_scored(les, birthwt):
    shutil.copy(FORMAT_1 / "fit.h5", les.folder)
    assert "raw coefficients" in les("show", "fit.h5").stdout
    assert list(shown(les, "coefficients")) == ["coefficient", "group"]
    y = pd.read_csv(birthwt[0])["y"]
    errors = y - table(les("predict", "fit.h5", birthwt[0]))["prediction"]
    scores = table(les("predict", "fit.h5", birthwt[0], "--score")).set_index("measure")["value"]
    assert scores["r_squared"] == pytest.approx(1 - np.mean(errors**2) / y.var(ddof=0))


@pytest.mark.parametrize("family", ["cox", "poisson"])
def test_a_prediction_beyond_a_double_is_pointed_out(les, family):
    folder = ROOT / "tests" / "e2e" / "format2"
    rows = pd.read_csv(folder / "new.csv")
    rows.loc[1:2, "known"] = [1000, -1000]
    rows.to_csv(les.folder / "new.csv", index=False)
    said = les("predict", folder / f"{family}.h5", "new.csv").stderr
    assert all(words in said for words in ("2 rows", "row 2", "--type link"))
    assert "warning" not in les("predict", folder / f"{family}.h5", "new.csv", "--type", "link").stderr


def test_places_on_the_genome_follow_the_features_through_an_import(les):
    places = write_genome(les.folder / "g").drop(["rs0", "rs25"])
    les("import", "g.bed", "--window", "2Mb", "--drop", "rs0", "-o", "g.h5")
    les("fit", "g.bed", "--drop", "rs0,rs25", *SHORT, "--ranks-per-fit", 2, ranks=2)
    for shard in ("0/2", "1/2"):
        les("stability", "g.h5", "--drop", "rs25", "--pairs", 2, "--shard", shard, "-o", f"{shard[0]}.h5")
    les("merge", "0.h5", "1.h5", "-o", "stable.h5")
    for result in ("fit.h5", "stable.h5"):
        genome = package.load(les.folder / result).genome
        assert genome.to_numpy().tolist() == places.to_numpy().tolist()
    with h5py.File(les.folder / "fit.h5", "r+") as file:
        file["genome/chromosome"][3] = 9
    assert "/genome" in one_error(les("show", "fit.h5", status=2))
