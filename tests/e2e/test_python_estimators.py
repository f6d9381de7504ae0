"""The estimators give the program's own models, whatever form their arguments take."""

import pickle

import numpy as np
import pandas as pd
import pytest
from les import LESClassifier, LESCox, LESRegressor, LESWarning, StabilitySelector, load, write_dataset
from les.estimators._response import read_response
from scipy import sparse
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from checks import read
from outcomes import make_outcome
from problems import make_problem
from runs import table

pytestmark = [pytest.mark.usefixtures("for_packages"), pytest.mark.filterwarnings("ignore::les.LESWarning")]

QUICK = {"alpha": 2, "n_lambda": 12, "cv": 3, "tol": 1e-9}
QUICK_OPTIONS = ("--alpha", 2, "--n-lambda", 12, "--folds", 3, "--tol", 1e-9, "--search", "guided")


def assert_close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6)


def test_the_default_call_is_the_guided_command(les, tmp_path):
    problem = make_problem(n=300)  # too large for the tighter tolerance of small data
    model = LESRegressor(problem.labels).fit(problem.x, problem.y)
    les("fit", problem.write_h5(tmp_path / "data.h5"), "--search", "guided", "-o", "fit.h5")
    fit = load(tmp_path / "fit.h5")
    np.testing.assert_array_equal(model.coef_, read(tmp_path / "fit.h5", "model/coef"))
    pd.testing.assert_frame_equal(model.result_.path, fit.path)
    assert [model.alpha_, model.lambda_] == list(fit.path.loc[fit.chosen, ["shape", "lambda"]])
    assert [str(label) for label in model.selected_groups_] == list(fit.groups().index)
    assert list(model.selected_features_) == list(fit.coefficients().index)

    model.save(tmp_path / "saved.h5")
    write_dataset(tmp_path / "new.h5", problem.x, problem.y)
    assert_close(model.predict(problem.x), table(les("predict", "saved.h5", "new.h5"))["prediction"])


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_weights_covariates_offsets_and_overlap_reach_the_program(les, tmp_path, family):
    outcome = make_outcome(family)
    problem = outcome.problem
    problem.members.append([0, 4, 19])
    if family == "binomial":
        problem.y = (problem.y > 1) * 1.0
    data = outcome.write(tmp_path / "data.csv")
    les("fit", *data, *QUICK_OPTIONS, "-o", "fit.h5")
    predicted = table(les("predict", "fit.h5", data[0]))["prediction"]

    x = pd.DataFrame(problem.x, columns=problem.names)
    x.insert(3, "age", outcome.age)
    x.insert(0, "known", outcome.offsets)
    groups = {f"g{k}": [f"x{j}" for j in members] for k, members in enumerate(problem.members)}
    kind = {"binomial": LESClassifier, "cox": LESCox}.get(family, LESRegressor)
    model = kind(groups, covariates=["age"], offset="known", **QUICK)
    if family == "poisson":
        model.set_params(family=family)
    y = np.column_stack([problem.y, outcome.events]) if family == "cox" else problem.y
    model = pickle.loads(pickle.dumps(model.fit(x, y, outcome.weights)))

    coef = pd.Series(model.coef_.ravel(), model.coef_names_)
    assert_close(coef[problem.names], read(tmp_path / "fit.h5", "model/coef"))
    assert_close(coef[["age", "known"]], [*read(tmp_path / "fit.h5", "model/covariate_coef"), 1])
    assert_close(model.predict_proba(x)[:, 1] if family == "binomial" else model.predict(x), predicted)
    assert list(model.selected_groups_) == list(load(tmp_path / "fit.h5").groups().index)
    assert 0.2 < model.score(x, y, outcome.weights) < 1


