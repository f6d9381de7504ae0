"""A subject's rows stay together, from Python and within scikit-learn's own searches."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from les import LESClassifier, LESCox, LESRegressor, LESWarning, StabilitySelector, load, write_dataset
from les._arguments import read_subjects
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from checks import read

pytestmark = [pytest.mark.usefixtures("for_packages"), pytest.mark.filterwarnings("ignore::les.LESWarning")]

QUICK = {"penalty": "lasso", "n_lambda": 8, "cv": 3, "tol": 1e-5}

# Pure noise, in which each of 24 patients has four nearly equal rows.
rng = np.random.default_rng(1)
PATIENT = rng.permutation(np.repeat(np.arange(24), 4))
NAMES = np.char.add("p", PATIENT.astype(str))
X = pd.DataFrame(rng.normal(size=(24, 50))[PATIENT] + rng.normal(0, 0.1, (96, 50)))
X.columns = ["subject", *(f"f{j}" for j in range(49))]
Y = rng.normal(size=24)[PATIENT] + rng.normal(0, 0.1, 96)


@pytest.fixture
def folds_of(tmp_path):
    def folds(model):
        model.save(tmp_path / "saved.h5")
        return read(tmp_path / "saved.h5", "training/fold_ids")

    return folds


def is_whole(parts, patients=PATIENT):
    return len(set(parts)) > 1 and len(set(zip(patients, parts, strict=True))) == len(set(patients))


def test_noise_no_longer_scores_well():
    def explained(**subject):
        return 1 - LESRegressor(**QUICK).fit(X, Y, **subject).result_.path["cv_mean"].min() / Y.var()

    assert explained() > 0.7
    assert explained(subject=NAMES) < 0.2


@pytest.mark.parametrize(("kind", "y"), [(LESClassifier, Y > 0), (LESCox, np.c_[np.exp(Y), PATIENT % 4 > 0])])
def test_every_model_keeps_a_subject_in_one_fold(folds_of, kind, y):
    assert is_whole(folds_of(kind(max_features=5, **QUICK).fit(X, y, subject=NAMES)))


def test_any_labels_name_subjects():
    forms = [
        ["NA", "1", "NA", 1, " "],
        [(1, "a"), (1, "b"), (1, "a"), (2, "a"), None],
        np.ma.masked_equal(2**62 + np.array([[1], [2], [1], [3], [0]]), 2**62),
        pd.Categorical(["z", "y", "z", "x", None]),
        pd.to_datetime(["2020-01-03", "2020-01-02", "2020-01-03", "2020-01-01", None]),
        pl.Series([2**62, 2**62 + 1, 2**62, 5, None]),
    ]
    for labels in forms:
        assert list(pd.factorize(read_subjects(labels, 5))[0]) == [0, 1, 0, 2, -1]


@pytest.mark.parametrize(
    ("subject", "message"),
    [
        ("patient", "a label for each row"),
        (NAMES[1:], "95 labels, but the data has 96 rows"),
        ([*NAMES[:95], None], r"subject\[95\] is missing"),
    ],
)
def test_bad_subjects_are_refused(subject, message):
    with pytest.raises(ValueError, match=message):
        LESRegressor().fit(X, Y, subject=subject)


def test_a_splitter_gets_the_subjects_and_what_may_leak_is_told(folds_of):
    model = LESRegressor(**QUICK | {"cv": GroupKFold(3)})
    folds = folds_of(model.fit(X, Y, subject=NAMES))
    for fold, (_, test) in enumerate(GroupKFold(3).split(X, Y, NAMES)):
        assert set(folds[test]) == {fold}
    with pytest.warns(LESWarning, match="cv.*subject"):
        model.set_params(cv=KFold(3)).fit(X, Y, subject=NAMES)
    with pytest.warns(LESWarning, match="give fit those names as subject"):
        LESRegressor(**QUICK).fit(X.set_axis(NAMES), Y)


@pytest.mark.parametrize(
    ("request_", "given"),
    [
        (None, {"groups": NAMES, "params": {"lesregressor__subject": NAMES}}),
        (True, {"params": {"groups": NAMES, "subject": NAMES}}),
        ("groups", {"params": {"groups": NAMES}}),
    ],
)
def test_an_outer_cross_validation_passes_each_parts_subjects(folds_of, request_, given):
    with sklearn.config_context(enable_metadata_routing=request_ is not None):
        model = LESRegressor(**QUICK)
        pipeline = make_pipeline(
            StandardScaler(), model.set_fit_request(subject=request_) if request_ else model
        )
        found = cross_validate(
            pipeline, X, Y, cv=GroupKFold(2), return_estimator=True, return_indices=True, **given
        )
    assert found["test_score"].max() < 0.2
    for fitted, rows in zip(found["estimator"], found["indices"]["train"], strict=True):
        assert is_whole(folds_of(fitted[-1]), PATIENT[rows])


def test_a_search_passes_the_subjects(folds_of):
    search = GridSearchCV(LESRegressor(**QUICK), {"max_features": [9]}, cv=GroupKFold(2), error_score="raise")
    assert is_whole(folds_of(search.fit(X, Y, groups=NAMES, subject=NAMES).best_estimator_))


def test_the_selector_and_a_written_dataset_have_the_same_halves(les, tmp_path):
    x = X.rename(columns={"subject": "first"})
    write_dataset(tmp_path / "data.h5", x.assign(patient=NAMES), Y, subject="patient")
    les("stability", "data.h5", "--subject", "subject", "--pairs", 5, "-o", "stable.h5")
    expected = list(load(tmp_path / "stable.h5").features["probability"])
    assert list(StabilitySelector(pairs=5).fit(X, Y, subject=NAMES).feature_probabilities_) == expected
    assert list(StabilitySelector(pairs=5).fit(X, Y).feature_probabilities_) != expected