def test_every_form_of_x_and_groups_gives_one_model(problem):
    x = np.round(np.maximum(problem.x, 0))
    labels, members = problem.labels, problem.members
    frame = pd.DataFrame(x, columns=problem.names)
    forms = [
        (np.asfortranarray(x, np.float32), members),
        (np.repeat(x, 2, axis=1).astype(np.int8)[:, ::2], dict(enumerate(members))),
        (sparse.coo_array(x), labels[:, None]),
        (frame, pd.Series(labels, problem.names).iloc[::-1]),
        (frame.astype("Int64"), dict(zip(problem.names, labels, strict=True))),
    ]
    expected = LESRegressor(labels, covariates=[4], **QUICK).fit(x, problem.y)
    for form, groups in forms:
        model = LESRegressor(groups, covariates=[4], **QUICK).fit(form, problem.y)
        assert_close(model.predict(form), expected.predict(x))
        assert set(model.selected_groups_) == set(expected.selected_groups_)


def test_factors_and_missing_values_are_those_of_a_csv(les, tmp_path, problem):
    x = pd.DataFrame(problem.x[:, :3], columns=["a", "b", "c"])
    x.insert(1, "site", pd.Categorical(np.resize(["east", "north", "west"], 60)))
    x["sex"] = pd.Categorical(np.resize(["f", "m"], 60))
    y = problem.y + 2 * (x["site"] == "west")
    x.loc[3, "b"], x.loc[5, "site"], x.loc[7, "sex"] = np.nan, np.nan, np.nan
    x.assign(y=y).to_csv(tmp_path / "data.csv", index=False)
    les("fit", "data.csv", "--missing", "mean", "--unpenalized", "sex", *QUICK_OPTIONS, "-o", "fit.h5")

    model = LESRegressor(covariates=["sex"], missing="mean", **QUICK).fit(x, y)
    assert list(model.coef_names_) == ["a", "site=north", "site=west", "b", "c", "sex=m"]
    assert "site" in model.selected_groups_
    assert_close(model.predict(x), table(les("predict", "fit.h5", "data.csv"))["prediction"])
    assert_close(model.predict(x.astype({"site": object})[8:9]), model.predict(x)[8])
    with pytest.raises(ValueError, match="'site' has the new level 'south'"):
        model.predict(x.assign(site="south"))


def test_a_sparse_matrix_and_a_masked_array_may_miss_values(problem):
    masked = np.ma.masked_equal(problem.x, problem.x[2, 0])
    problem.x[2, 0] = np.nan
    model = LESRegressor(missing="mean", **QUICK).fit(sparse.csc_array(problem.x), problem.y)
    filled = np.where(np.isnan(problem.x), np.nanmean(problem.x, axis=0), problem.x)
    assert model.coef_[0] != 0
    assert_close(model.predict(sparse.csc_array(problem.x)), model.predict(filled))
    assert_close(model.predict(masked), model.predict(filled))
    with pytest.raises(ValueError, match="y contains NaN"):
        model.fit(filled, masked[:, 0])


def test_integers_that_could_be_labels_of_columns_get_a_warning(problem):
    frame = pd.DataFrame(problem.x, columns=range(1, 21))
    backwards = pd.Series(problem.labels, frame.columns)[::-1]
    with pytest.warns(LESWarning) as caught:
        model = LESRegressor(backwards, covariates=[3, 4], **QUICK).fit(frame, problem.y)
    assert str(caught[0].message).startswith("covariates holds 3, which is taken as a position")
    assert str(caught[1].message).startswith("groups is taken in its own order")
    assert list(model.result_.covariates) == ["x3", "x4"]


def test_names_stay_text():
    outcome = make_outcome("cox", sizes=(2, 2, 2, 2))
    names = ["y", "Event", 'a,"b"', " ", "$(false); *", "größe", "", "sample_weight"]
    x = pd.DataFrame(outcome.problem.x, columns=names)
    y = np.column_stack([outcome.problem.y, outcome.events])
    labels = np.repeat(["#a", 'b, "c"', "\ufeffNA", "--help;" * 20], 2)
    options = {"group_weights": {"#a": 0, 'b, "c"': 2, "\ufeffNA": 0.5}, **QUICK}
    model = LESCox(labels, covariates=["Event", " ", "$(false); *"], offset="", **options)
    plain = LESCox(labels, covariates=[1, 3, 4], offset=6, **options)
    assert_close(model.fit(x, y, outcome.weights).coef_, plain.fit(x.to_numpy(), y, outcome.weights).coef_)
    assert model.score(x, y) == pytest.approx(plain.score(x.to_numpy(), y))


def test_cox_takes_each_form_of_y_and_scores_by_concordance():
    outcome = make_outcome("cox")
    x, times, events = outcome.problem.x, outcome.problem.y, outcome.events == 1
    model = LESCox(**QUICK).fit(x, np.rec.fromarrays([events, times], names="status,days"))
    risks = model.predict(x)
    outlasts = events[:, None] & ((times[:, None] < times) | (times[:, None] == times) & ~events)
    expected = (risks[:, None] > risks)[outlasts].mean()
    assert model.score(x, pd.DataFrame({"died": events * 1, "time": times})) == pytest.approx(expected)
    with pytest.warns(LESWarning, match="linear_predictor keeps the rows' order"):
        model.predict(x - 1e4 * np.sign(model.coef_))
    with pytest.warns(LESWarning, match="'Censored' may mark the censored times"):
        read_response(pd.DataFrame({"days": times, "Censored": ~events}), "cox", len(x))


def test_a_pipeline_is_searched(problem):
    labels = np.where(problem.y > 3, "high", "low")
    pipeline = make_pipeline(StandardScaler(), LESClassifier(problem.labels, alpha=1, choose="none"))
    search = GridSearchCV(pipeline, {"lesclassifier__lambdas": [0.1, 100]}, cv=2, error_score="raise")
    assert search.fit(problem.x, labels).best_params_ == {"lesclassifier__lambdas": 0.1}
    assert np.mean(search.predict(problem.x) == labels) > 0.75


def test_a_splitter_gives_the_folds(tmp_path, problem):
    LESRegressor(alpha=1, cv=KFold(3)).fit(problem.x, problem.y).save(tmp_path / "fit.h5")
    assert list(read(tmp_path / "fit.h5", "training/fold_ids")) == [0] * 20 + [1] * 20 + [2] * 20
    with pytest.raises(ValueError, match="each row exactly once"):
        LESRegressor(cv=ShuffleSplit(3)).fit(problem.x, problem.y)
    with pytest.raises(ValueError, match="each row's subject"):
        LESRegressor(problem.labels, cv=GroupKFold(3)).fit(problem.x, problem.y)


def test_the_selector_keeps_stable_groups_and_what_is_not_penalised(les, tmp_path):
    problem = make_problem(n=200, sizes=[3] * 20)
    les("stability", problem.write_h5(tmp_path / "data.h5"), "--pairs", 5, "-o", "stable.h5")
    expected = load(tmp_path / "stable.h5")
    selector = StabilitySelector(problem.labels, pairs=5).fit(problem.x, problem.y)
    assert list(selector.group_probabilities_) == list(expected.groups["probability"])
    assert list(selector.feature_probabilities_) == list(expected.features["probability"])
    assert list(selector.selected_groups_) == [0, 19]
    np.testing.assert_array_equal(selector.transform(problem.x), problem.x[:, [0, 1, 2, 57, 58, 59]])

    selector.set_params(select="features", covariates=[10], group_weights={5: 0}).set_output(
        transform="pandas"
    )
    kept = selector.fit_transform(pd.DataFrame(problem.x, columns=problem.names), problem.y > 3)
    assert selector.result_.info["family"] == "binomial"
    assert set(kept) == {*selector.selected_features_, "x10", "x15", "x16", "x17"}
    assert {"x0", "x1"} & set(kept)


def test_a_column_of_dates_is_refused_by_name():
    x = pd.DataFrame({"site": pd.Categorical(list("abab")), "visit": pd.date_range("2024-01-01", periods=4)})
    with pytest.raises(ValueError, match="'visit' holds times"):
        LESRegressor().fit(x, [1.0, 2.0, 4.0, 3.0])
    with pytest.raises(ValueError, match="y holds times"):
        LESRegressor().fit(x[["site"]], x["visit"] - x["visit"][0])
